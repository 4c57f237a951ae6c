"""The first merges of a family: equal signatures that are rare, or whose neighbours' names are too alike for chance."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, combinations, pairwise

from stream_er.relational.constraints import Clusters
from stream_er.relational.reference_graph import Surroundings
from stream_er.relational.signatures.attribute_similarity import trust
from stream_er.relational.signatures.index_tables import by_key

FALSE_MATCHES = 0.2
"""How many strangers a mention may be expected to match by chance."""
_CIRCLE = 3
_MAX_PAIRED = 8


def bootstrap(around: Surroundings, clusters: Clusters, numbers: Sequence[int]) -> None:
    config, root = around.config, clusters.root
    for signature, bearers in by_key(zip(around.signatures(numbers), numbers, strict=True)).items():
        if len(bearers) < 2 or signature not in around.similar(signature):
            continue
        sure = is_sure(around, signature)
        # Even a rare name is left to the queue if it has two circles, which may be two people.
        may_split = config.alpha and config.suspicion and around.is_person(signature) and len(bearers) >= 2 * _CIRCLE
        if sure and not may_split and unite_all(clusters, bearers):
            continue
        for left, right in sharing_neighbours(around, bearers) if config.alpha else ():
            if root[left] != root[right]:
                clusters.unite(left, right)
        if sure and sum(size >= _CIRCLE for size in Counter([root[number] for number in bearers]).values()) == 1:
            unite_all(clusters, bearers)


def unite_all(clusters: Clusters, numbers: Sequence[int]) -> bool:
    """Only if all may be joined, as the choice between rivals is for their similarity to make."""
    first, *others = roots = list(dict.fromkeys([clusters.root[number] for number in numbers]))
    allowed = clusters.may_join_all(roots)
    for other in others if allowed else ():
        clusters.unite(first, other)
    return allowed


def is_sure(around: Surroundings, signature: int) -> bool:
    """Whether two mentions with this signature reach the threshold by that alone."""
    config, evidence = around.config, around.similar(signature).get(signature)
    if evidence is None:
        return False
    return (1 - config.alpha) * trust(around.log_odds(signature, signature, evidence)) >= config.threshold


def sharing_neighbours(around: Surroundings, bearers: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Chains the mentions that have one surprising name around them, or one surprising pair of names."""
    each = around.neighbours(bearers)
    near = around.profiles.require(list(chain.from_iterable(each)))
    owners = [number for number, neighbours in zip(bearers, each, strict=True) for _ in neighbours]
    holders = by_key(zip([profile.name for profile in near], owners, strict=True))
    if len(holders) == len(near):
        return
    signatures = {profile.name: profile.signature for profile in near}
    own, chances = around.profiles[bearers[0]].signature, len(near) / len(bearers)
    needed = math.log(len(bearers) * chances / FALSE_MATCHES)
    common: dict[int, dict[int, float]] = {}
    for name, numbers in holders.items():
        if len(numbers) > 1:
            if (surprise := around.surprise(signatures[name], own, len(numbers) / len(bearers))) >= needed:
                yield from pairwise(numbers)
            else:
                for number in numbers:
                    common.setdefault(number, {})[name] = surprise
    last: dict[tuple[int, int], int] = {}
    for number, surprises in sorted(common.items()):
        for pair in combinations(sorted(surprises)[:_MAX_PAIRED], 2):
            if surprises[pair[0]] + surprises[pair[1]] >= needed + math.log(chances):
                if pair in last:
                    yield last[pair], number
                last[pair] = number
