"""The first merges of a family: equal signatures that are rare, or whose neighbours' names are too alike for chance."""

import math
from collections.abc import Hashable, Iterator, Sequence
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
    for signature, bearers in by_key(zip(around.signatures(numbers), numbers, strict=True)).items():
        if len(bearers) < 2 or signature not in around.similar(signature):
            continue
        # With more mentions, even a rare name may turn out to have two separate circles.
        if is_sure(around, signature) and (len(bearers) <= _TOO_FEW_FOR_CIRCLES or not around.is_person(signature)):
            groups = {around.profiles[number].group or -number for number in bearers}
            if len(groups) == len(bearers) and all([clusters.unite(bearers[0], number) for number in bearers[1:]]):
                continue
        if around.config.alpha:
            for left, right in sharing_neighbours(around, bearers):
                clusters.unite(left, right)


def is_sure(around: Surroundings, signature: int) -> bool:
    """Whether two mentions with this signature reach the threshold by that alone."""
    config, evidence = around.config, around.similar(signature).get(signature)
    if evidence is None:
        return False
    return (1 - config.alpha) * trust(around.log_odds(signature, signature, evidence)) >= config.threshold


def sharing_neighbours(around: Surroundings, bearers: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Ties each mention to the last one that had a surprising name around it too, or a surprising pair of names."""
    last: dict[Hashable, int] = {}
    for number, neighbours in zip(bearers, around.neighbours(bearers), strict=True):
        if not neighbours:
            continue
        needed, names = math.log(len(bearers) * len(neighbours) / FALSE_MATCHES), around.named_neighbours(number)
        keys: list[Hashable] = [name for surprise, name in names if surprise >= needed]
        if len(names) - len(keys) > 1:
            pairs = combinations(names[len(keys) :][:_MAX_PAIRED], 2)
            needed += math.log(len(neighbours))
            keys += [frozenset((left, right)) for (one, left), (other, right) in pairs if one + other >= needed]
        for key in keys:
            if key in last:
                yield last[key], number
            last[key] = number
