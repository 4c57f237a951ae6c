"""The decisions that clustering takes, whatever the threshold: the merges of an average-linkage dendrogram.

Two groups are joined if the mean weight between them is above zero. So it is that mean which labels must put right,
and not the weight of a pair that the rest of its entity outvotes anyway.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from stream_er.learning.sample import Pairs
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.priors import MAX_WEIGHT

_ROUNDS = 80
_TIED = 0.5
"""Weights this close are taken in a random order, which lets many merges happen in one round."""
_SOURCE_BITS = 62


class Merges(NamedTuple):
    edges: sparse.csr_matrix
    """A line for each merge, which averages over the compared pairs that it joins."""
    weights: Array
    """Their mean weight, with its share of what the pairs that were never compared cost."""
    sizes: Array
    """Of the two groups."""

    def typical(self, merge: int, weights: Array) -> int:
        """The pair that stands for a merge. Its best pair may be one with a stray member of either group."""
        joined = self.edges.indices[self.edges.indptr[merge] : self.edges.indptr[merge + 1]]
        return int(joined[np.abs(weights[joined] - weights[joined].mean()).argmin()])


def merges_of(pairs: Pairs, weights: Array) -> Merges:
    """Groups that are each other's best partner merge, round by round. `weights` need not be within MAX_WEIGHT."""
    sample, chance = pairs.sample, np.random.default_rng(0)
    count, unscored = len(sample.mentions), max(sample.config.unscored, -MAX_WEIGHT)
    capped = np.clip(weights, -MAX_WEIGHT, MAX_WEIGHT)
    mass, sizes = pairs.coverage(capped), np.ones(count, np.int64)
    sources = np.where(sample.sources >= 0, 1 << sample.sources % _SOURCE_BITS, 0)
    # Every pair is charged as if it were never compared, so each edge gets that charge back.
    gains = np.where(pairs.allowed, capped - unscored * mass[pairs.left] * mass[pairs.right], -np.inf)
    open_edges, groups, merge_of_edge = np.arange(len(weights)), np.arange(count), np.full(len(weights), -1)
    found_weights, found_sizes, made = [np.zeros(0)], [np.zeros((0, 2), np.int64)], 0
    for _ in range(_ROUNDS):
        ends = groups[pairs.left[open_edges]], groups[pairs.right[open_edges]]
        codes, link = np.unique(np.minimum(*ends) * count + np.maximum(*ends), return_inverse=True)
        (one, other), edges = np.divmod(codes, count), np.bincount(link)
        mean = (np.bincount(link, gains[open_edges]) + unscored * mass[one] * mass[other]) / edges
        # Where all the pairs are past the cap, it matters how far.
        beyond = np.bincount(link, weights[open_edges] - capped[open_edges]) / edges
        mean += beyond * (np.abs(np.bincount(link, capped[open_edges])) == MAX_WEIGHT * edges)
        possible = np.isfinite(mean) & (sources[one] & sources[other] == 0)
        rank = np.where(possible, np.minimum(mean, MAX_WEIGHT) + _TIED * chance.random(len(mean)), -np.inf)
        best = np.full(count, -np.inf)
        for end in (one, other):
            np.maximum.at(best, end, rank)
        chosen = np.flatnonzero(possible & (rank == best[one]) & (rank == best[other]))
        if not len(chosen):
            break
        numbers, heirs = np.full(len(codes), -1), np.arange(count)
        numbers[chosen], made = made + np.arange(len(chosen)), made + len(chosen)
        merge_of_edge[open_edges] = numbers[link]
        one, other = one[chosen], other[chosen]
        found_weights.append(mean[chosen])
        found_sizes.append(np.column_stack((sizes[one], sizes[other])))
        heirs[other] = one
        for totals in (mass, sizes, sources):
            totals[one] += totals[other]
        groups, open_edges = heirs[groups], open_edges[numbers[link] < 0]
    joined = np.flatnonzero(merge_of_edge >= 0)
    lines = merge_of_edge[joined]
    averaging = sparse.csr_matrix((1 / np.bincount(lines)[lines], (lines, joined)), (made, len(weights)))
    return Merges(averaging, np.concatenate(found_weights), np.concatenate(found_sizes))
