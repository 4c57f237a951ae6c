"""A part of a state that is small enough to study: whole entities, with those that they came close to joining."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np

from stream_er.config import Config
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.selection import Pipelines
from stream_er.matching.trained_model import MODEL_FORMAT, Model, TypeModel
from stream_er.model import Mention
from stream_er.store.tables.entities import StoredEntity
from stream_er.store.tables.ties import EDGE_KINDS, SELF
from stream_er.view import View

_CHUNK = 200
_LARGE_ONES = 10
"""So many entities are drawn by a random mention, or one that holds much of the state would be overlooked."""
_OF_ONE_ENTITY = 0.05
"""The most of an excerpt that one entity may take."""
_NEAR_MISS = -4.0


def excerpt(view: View, most: int, including: Sequence[int] = ()) -> Array:
    """The numbers of about so many mentions, in their order of arrival. A state of no more is taken whole."""
    if view.counters.mentions <= most:
        return np.array([number for number, _ in view.homes()], np.int64)
    chosen, taken = set(including), set[int]()

    def take(entities: Iterable[int]) -> list[int]:
        new = [entity for entity in dict.fromkeys(entities) if entity and entity not in taken]
        taken.update(new)
        members = [member for own in view.members_of_each(new) for member in own[: int(_OF_ONE_ENTITY * most) + 2]]
        chosen.update(members)
        return members

    drawn = chain(large_entities(view, _LARGE_ONES), (number for number, _ in random_entities(view)))
    while len(chosen) < most and (seeds := list(islice(drawn, _LARGE_ONES))):
        take(view.homes_of(_near_misses(view, take(seeds))))
    return np.array(sorted(chosen), np.int64)


def mentions_by_type(view: View, numbers: Array) -> dict[str, tuple[Array, list[Mention]]]:
    """Those that have any field, with their numbers."""
    types: dict[str, dict[int, Mention]] = defaultdict(dict)
    for number, mention in zip(numbers.tolist(), view.mentions_numbered(numbers.tolist()), strict=True):
        if mention.fields:
            types[mention.type][number] = mention
    return {kind: (np.array(list(own)), list(own.values())) for kind, own in types.items()}


def trained_models(config: Config, model: Model | None, types: Iterable[str]) -> dict[str, TypeModel]:
    """Of those types that a trained model of this release scores."""
    pipelines = Pipelines(config.matching, model) if model and model.format == MODEL_FORMAT else None
    return {kind: trained for kind in types if pipelines and (trained := pipelines.trained(kind))}


def joined_pairs(entities: Array, most: int, chance: np.random.Generator) -> tuple[Array, Array]:
    """Distinct pairs of places that have the same entity, drawn evenly, in a random order."""
    order = np.argsort(entities, kind="stable")
    _, firsts, sizes = np.unique(entities[order], return_index=True, return_counts=True)
    # Each place has a pair with every earlier place of its entity.
    earlier = np.arange(len(order)) - np.repeat(firsts, sizes)
    ends, total = earlier.cumsum(), int(earlier.sum())
    drawn = chance.choice(total, min(most, total), replace=False)
    newer = np.searchsorted(ends, drawn, "right")
    return order[newer], order[newer - (ends[newer] - drawn)]


def random_entities(view: View, seed: int = 0) -> Iterator[tuple[int, StoredEntity]]:
    """Every live entity once, in a random order."""
    count, chance = view.counters.last_entity, np.random.default_rng(seed)
    # A step that shares no factor with the count visits every number, and needs no list of them.
    first, step = int(chance.integers(count + 1)), int(count * chance.uniform(0.3, 0.45)) + 1
    while np.gcd(step, count) > 1 and count:
        step += 1
    for start in range(0, count, _CHUNK):
        numbers = [(first + place * step) % count + 1 for place in range(start, min(start + _CHUNK, count))]
        yield from view.live_entities(numbers).items()


def large_entities(view: View, draws: int) -> list[int]:
    """Those of random mentions."""
    starts = np.random.default_rng(0).integers(view.counters.last_mention + 1, size=draws).tolist()
    return list({entity: None for start in starts for _, entity in view.homes(start, 1)})


def _near_misses(view: View, members: Sequence[int]) -> list[int]:
    """For each member, the closest mention of another entity, and any that is nearly close enough."""
    ties = view.ties(members)
    holders = np.cumsum(ties["kind"] == SELF)
    outside = np.flatnonzero(np.isin(ties["kind"], EDGE_KINDS) & ~np.isin(ties["other"], members))
    outside = outside[np.argsort(-ties["weight"][outside], kind="stable")]
    closest = outside[np.unique(holders[outside], return_index=True)[1]]
    return list(ties["other"][np.union1d(closest, outside[ties["weight"][outside] > _NEAR_MISS])].tolist())
