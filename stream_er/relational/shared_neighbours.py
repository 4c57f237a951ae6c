"""The neighbours that two mentions share, and how much each says for a merge."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING

from msgspec import Struct

from stream_er.engine.partition import Partition
from stream_er.model import EntityId
from stream_er.relational.reference_graph import ReferenceGraph
from stream_er.relational.signatures.context_words import text_of
from stream_er.store.tables.mentions import MENTIONS

if TYPE_CHECKING:
    from stream_er.view import View

MAX_SHOWN = 20
_DEGREE_SAMPLE = 32
_PER_NAMESAKE = 3
"""In `adar-name`, a neighbour counts half once a third of a namesake is expected for it."""


class SharedNeighbour(Struct, frozen=True):
    entity: EntityId
    name: str
    weight: float
    """Its weight in the configured measure, from 0 to 1."""
    direct: bool = True
    """False if it is a neighbour of one of the two only through other members of the entity."""


def shared_neighbours(view: "View", left: int, right: int) -> list[SharedNeighbour]:
    """The entities around both mentions; failing those, the ones that tie each to the rest of the other's entity."""
    graph, partition = ReferenceGraph(view.tx, view.settings.encoder), Partition(view.tx)
    ours, theirs = (_entities_near(graph, partition, [number]) for number in (left, right))
    shared = {entity: ours[entity] for entity in ours.keys() & theirs.keys()}
    direct = bool(shared)
    for own, number, other in () if direct else ((ours, left, right), (theirs, right, left)):
        rest = [n for n in partition.members(partition.part_of(other))[: graph.config.window] if n != number]
        shared |= {entity: own[entity] for entity in own.keys() & _entities_near(graph, partition, rest).keys()}
    found = []
    for entity, number in sorted(shared.items()):
        mention = view.tx[MENTIONS][number]
        columns = graph.encoder.encode(mention)[0].columns
        name = " ".join(filter(None, [text_of(mention.fields.get(column)) for column in columns]))
        weight = neighbour_weight(graph, partition, number)
        found.append(SharedNeighbour(view.entity_id(entity), name or mention.id, weight, direct))
    return sorted(found, key=lambda neighbour: -neighbour.weight)[:MAX_SHOWN]


def _entities_near(graph: ReferenceGraph, partition: Partition, numbers: Sequence[int]) -> dict[int, int]:
    """Each with one of its mentions that is a neighbour."""
    near = list(chain.from_iterable(graph.neighbours(numbers)))
    return dict(zip(partition.parts_of(near), near, strict=True))


def neighbour_weight(graph: ReferenceGraph, partition: Partition, neighbour: int) -> float:
    """How much it says to share this mention's entity as a neighbour: 1 at most."""
    if graph.config.measure == "adar-name":
        return 1 / (1 + _PER_NAMESAKE * graph.namesakes(graph.profiles[neighbour].signature))
    if graph.config.measure == "adar":
        members = sorted(partition.members(partition.part_of(neighbour)))[-_DEGREE_SAMPLE:]
        degree = len(set(partition.parts_of(list(chain.from_iterable(graph.neighbours(members))))))
        return 1 / math.log2(max(2, degree))
    return 1.0
