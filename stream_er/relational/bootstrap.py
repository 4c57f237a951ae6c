"""The first merges of a canopy: equal signatures that are rare, or whose neighbours' names are too alike for chance."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, combinations, pairwise

from stream_er.relational.constraints import Clusters
from stream_er.relational.reference_graph import ReferenceGraph
from stream_er.relational.signatures.attribute_similarity import confidence
from stream_er.relational.signatures.index_tables import by_key

FALSE_MATCHES = 0.2
"""How many other entities a mention may be expected to match by chance."""
_COMMUNITY = 3
_MAX_PAIRED = 8


def bootstrap(graph: ReferenceGraph, clusters: Clusters, numbers: Sequence[int]) -> None:
    config, root = graph.config, clusters.root
    for signature, mentions in by_key(zip(graph.signatures(numbers), numbers, strict=True)).items():
        if len(mentions) < 2 or signature not in graph.similar(signature):
            continue
        sure = is_unambiguous(graph, signature)
        # Even a rare name is left to the queue if it has two communities, which may be two people.
        may_split = config.alpha and config.suspicion and graph.is_person(signature) and len(mentions) >= 2 * _COMMUNITY
        if sure and not may_split and unite_all(clusters, mentions):
            continue
        for left, right in sharing_neighbours(graph, mentions) if config.alpha else ():
            if root[left] != root[right]:
                clusters.unite(left, right)
        if sure and sum(size >= _COMMUNITY for size in Counter([root[number] for number in mentions]).values()) == 1:
            unite_all(clusters, mentions)


def unite_all(clusters: Clusters, numbers: Sequence[int]) -> bool:
    """Only if all may be joined, as the choice between rivals is for their similarity to make."""
    first, *others = roots = list(dict.fromkeys([clusters.root[number] for number in numbers]))
    allowed = clusters.may_join_all(roots)
    for other in others if allowed else ():
        clusters.unite(first, other)
    return allowed


def is_unambiguous(graph: ReferenceGraph, signature: int) -> bool:
    """Whether two mentions with this signature reach the threshold by that alone."""
    config, evidence = graph.config, graph.similar(signature).get(signature)
    if evidence is None:
        return False
    return (1 - config.alpha) * confidence(graph.log_odds(signature, signature, evidence)) >= config.threshold


def sharing_neighbours(graph: ReferenceGraph, mentions: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Chains the mentions that have one surprising name around them, or one surprising pair of names."""
    each = graph.neighbours(mentions)
    near = graph.profiles.require(list(chain.from_iterable(each)))
    owners = [number for number, neighbours in zip(mentions, each, strict=True) for _ in neighbours]
    holders = by_key(zip([profile.name for profile in near], owners, strict=True))
    if len(holders) == len(near):
        return
    signatures = {profile.name: profile.signature for profile in near}
    own, chances = graph.profiles[mentions[0]].signature, len(near) / len(mentions)
    needed = math.log(len(mentions) * chances / FALSE_MATCHES)
    common: dict[int, dict[int, float]] = {}
    for name, numbers in holders.items():
        if len(numbers) > 1:
            if (surprisal := graph.surprisal(signatures[name], own, len(numbers) / len(mentions))) >= needed:
                yield from pairwise(numbers)
            else:
                for number in numbers:
                    common.setdefault(number, {})[name] = surprisal
    last: dict[tuple[int, int], int] = {}
    for number, surprisals in sorted(common.items()):
        for pair in combinations(sorted(surprisals)[:_MAX_PAIRED], 2):
            if surprisals[pair[0]] + surprisals[pair[1]] >= needed + math.log(chances):
                if pair in last:
                    yield last[pair], number
                last[pair] = number
