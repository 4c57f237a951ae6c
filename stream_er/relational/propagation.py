"""Applies a solver's clusters to the partition, and finds the neighbours whose evidence that changes."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, islice
from typing import NamedTuple

from stream_er.engine.batch import Batch
from stream_er.engine.partition import Partition
from stream_er.model import MentionId
from stream_er.relational.canopies import Family
from stream_er.relational.reference_graph import Surroundings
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
    batch: Batch, family: Family, clusters: Iterable[list[int]], cause: Callable[[list[int]], Sequence[MentionId]]
) -> list[Regrouped]:
    partition, changes, replaced = batch.partition, [], set()
    for members in clusters:
        parts = partition.parts_of(members)
        if len(family.parts[parts[0]]) != len(parts) or parts.count(parts[0]) < len(parts):
            replaced.update(parts)
            [(main, _)] = Counter(parts).most_common(1)
            moved = [number for number, part in zip(members, parts, strict=True) if part != main]
            changes.append(
                Regrouped(members, moved, sorted(set(family.parts[main]).difference(members)), cause(members))
            )
    partition.regroup(sorted(replaced), [])
    for change in changes:
        partition.regroup([], [change.members], change.cause)
    return changes


def cause_of(members: Sequence[int], around: Surroundings, changed: Causes) -> list[MentionId]:
    """The operations behind the changed mentions among these, or else among their namesakes, or else behind any."""
    causes = [changed[number] for number in members if number in changed]
    if not causes:
        alike = around.similar(around.profiles[members[0]].signature)
        causes = [changed[n] for key in alike for n in around.bearers(key) if n in changed] or [
            *islice(changed.values(), 1)
        ]
    return list(dict.fromkeys(chain.from_iterable(causes[:MAX_CAUSES])))[:MAX_CAUSES]


def unsettled_by(changes: Iterable[Regrouped], around: Surroundings, partition: Partition) -> Causes:
    """A merge gives a neighbour in common to mentions that are alike but apart, and a split takes one away."""
    unsettled: Causes = {}
    for members, moved, lost, cause in changes:
        near = _near(around, members)
        parts = partition.parts_of(near)
        if lost:
            beside = set(parts)
            far = _near(around, lost)
            unsettled |= {n: cause for n, part in zip(far, partition.parts_of(far), strict=True) if part in beside}
        parts_by_signature = by_key(zip(around.signatures(near), parts, strict=True))
        for number in _near(around, moved):
            own, alike = partition.part_of(number), around.similar(around.profiles[number].signature)
            if any(part != own for key in alike for part in parts_by_signature.get(key, ())):
                unsettled[number] = cause
    return unsettled


def _near(around: Surroundings, members: Sequence[int]) -> list[int]:
    newest = sorted(members)[-around.config.window :]
    return list(dict.fromkeys(chain.from_iterable(around.neighbours(newest))))
