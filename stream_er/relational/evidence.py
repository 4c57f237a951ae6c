"""Relational evidence for people: the neighbours behind a merge, and a search ranked by context (distQC)."""

from collections.abc import Sequence
from itertools import chain

from msgspec import Struct

from stream_er.config import Config
from stream_er.engine.partition import Partition
from stream_er.errors import ConfigError
from stream_er.model import EntityId, Mention
from stream_er.relational.comparing import SAME_NAME
from stream_er.relational.indexing import find_similar
from stream_er.relational.posing import clique_size, neighbour_weight
from stream_er.relational.surroundings import Surroundings
from stream_er.relational.words import text_of
from stream_er.settings import RELATIONAL_SOLVERS
from stream_er.store.entities import ENTITIES
from stream_er.store.mentions import MENTIONS
from stream_er.view import View

MAX_SHOWN = 20
_LEAST_RESULTS = 10


class SharedNeighbour(Struct, frozen=True):
    entity: EntityId
    name: str
    weight: float
    """Its weight in the configured measure, from 0 to 1."""
    direct: bool = True
    """False if it is a neighbour of one of the two only through other members of the entity."""


def shared_neighbours(view: View, left: int, right: int) -> list[SharedNeighbour]:
    """The entities around both mentions; failing those, the ones that tie each to the rest of the other's entity."""
    around, partition = Surroundings(view.tx, view.settings.describer), Partition(view.tx)
    ours, theirs = (_entities_near(around, partition, [number]) for number in (left, right))
    shared = {entity: ours[entity] for entity in ours.keys() & theirs.keys()}
    direct = bool(shared)
    for own, number, other in () if direct else ((ours, left, right), (theirs, right, left)):
        rest = [n for n in partition.members(partition.part_of(other))[: around.config.window] if n != number]
        shared |= {entity: own[entity] for entity in own.keys() & _entities_near(around, partition, rest).keys()}
    found = []
    for entity, number in sorted(shared.items()):
        mention = view.tx[MENTIONS][number]
        columns = around.describer.describe(mention)[0].columns
        name = " ".join(filter(None, [text_of(mention.fields.get(column)) for column in columns]))
        weight = neighbour_weight(around, partition, number)
        found.append(SharedNeighbour(view.entity_id(entity), name or mention.id, weight, direct))
    return sorted(found, key=lambda neighbour: -neighbour.weight)[:MAX_SHOWN]


def candidates_to_rerank(config: Config, k: int) -> int:
    """α·k, but no fewer than for ten results: namesakes tie on attributes, so a short list would be arbitrary."""
    return config.relational.rerank_factor * max(k, _LEAST_RESULTS)


def rerank(
    view: View, mention: Mention, context: Sequence[Mention], candidates: Sequence[tuple[int, float]], k: int
) -> list[tuple[int, float]]:
    """The second step of distQC: the k entities that have the largest quasi-clique in common with the context.

    Ties go to more shared names, and then to the order given, which is all that `mention` decides.
    """
    config = view.settings.config
    if config.solver.name not in RELATIONAL_SOLVERS:
        raise ConfigError(
            f"a search with context needs the solver relational or cosum, and this state has {config.solver.name}. "
            "Search without it, or build the state with --group-by."
        )
    around = Surroundings(view.tx, view.settings.describer)
    wanted = [_names_for(around, other) for other in context]

    def closeness(candidate: tuple[int, float]) -> tuple[int, int]:
        members = view.tx[ENTITIES][candidate[0]].members[: config.relational.window]
        near = list(chain.from_iterable(around.neighbours(members)))
        names = {profile.name for profile in around.profiles.require(near)}
        shared = [found[0] for spellings in wanted if (found := [name for name in spellings if name in names])]
        return clique_size(around, shared), len(shared)

    return sorted(candidates, key=closeness, reverse=True)[:k]


def _entities_near(around: Surroundings, partition: Partition, numbers: Sequence[int]) -> dict[int, int]:
    """Each with one of its mentions that is a neighbour."""
    near = list(chain.from_iterable(around.neighbours(numbers)))
    return dict(zip(partition.parts_of(near), near, strict=True))


def _names_for(around: Surroundings, mention: Mention) -> list[int]:
    """The vertices of the base graph that a record of the context may be, the likeliest first."""
    signature, profile = around.describer.describe(mention)
    similar = find_similar(around.tx, around.describer, signature)
    alike = sorted([key for key in similar if similar[key] >= SAME_NAME], key=lambda key: -similar[key])
    names = [profile.name, *(around.profiles[number].name for key in alike for number in around.bearers(key)[:1])]
    return [name for name in names if name]
