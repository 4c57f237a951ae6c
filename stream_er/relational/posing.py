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
_SLIGHT_CONTEXT = 25.0
"""Added to a context's squared length, so that agreeing on one common word is not complete agreement."""


class Entries(NamedTuple):
    """A sparse matrix."""

    rows: Integers
    columns: Integers
    values: Floats
    width: int

    def repeated(self) -> "Entries":
        """Without the columns that have one entry, and so make no two rows alike."""
        wanted = np.bincount(self.columns, minlength=self.width) > 1
        kept = wanted[self.columns]
        renumbered = np.cumsum(wanted) - 1
        return Entries(self.rows[kept], renumbered[self.columns[kept]], self.values[kept], int(wanted.sum()))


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
        words = _words(word_vectors(around, contexts).repeated(), cluster_of, with_words)
    return Similarity(around.config, candidates, attributes, doubted, neighbours, words, with_words)


def word_vectors(around: Surroundings, contexts: Sequence[bytes]) -> Entries:
    """A row for each mention, of length just under 1, with its context's words weighted by their rarity."""
    hashes, columns = np.unique(word_array(contexts), return_inverse=True)
    rows = np.repeat(np.arange(len(contexts)), [len(context) // 4 for context in contexts])
    values = rarities(around.tx, hashes.tolist(), ALL_MENTIONS)[columns]
    lengths = np.sqrt(np.bincount(rows, values**2, len(contexts)) + _SLIGHT_CONTEXT)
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
    found = [(row, index[other], *terms) for key, row in index.items() for other, terms in around.likeness(key) if other in index]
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
    index: dict[int, int] = {}
    columns = [index.setdefault(part, len(index)) for part in partition.parts_of(near)]
    examples = list(dict(zip(columns, near, strict=True)).values())
    weighted = around.config.measure.startswith("adar")
    rows = np.repeat(cluster_of, [len(others) for others in each])
    return NeighbourMeasure(
        around.config,
        _dense(rows, np.array(columns, np.int64), None, count, len(index)),
        np.array([neighbour_weight(around, partition, number) for number in examples]) if weighted else np.ones(len(index)),
        lambda shared: clique_size(around, [around.profiles[examples[column]].name for column in shared]),
    )


def _words(vectors: Entries, cluster_of: Integers, with_words: Floats) -> WordMeasure:
    """What the repeated words leave of a mention's length of 1 is its own, and goes on the diagonal."""
    rows, count = cluster_of[vectors.rows], len(with_words)
    sums = _dense(rows, vectors.columns, vectors.values, count, vectors.width)
    return WordMeasure(sums @ sums.T + np.diag(with_words - np.bincount(rows, vectors.values**2, count)))


def _dense(rows: Integers, columns: Integers, values: Floats | None, height: int, width: int) -> Floats:
    return np.bincount(rows * width + columns, values, height * width).astype(float).reshape(height, width)
