"""Most new mentions are attracted by one entity alone. In a large component they join it without a window.

That reads no row but their own, so it costs the same however large the entity is. Like a window it proves nothing,
and leaves a doubt.
"""

from collections.abc import Callable, Iterator, Sequence

from stream_er.engine.batch import Batch
from stream_er.engine.partition import Partition
from stream_er.engine.stats import Solve
from stream_er.store.tables.entities import Doubt
from stream_er.store.tables.ties import OWN_TIES, SCORED, Tie, unpack

_CONTESTED = 0.25
"""With more than this share of the attraction against it, a mention might split the entity, and gets its window."""
_LISTED = 64
"""Up to this size, looking through an entity is quicker than looking up each neighbour's."""
_JOIN = Solve("local-search", 1, False, None)


def join_plainly(batch: Batch, seeds: Sequence[int], unscored: float, may_grow: Callable[[int], bool]) -> Iterator[int]:
    """Takes new mentions in their order, as if each came alone. Yields those that have joined."""
    partition = batch.partition
    new = sorted(
        seed for seed, part in zip(seeds, partition.parts_of(seeds), strict=True) if part in partition.newcomers
    )
    for number, row in zip(new, batch.tx[OWN_TIES].get_many(new), strict=True):
        (_, coverage, _), *ties = unpack(row)
        attracting = [other for other, weight, _ in ties if weight > 0]
        if not attracting or any(kind != SCORED for _, _, kind in ties):
            continue
        entity, *others = set(partition.parts_of(attracting))
        if not others and entity > 0 and may_grow(entity) and _is_plain(partition, entity, ties, unscored * coverage):
            partition.extend(entity, [number])
            partition.doubts[entity] = Doubt(None)
            batch.stats.solves.append(_JOIN)
            yield number


def _is_plain(partition: Partition, entity: int, ties: Sequence[Tie], unscored: float) -> bool:
    """No member's coverage is above 1, so the pairs that were not compared cost no more than is counted here."""
    if (size := partition.size(entity)) <= _LISTED:
        members = partition.members(entity)
        inside = [weight for other, weight, _ in ties if weight > 0 or other in members]
    else:
        inside = [weight for other, weight, _ in ties if weight > 0 or partition.part_of(other) == entity]
    attraction = sum([weight for weight in inside if weight > 0])
    repulsion = attraction - sum(inside) - (unscored * (size - len(inside)) if size > len(inside) else 0.0)
    return repulsion < _CONTESTED * attraction
