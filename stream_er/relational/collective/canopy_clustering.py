"""The entities of one canopy: bootstrapping, and then greedy merging."""

from collections.abc import Sequence, Set

from stream_er.engine.partition import Partition
from stream_er.relational.bootstrap import bootstrap, is_unambiguous, unite_all
from stream_er.relational.canopies import OVERSAMPLING, Canopy
from stream_er.relational.collective.agglomeration import agglomerate
from stream_er.relational.collective.similarity_matrices import similarity_of
from stream_er.relational.constraints import Clusters
from stream_er.relational.reference_graph import ReferenceGraph
from stream_er.relational.signatures.index_tables import by_key

_LEAST_SAMPLE = 8


def cluster_canopy(
    graph: ReferenceGraph, partition: Partition, canopy: Canopy, numbers: Sequence[int], newcomers: Set[int]
) -> Clusters:
    """A whole canopy starts from single mentions, and a window from its entities, each read by its newest members.

    If it is plain where all the `newcomers` belong, they go there and the other entities stand.
    """
    if newcomers and (absorbed := _absorbed(graph, canopy, numbers, newcomers)):
        return absorbed
    clusters = Clusters([[number] for number in numbers] if canopy.whole else canopy.parts.values(), canopy.ties)
    if not canopy.whole:
        newest = max(_LEAST_SAMPLE, OVERSAMPLING * graph.config.window // len(clusters.members))
        numbers = sorted([n for members in clusters.members.values() for n in sorted(members)[-newest:]])
    bootstrap(graph, clusters, numbers)
    if len(clusters.members) == 1:
        return clusters
    if newcomers and (extended := _extended(partition, canopy, clusters, newcomers)):
        return extended
    _merge(graph, partition, clusters, numbers)
    return clusters


def _absorbed(graph: ReferenceGraph, canopy: Canopy, numbers: Sequence[int], newcomers: Set[int]) -> Clusters | None:
    """A rare name that is one entity takes them in."""
    signature, *others = set(graph.signatures(numbers))
    if others or len(canopy.parts) > len(newcomers) + 1 or not is_unambiguous(graph, signature):
        return None
    clusters = Clusters(canopy.parts.values(), canopy.ties)
    return clusters if unite_all(clusters, numbers) else None


def _extended(partition: Partition, canopy: Canopy, bootstrapped: Clusters, newcomers: Set[int]) -> Clusters | None:
    """The entities as they were, if bootstrapping has tied each newcomer to just one of them."""
    homes = {}
    for number in sorted(newcomers):
        settled = [other for other in bootstrapped.members[bootstrapped.root[number]] if other not in newcomers]
        if len(set(partition.parts_of(settled))) != 1:
            return None
        homes[number] = settled[0]
    clusters = Clusters(canopy.parts.values(), canopy.ties)
    return clusters if all(clusters.unite(home, number) for number, home in homes.items()) else None


def _merge(graph: ReferenceGraph, partition: Partition, clusters: Clusters, numbers: Sequence[int]) -> None:
    samples = by_key([(clusters.root[number], number) for number in numbers])
    roots, signatures = list(samples), [set(graph.signatures(sample)) for sample in samples.values()]

    def join(kept: int, absorbed: int) -> bool:
        if not clusters.may_join(roots[kept], roots[absorbed]):
            return False
        if graph.contradict(signatures[kept], signatures[absorbed]):
            return False
        clusters.join(roots[kept], roots[absorbed])
        signatures[kept] |= signatures[absorbed]
        return True

    agglomerate(similarity_of(graph, partition, list(samples.values())), join)
