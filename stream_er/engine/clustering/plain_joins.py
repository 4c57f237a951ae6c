"""Most new mentions are attracted by one entity alone, or by none, and are placed without solving a neighbourhood.

That reads no row but their own. If a mention gains every edge that attracts it and is repelled by no member, the
partition stays exactly as far from the optimum as it was. If it is repelled a little, it still joins in a large
component: like a window that proves nothing, and leaves a doubt.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from stream_er.engine.batch import Batch
from stream_er.engine.partition import Partition
from stream_er.engine.stats import Solve
from stream_er.store.tables.entities import Doubt
from stream_er.store.tables.ties import OWN_TIES, SCORED, Tie, unpack

_CONTESTED = 0.25
"""With more than this share of the attraction against it, a mention might split the entity, and gets its window."""
_LISTED = 200
"""Up to this size, looking through an entity is quicker than looking up each neighbour's."""
_UNOPPOSED, _OPPOSED = Solve("closed-form", 1, True, 0.0), Solve("local-search", 1, False, None)


class _Pull(NamedTuple):
    """Of the one entity that attracts a mention."""

    entity: int
    attraction: float
    repulsion: float


def join_plainly(batch: Batch, seeds: Sequence[int], unscored: float, may_grow: Callable[[int], bool]) -> Iterator[int]:
    """Takes new mentions in their order, as if each came alone. Yields those that are placed."""
    partition = batch.partition
    new = sorted(
        seed for seed, part in zip(seeds, partition.parts_of(seeds), strict=True) if part in partition.newcomers
    )
    rows = {number: unpack(row) for number, row in zip(new, batch.tx[OWN_TIES].get_many(new), strict=True)}
    attractions = {
        number: [other for other, weight, _ in ties if weight > 0]
        for number, (_, *ties) in rows.items()
        if {kind for _, _, kind in ties} <= {SCORED}
    }
    partition.read_ahead([attracting[0] for attracting in attractions.values() if attracting])
    for number, attracting in attractions.items():
        (_, coverage, _), *ties = rows[number]
        if not attracting:
            batch.stats.solves.append(_UNOPPOSED)
            yield number
        elif pull := _only_pull(partition, attracting, ties, unscored * coverage):
            entity, attraction, repulsion = pull
            if not repulsion or (repulsion < _CONTESTED * attraction and may_grow(entity)):
                partition.extend(entity, [number], Doubt(None) if repulsion else partition.doubt(entity))
                batch.stats.solves.append(_OPPOSED if repulsion else _UNOPPOSED)
                yield number


def _only_pull(partition: Partition, attracting: Sequence[int], ties: Sequence[Tie], unscored: float) -> _Pull | None:
    """No member's coverage is above 1, so the pairs that were not compared cost no more than is counted here."""
    if (entity := partition.part_of(attracting[0])) < 0:
        return None
    if (size := partition.size(entity)) <= _LISTED:
        members = set(partition.members(entity))
    else:
        others = [other for other, _, _ in ties]
        members = {other for other, part in zip(others, partition.parts_of(others), strict=True) if part == entity}
    if not members.issuperset(attracting):
        return None
    inside = [weight for other, weight, _ in ties if other in members]
    repulsion = -sum([weight for weight in inside if weight < 0])
    if size > len(inside):
        repulsion -= unscored * (size - len(inside))
    return _Pull(entity, sum([weight for weight in inside if weight > 0]), repulsion)
