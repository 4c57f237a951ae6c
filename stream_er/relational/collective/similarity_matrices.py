"""The matrices that the similarity of some clusters is read from."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from stream_er.engine.partition import Partition
from stream_er.relational.arrays import Floats, Integers
from stream_er.relational.collective.cluster_similarity import ClusterSimilarity
from stream_er.relational.collective.neighbourhood_measures import NeighbourMeasure, WordMeasure
from stream_er.relational.distqc import clique_size
from stream_er.relational.reference_graph import ReferenceGraph
from stream_er.relational.shared_neighbours import neighbour_weight
from stream_er.relational.signatures.index_tables import Profile
from stream_er.relational.word_vectors import WordVectors, word_vectors


def similarity_of(graph: ReferenceGraph, partition: Partition, clusters: Sequence[Sequence[int]]) -> ClusterSimilarity:
    numbers, count = list(chain.from_iterable(clusters)), len(clusters)
    cluster_of = np.repeat(np.arange(count), [len(members) for members in clusters])
    profiles = graph.profiles.require(numbers)
    candidates, attributes, doubted = _attributes(graph, profiles, cluster_of, count)
    np.fill_diagonal(candidates, 0)
    neighbours = _neighbours(graph, partition, numbers, cluster_of, count)
    contexts = graph.contexts(numbers)
    with_words = np.bincount(cluster_of, list(map(bool, contexts)), count).astype(float)
    words = None
    if graph.config.context_share and np.count_nonzero(with_words) > 1:
        words = _words(word_vectors(graph, contexts), cluster_of, with_words)
    return ClusterSimilarity(graph.config, candidates, attributes, doubted, neighbours, words, with_words)


def _attributes(graph: ReferenceGraph, profiles: Sequence[Profile], cluster_of: Integers, count: int) -> Floats:
    index: dict[int, int] = {}
    columns = np.array([index.setdefault(profile.signature, len(index)) for profile in profiles])
    found = [
        (row, index[other], *terms)
        for key, row in index.items()
        for other, terms in graph.pair_terms(key)
        if other in index
    ]
    table, pairs = np.array(found).reshape(-1, 5).T, np.zeros((3, len(index), len(index)))
    ours, theirs = table[:2].astype(np.int64)
    pairs[:, ours, theirs] = pairs[:, theirs, ours] = table[2:]
    incidence = _dense(cluster_of, columns, None, count, len(index))
    return incidence @ pairs @ incidence.T


def _neighbours(
    graph: ReferenceGraph, partition: Partition, numbers: Sequence[int], cluster_of: Integers, count: int
) -> NeighbourMeasure:
    each = graph.neighbours(numbers)
    near = list(chain.from_iterable(each))
    parts = np.array(partition.parts_of(near), np.int64)
    _, examples, columns = np.unique(parts, return_index=True, return_inverse=True)
    weights = np.ones(len(examples))
    if graph.config.measure.startswith("adar"):
        weights[:] = [neighbour_weight(graph, partition, near[place]) for place in examples.tolist()]
    return NeighbourMeasure(
        graph.config,
        _dense(np.repeat(cluster_of, list(map(len, each))), columns, None, count, len(examples)),
        weights,
        lambda shared: clique_size(graph, [graph.profiles[near[examples[column]]].name for column in shared]),
    )


def _words(vectors: WordVectors, cluster_of: Integers, with_words: Floats) -> WordMeasure:
    """What the repeated words leave of a mention's length of 1 is its own, and goes on the diagonal."""
    rows, count = cluster_of[vectors.rows], len(with_words)
    sums = _dense(rows, vectors.columns, vectors.values, count, vectors.width)
    own = np.diag(with_words - np.bincount(rows, vectors.values**2, count))
    by_chance = np.outer(np.bincount(cluster_of, vectors.by_chance, count), with_words)
    return WordMeasure(sums @ sums.T + own, (by_chance + by_chance.T) / 2)


def _dense(rows: Integers, columns: Integers, values: Floats | None, height: int, width: int) -> Floats:
    sums = np.bincount(rows * width + columns, values, height * width)
    return sums.astype(float, copy=False).reshape(height, width)
