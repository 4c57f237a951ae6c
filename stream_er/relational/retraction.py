"""What a batch reopens, and the undoing of merges whose evidence it may have withdrawn."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from stream_er.engine.batch import Batch
from stream_er.model import MentionId
from stream_er.relational.bootstrap import is_unambiguous
from stream_er.relational.constraints import constraints_on
from stream_er.relational.reference_graph import ReferenceGraph
from stream_er.store.tables.mentions import MENTIONS
from stream_er.store.tables.ties import MUST

Causes: TypeAlias = dict[int, Sequence[MentionId]]
"""Mentions to look at again, each with the operations that are the reason."""


def reopen(batch: Batch, graph: ReferenceGraph) -> Causes:
    """Takes apart what the batch has put in doubt, and returns every mention that needs solving."""
    arrived = [number for number, _ in batch.arrivals]
    waiting: Causes = dict(batch.seeds)
    waiting.update({number: [batch.tx[MENTIONS][number].id] for number in batch.retries})
    for (_, mention), neighbours in zip(batch.arrivals, graph.neighbours(arrived), strict=True):
        for number in neighbours:
            waiting.setdefault(number, [mention.id])

    departed = {mention.id for _, mention in batch.departures}
    new = set(arrived).difference(batch.successors.values())
    weakened, judged = _weakened(batch, graph), Causes()
    for number in (*batch.seeds, *batch.retries):
        cause = waiting[number]
        if cause and departed.issuperset(cause):
            weakened[number] = cause
        elif number not in new:
            judged[number] = cause
    budget = graph.config.cascade * max(1, len(batch.departures) + len(judged))
    return weakened | dissolve(batch, graph, weakened | judged, judged, budget) | waiting


def dissolve(batch: Batch, graph: ReferenceGraph, doubted: Causes, certainly: Iterable[int], budget: int) -> Causes:
    """Breaks up the entities of these mentions, and those that had one of them as a shared neighbour, and so on.

    Two merges may each be the other's only evidence, so solving them again one at a time would keep both.
    """
    partition, window = batch.partition, graph.config.window
    forced = set(partition.parts_of(list(certainly)))
    queue, freed = list(doubted.items()), Causes()
    for position, (number, cause) in enumerate(queue):
        part = partition.part_of(number)
        members = partition.members(part)
        if position >= len(doubted) and len(freed) > budget:
            break
        if len(members) == 1 or number in freed or (part not in forced and _holds_by_itself(graph, members)):
            continue
        if len(members) <= window:
            loose, rest = list(members), []
        else:
            loose = _with_must_links(batch, [member for member in members if member in doubted])
            rest = sorted(set(members).difference(loose))
        partition.regroup([part], [*([rest] if rest else []), *([member] for member in loose)], cause)
        freed.update(dict.fromkeys(loose, cause))
        near = list(dict.fromkeys([other for others in graph.neighbours(loose) for other in others]))
        touches = Counter(parts := partition.parts_of(near))
        queue += [(other, cause) for its, other in dict(zip(parts, near, strict=True)).items() if touches[its] > 1]
    return freed


def _weakened(batch: Batch, graph: ReferenceGraph) -> Causes:
    """The former neighbours of the departures, and the rest of their entities."""
    weakened: Causes = {}
    for _, mention in batch.departures:
        weakened.update(dict.fromkeys(graph.neighbours_of(graph.encoder.encode(mention)[1]), (mention.id,)))
    gone = {number: mention.id for number, mention in batch.departures}
    for members in batch.partition.before.values() if gone else ():
        if kept := [number for number in members if number not in gone]:
            weakened.setdefault(kept[0], [gone[number] for number in members if number in gone])
    return weakened


def _holds_by_itself(graph: ReferenceGraph, members: Sequence[int]) -> bool:
    """Whether they have one signature, and one that needs no neighbour."""
    first, *others = set(graph.signatures(members))
    return not others and is_unambiguous(graph, first)


def _with_must_links(batch: Batch, numbers: list[int]) -> list[int]:
    reached, ring = dict.fromkeys(numbers), numbers
    while ring := [
        other for _, other, _, kind in constraints_on(batch.graph, ring) if kind == MUST and other not in reached
    ]:
        reached.update(dict.fromkeys(ring))
    return list(reached)
