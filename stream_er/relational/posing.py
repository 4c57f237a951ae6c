"""Turns some clusters and their surroundings into the matrices that their similarity is read from."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_er.engine.partition import Partition
from stream_er.relational.cooccurrence import context_graph
from stream_er.relational.frequencies import ALL_MENTIONS, rarities, word_array
from stream_er.relational.measures import Floats, NeighbourMeasure, WordMeasure
from stream_er.relational.quasi_clique import common_quasi_clique
from stream_er.relational.similarity import Similarity, attribute_similarity
from stream_er.relational.surroundings import Surroundings
from stream_er.relational.tables import Profile

Integers = NDArray[np.int64]

MAX_CLIQUE_VERTICES = 64
_DEGREE_SAMPLE = 32
_SLIGHT_CONTEXT = 25.0
"""Added to a context's squared length, so that agreeing on one common word is not complete agreement."""


class Entries(NamedTuple):
    """A sparse matrix."""

    rows: Integers
    columns: Integers
    values: Floats
    width: int


def pose(around: Surroundings, partition: Partition, clusters: Sequence[Sequence[int]]) -> Similarity:
    numbers, count = list(chain.from_iterable(clusters)), len(clusters)
    cluster_of = np.repeat(np.arange(count), [len(members) for members in clusters])
    profiles = around.profiles.require(numbers)
    candidates, attributes, doubted = _attributes(around, profiles, cluster_of, count)
    np.fill_diagonal(candidates, 0)
    neighbours = _neighbours(around, partition, numbers, cluster_of, count)
    with_words = np.bincount(cluster_of, [bool(profile.words) for profile in profiles], count).astype(float)
    words = None
    if around.config.context_share and np.count_nonzero(with_words) > 1:
        words = _words(word_vectors(around, profiles), cluster_of, with_words)
    return Similarity(around.config, candidates, attributes, doubted, neighbours, words, with_words)


def word_vectors(around: Surroundings, profiles: Sequence[Profile]) -> Entries:
    """A row for each mention, of length just under 1, with its context's words weighted by their rarity."""
    hashes, columns = np.unique(word_array(profiles), return_inverse=True)
    rows = np.repeat(np.arange(len(profiles)), [len(profile.words) // 4 for profile in profiles])
    values = np.array(rarities(around.tx, hashes.tolist(), ALL_MENTIONS))[columns]
    lengths = np.sqrt(np.bincount(rows, values**2, len(profiles)) + _SLIGHT_CONTEXT)
    return Entries(rows, columns, values / lengths[rows], len(hashes))


def neighbour_weight(around: Surroundings, partition: Partition, neighbour: int) -> float:
    """How much it says to share this mention's entity as a neighbour: 1 at most."""
    if around.config.measure == "adar-name":
        return 1 / (1 + 3 * around.namesakes(around.profiles[neighbour].signature))
    if around.config.measure == "adar":
        members = sorted(partition.members(partition.part_of(neighbour)))[-_DEGREE_SAMPLE:]
        degree = len(set(partition.parts_of(list(chain.from_iterable(around.neighbours(members))))))
        return 1 / math.log2(max(2, degree))
    return 1.0


def clique_size(around: Surroundings, names: Sequence[int]) -> int:
    """Of the largest quasi-clique common to two context graphs that share these names."""
    config = around.config
    # Both are superimposed on one base graph, so what they have in common is the context graph of the shared names.
    shared = context_graph(around.tx, sorted(set(names) - {0})[:MAX_CLIQUE_VERTICES])
    return len(common_quasi_clique(shared, shared, config.gamma, config.min_clique, config.clique_work).vertices)


def _attributes(around: Surroundings, profiles: Sequence[Profile], cluster_of: Integers, count: int) -> Floats:
    index: dict[int, int] = {}
    columns = np.array([index.setdefault(profile.signature, len(index)) for profile in profiles])
    pairs = np.zeros((3, len(index), len(index)))
    for signature, row in index.items():
        person = around.is_person(signature)
        for other, evidence in around.similar(signature).items():
            if (column := index.get(other)) is not None:
                similarity = attribute_similarity(around.log_odds(signature, other, evidence), evidence)
                pairs[:, row, column] = pairs[:, column, row] = 1, similarity, person * math.exp(-max(0, evidence))
    bearing = _dense(cluster_of, columns, None, count, len(index))
    return bearing @ pairs @ bearing.T


def _neighbours(
    around: Surroundings, partition: Partition, numbers: Sequence[int], cluster_of: Integers, count: int
) -> NeighbourMeasure:
    each = around.neighbours(numbers)
    near = list(chain.from_iterable(each))
    index: dict[int, int] = {}
    columns = [index.setdefault(part, len(index)) for part in partition.parts_of(near)]
    examples = list(dict(zip(columns, near, strict=True)).values())
    rows = np.repeat(cluster_of, [len(others) for others in each])
    return NeighbourMeasure(
        around.config,
        _dense(rows, np.array(columns, np.int64), None, count, len(index)),
        np.array([neighbour_weight(around, partition, number) for number in examples]),
        lambda shared: clique_size(around, [around.profiles[examples[column]].name for column in shared]),
    )


def _words(vectors: Entries, cluster_of: Integers, with_words: Floats) -> WordMeasure:
    """A word that only one mention has adds to nothing but that mention's own length, so it gets no column."""
    repeated = np.bincount(vectors.columns, minlength=vectors.width) > 1
    kept = repeated[vectors.columns]
    rows, values, count = cluster_of[vectors.rows[kept]], vectors.values[kept], len(with_words)
    sums = _dense(rows, (np.cumsum(repeated) - 1)[vectors.columns[kept]], values, count, int(repeated.sum()))
    return WordMeasure(sums @ sums.T + np.diag(with_words - np.bincount(rows, values**2, count)))


def _dense(rows: Integers, columns: Integers, values: Floats | None, height: int, width: int) -> Floats:
    return np.bincount(rows * width + columns, values, height * width).astype(float).reshape(height, width)
