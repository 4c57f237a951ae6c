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
from stream_er.relational.similarity import Similarity
from stream_er.relational.surroundings import Surroundings
from stream_er.relational.tables import Profile

Integers = NDArray[np.int64]

MAX_CLIQUE_VERTICES = 64
_DEGREE_SAMPLE = 32
_PER_NAMESAKE = 3
"""In `adar-name`, a neighbour counts half once a third of a namesake is expected for it."""
_SLIGHT_CONTEXT = 25.0
"""Added to a context's squared length, so that agreeing on one common word is not complete agreement."""


class WordVectors(NamedTuple):
    """A sparse matrix with a row for each mention. Words that only one has make none alike, and are left out."""

    rows: Integers
    columns: Integers
    values: Floats
    width: int
    by_chance: Floats
    """For each row, its expected product with that of any stored mention."""


def pose(around: Surroundings, partition: Partition, clusters: Sequence[Sequence[int]]) -> Similarity:
    numbers, count = list(chain.from_iterable(clusters)), len(clusters)
    cluster_of = np.repeat(np.arange(count), [len(members) for members in clusters])
    profiles = around.profiles.require(numbers)
    candidates, attributes, doubted = _attributes(around, profiles, cluster_of, count)
    np.fill_diagonal(candidates, 0)
    neighbours = _neighbours(around, partition, numbers, cluster_of, count)
    contexts = around.contexts(numbers)
    with_words = np.bincount(cluster_of, list(map(bool, contexts)), count).astype(float)
    words = None
    if around.config.context_share and np.count_nonzero(with_words) > 1:
        words = _words(word_vectors(around, contexts), cluster_of, with_words)
    return Similarity(around.config, candidates, attributes, doubted, neighbours, words, with_words)


def word_vectors(around: Surroundings, contexts: Sequence[bytes]) -> WordVectors:
    """Words are weighted by their rarity, and a whole row has a length of just under 1."""
    hashes, columns, counts = np.unique(word_array(contexts), return_inverse=True, return_counts=True)
    rows = np.repeat(np.arange(len(contexts)), [len(context) // 4 for context in contexts])
    rarity = rarities(around.tx, hashes.tolist(), ALL_MENTIONS)[columns]
    values = rarity / np.sqrt(np.bincount(rows, rarity**2, len(contexts)) + _SLIGHT_CONTEXT)[rows]
    by_chance = np.bincount(rows, values**2 * np.exp(-rarity), len(contexts)).astype(float)
    kept, renumbered = counts[columns] > 1, np.cumsum(counts > 1) - 1
    return WordVectors(rows[kept], renumbered[columns[kept]], values[kept], int((counts > 1).sum()), by_chance)


def neighbour_weight(around: Surroundings, partition: Partition, neighbour: int) -> float:
    """How much it says to share this mention's entity as a neighbour: 1 at most."""
    if around.config.measure == "adar-name":
        return 1 / (1 + _PER_NAMESAKE * around.namesakes(around.profiles[neighbour].signature))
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
    found = [
        (row, index[other], *terms)
        for key, row in index.items()
        for other, terms in around.likeness(key)
        if other in index
    ]
    table, pairs = np.array(found).reshape(-1, 5).T, np.zeros((3, len(index), len(index)))
    ours, theirs = table[:2].astype(np.int64)
    pairs[:, ours, theirs] = pairs[:, theirs, ours] = table[2:]
    bearing = _dense(cluster_of, columns, None, count, len(index))
    return bearing @ pairs @ bearing.T


def _neighbours(
    around: Surroundings, partition: Partition, numbers: Sequence[int], cluster_of: Integers, count: int
) -> NeighbourMeasure:
    each = around.neighbours(numbers)
    near = list(chain.from_iterable(each))
    parts = np.array(partition.parts_of(near), np.int64)
    _, examples, columns = np.unique(parts, return_index=True, return_inverse=True)
    weights = np.ones(len(examples))
    if around.config.measure.startswith("adar"):
        weights[:] = [neighbour_weight(around, partition, near[place]) for place in examples.tolist()]
    return NeighbourMeasure(
        around.config,
        _dense(np.repeat(cluster_of, list(map(len, each))), columns, None, count, len(examples)),
        weights,
        lambda shared: clique_size(around, [around.profiles[near[examples[column]]].name for column in shared]),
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
