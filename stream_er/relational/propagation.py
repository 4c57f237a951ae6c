"""Applies a solver's clusters to the partition, and finds the neighbours whose evidence that changes."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, islice
from typing import NamedTuple

from stream_er.engine.batch import Batch
from stream_er.engine.partition import Partition
from stream_er.model import MentionId
from stream_er.relational.canopies import Canopy
from stream_er.relational.reference_graph import ReferenceGraph
from stream_er.relational.retraction import Causes
from stream_er.relational.signatures.index_tables import by_key

MAX_CAUSES = 16


class Regrouped(NamedTuple):
    """A new entity, of which `moved` are those that were not with the most of it."""

    members: Sequence[int]
    moved: Sequence[int]
    lost: Sequence[int]
    """Mentions that the most of it was with, and is no longer."""
    cause: Sequence[MentionId]


def regroup(
    batch: Batch, canopy: Canopy, clusters: Iterable[list[int]], cause: Callable[[list[int]], Sequence[MentionId]]
) -> list[Regrouped]:
    partition, changes, replaced = batch.partition, [], set()
    for members in clusters:
        parts = partition.parts_of(members)
        if len(canopy.parts[parts[0]]) != len(parts) or parts.count(parts[0]) < len(parts):
            replaced.update(parts)
            [(main, _)] = Counter(parts).most_common(1)
            moved = [number for number, part in zip(members, parts, strict=True) if part != main]
            changes.append(
                Regrouped(members, moved, sorted(set(canopy.parts[main]).difference(members)), cause(members))
            )
    partition.regroup(sorted(replaced), [])
    for change in changes:
        partition.regroup([], [change.members], change.cause)
    return changes


def cause_of(members: Sequence[int], graph: ReferenceGraph, changed: Causes) -> list[MentionId]:
    """The operations behind the changed mentions among these, or else among their namesakes, or else behind any."""
    causes = [changed[number] for number in members if number in changed]
    if not causes:
        alike = graph.similar(graph.profiles[members[0]].signature)
        causes = [changed[n] for key in alike for n in graph.mentions_with(key) if n in changed] or [
            *islice(changed.values(), 1)
        ]
    return list(dict.fromkeys(chain.from_iterable(causes[:MAX_CAUSES])))[:MAX_CAUSES]


def affected_by(changes: Iterable[Regrouped], graph: ReferenceGraph, partition: Partition) -> Causes:
    """A merge gives a neighbour in common to mentions that are alike but apart, and a split takes one away."""
    affected: Causes = {}
    for members, moved, lost, cause in changes:
        near = _near(graph, members)
        parts = partition.parts_of(near)
        if lost:
            beside = set(parts)
            far = _near(graph, lost)
            affected |= {n: cause for n, part in zip(far, partition.parts_of(far), strict=True) if part in beside}
        parts_by_signature = by_key(zip(graph.signatures(near), parts, strict=True))
        for number in _near(graph, moved):
            own, alike = partition.part_of(number), graph.similar(graph.profiles[number].signature)
            if any(part != own for key in alike for part in parts_by_signature.get(key, ())):
                affected[number] = cause
    return affected


def _near(graph: ReferenceGraph, members: Sequence[int]) -> list[int]:
    newest = sorted(members)[-graph.config.window :]
    return list(dict.fromkeys(chain.from_iterable(graph.neighbours(newest))))
