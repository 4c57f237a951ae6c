"""The first merges of a family: equal signatures that are rare, or whose neighbours' names are too alike for chance."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

from stream_er.relational.clusters import Clusters
from stream_er.relational.similarity import trust
from stream_er.relational.surroundings import Surroundings
from stream_er.relational.tables import by_key

FALSE_MATCHES = 0.05
"""How many strangers a mention may be expected to match by chance."""
_TOO_FEW_FOR_CIRCLES = 5
_MAX_PAIRED = 8


def bootstrap(around: Surroundings, clusters: Clusters, numbers: Sequence[int]) -> None:
    config = around.config
    for signature, bearers in by_key(zip(around.signatures(numbers), numbers, strict=True)).items():
        evidence = around.similar(signature).get(signature)
        if len(bearers) < 2 or evidence is None:
            continue
        sure = (1 - config.alpha) * trust(around.log_odds(signature, signature, evidence)) >= config.threshold
        # With more mentions, even a rare name may turn out to have two separate circles.
        if sure and (len(bearers) <= _TOO_FEW_FOR_CIRCLES or not around.is_person(signature)):
            groups = {around.profiles[number].group or -number for number in bearers}
            if len(groups) == len(bearers) and all([clusters.unite(bearers[0], number) for number in bearers[1:]]):
                continue
        if config.alpha:
            _join_by_neighbours(around, clusters, bearers)


def _join_by_neighbours(around: Surroundings, clusters: Clusters, bearers: Sequence[int]) -> None:
    first: dict[tuple[int, ...], int] = {}
    for number, neighbours in zip(bearers, around.neighbours(bearers), strict=True):
        if neighbours:
            needed = math.log(len(bearers) * len(neighbours) / FALSE_MATCHES)
            for key in _telling(around, neighbours, needed):
                if (other := first.setdefault(key, number)) != number:
                    clusters.unite(other, number)


def _telling(around: Surroundings, neighbours: Sequence[int], needed: float) -> Iterator[tuple[int, ...]]:
    """Each neighbour's name that is surprising enough alone, and each pair of the others that is so together."""
    common = {}
    for profile in around.profiles.require(neighbours):
        if profile.name:
            surprise = around.surprise(profile.signature)
            if surprise >= needed:
                yield (profile.name,)
            else:
                common[profile.name] = surprise
    for left, right in combinations(sorted(common)[:_MAX_PAIRED], 2):
        if common[left] + common[right] >= needed + math.log(len(neighbours)):
            yield left, right
