"""A canopy is the mentions that might be one entity: those that a chain of similar signatures connects."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import TypeAlias

from stream_er.engine.batch import Batch
from stream_er.relational.constraints import Constraint, constraints_on, linked_by
from stream_er.relational.reference_graph import ReferenceGraph

Waiting: TypeAlias = Mapping[int, Collection[int]]
"""The mentions that have yet to be solved, by signature."""

MAX_SIGNATURES = 256
MAX_LINKED = 5_000
"""Past this many mentions, only must-links bring in more."""
OLDEST = 8
"""The first mentions of a name that are always read, as they tend to belong to its largest entities."""
OVERSAMPLING = 4
"""How many mentions are read for each place in a window, as many are of one entity."""
_CHANGED_PART = 3
"""Changed mentions fill at most one part in so many of a window, which leaves room for the entities they may join."""
_GROWTH = 1.5
_MAX_PER_HOP = 32


@dataclass
class Canopy:
    """Whole entities, with the ties that bind their members."""

    parts: dict[int, tuple[int, ...]] = field(default_factory=dict)
    ties: list[Constraint] = field(default_factory=list)
    size: int = 0
    whole: bool = True
    """False if there are more namesakes than the window holds, so that some were left out."""

    def take(self, batch: Batch, numbers: Sequence[int]) -> list[int]:
        """Adds the entities of these mentions and all that is bound to them. Returns the mentions added."""
        partition, added = batch.partition, []
        while parts := [part for part in dict.fromkeys(partition.parts_of(numbers)) if part not in self.parts]:
            members = partition.members_of(parts)
            self.parts.update({part: partition.members(part) for part in parts})
            ties = constraints_on(batch.graph, members)
            self.ties += ties
            added += members
            numbers = linked_by(ties, strictly=self.size + len(added) > MAX_LINKED)
        self.size += len(added)
        return added


def has_outgrown(before: int, after: int) -> bool:
    """True each time that a size has grown by half. Solving afresh that often costs a constant for each mention."""
    return int(math.log(max(before, 1), _GROWTH)) != int(math.log(after, _GROWTH))


def gather_canopy(batch: Batch, graph: ReferenceGraph, origin: int, waiting: Waiting) -> Canopy:
    """The canopy of a mention, or a window of it that has the mention and some of the `waiting` ones."""
    window, canopy = graph.config.window, Canopy()
    queue, found = [graph.profiles[origin].signature], [origin]
    signatures = dict.fromkeys(queue)
    while queue and canopy.whole:
        for signature in queue:
            found += graph.mentions_with(signature)
            if len(signatures) < MAX_SIGNATURES:
                similar = [other for other in graph.similar(signature) if other not in signatures]
                queue += similar
                signatures.update(dict.fromkeys(similar))
            if len(found) > window:
                canopy.whole = False
                break
        else:
            # An entity may hold unlike signatures, by a must-link or because the one between them has gone.
            further = set(canopy.take(batch, found)).difference(found)
            queue = [key for key in dict.fromkeys(graph.signatures(sorted(further))) if key not in signatures]
            signatures.update(dict.fromkeys(queue))
            canopy.whole = canopy.size <= window
    if not canopy.whole:
        canopy.take(batch, _window(batch, graph, origin, signatures, waiting))
    return canopy


def _window(
    batch: Batch, graph: ReferenceGraph, origin: int, signatures: Collection[int], waiting: Waiting
) -> list[int]:
    """One mention for each entity: changed ones, then those with a neighbour like theirs, then the newest."""
    room = graph.config.window
    changed = [
        origin,
        *islice((number for key in signatures for number in waiting.get(key, ())), room // _CHANGED_PART),
    ]
    rows = map(graph.mentions_with, signatures)
    namesakes = islice(
        (number for row in rows for number in (*row[:OLDEST], *reversed(row[OLDEST:]))), OVERSAMPLING * room
    )
    others = list(chain(_two_hops(graph, changed), namesakes))
    settled = [
        number
        for number, key in zip(others, graph.signatures(others), strict=True)
        if key in signatures and number not in waiting.get(key, ())
    ]
    one_each = dict(zip(batch.partition.parts_of(changed + settled), changed + settled, strict=True))
    return list(one_each.values())[:room]


def _two_hops(graph: ReferenceGraph, numbers: Sequence[int]) -> list[int]:
    """The neighbours of the namesakes of their neighbours. It finds those that a hub's row no longer lists."""
    near = [other for others in graph.neighbours(numbers) for other in others[:_MAX_PER_HOP]]
    alike = [n for key in dict.fromkeys(graph.signatures(near)) for n in graph.mentions_with(key)[-_MAX_PER_HOP:]]
    return list(dict.fromkeys([n for others in graph.neighbours(alike) for n in others[:_MAX_PER_HOP]]))
