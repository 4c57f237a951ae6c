"""Similarity of neighbourhoods, for all pairs of some clusters, kept up to date as they merge."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from stream_er.config.relational import RelationalConfig
from stream_er.relational.arrays import Floats

CliqueSize: TypeAlias = Callable[[Sequence[int]], int]

ENOUGH_IN_COMMON = 4
"""The K that divides a count of common neighbours, or of a quasi-clique's vertices besides the centre."""


class NeighbourMeasure:
    """The measures of Bhattacharya and Getoor. Adar's is Jaccard's with a weight for each neighbour."""

    def __init__(self, config: RelationalConfig, counts: Floats, weights: Floats, clique_size: CliqueSize) -> None:
        """`counts` has a row for each cluster and a column for each neighbour. `clique_size` takes columns."""
        self._measure, self._as_sets = config.measure, not config.frequencies
        self._clique_size = clique_size
        self._counts = np.minimum(counts, 1) if self._as_sets else counts
        self._weights = weights
        self.totals: Floats = self._counts @ weights
        if self._as_sets and self._measure != "quasi-clique":
            self._shared = (self._counts * weights) @ self._counts.T
        else:
            self._shared = np.array([self._shared_with(row) for row in range(len(counts))])

    def between(self, rows: slice) -> Floats:
        shared: Floats = self._shared[rows]
        if self._measure in ("common", "quasi-clique"):
            return np.minimum(shared / ENOUGH_IN_COMMON, 1.0)
        # One more in the union keeps a single, common neighbour from being complete agreement.
        return shared / (self.totals[rows, None] + self.totals - shared + 1)

    def merge(self, kept: int, absorbed: int) -> None:
        combine = np.maximum if self._as_sets else np.add
        self._counts[kept] = combine(self._counts[kept], self._counts[absorbed])
        self._counts[absorbed] = 0
        self.totals[kept] = self._counts[kept] @ self._weights
        self._shared[kept] = self._shared[:, kept] = self._shared_with(kept)

    def _shared_with(self, row: int) -> Floats:
        columns = np.flatnonzero(self._counts[row])
        common = np.minimum(self._counts[:, columns], self._counts[row, columns])
        shared: Floats = common @ self._weights[columns]
        if self._measure == "quasi-clique":
            for other in np.flatnonzero(shared).tolist():
                if other != row:
                    shared[other] = max(0, self._clique_size(columns[common[other] > 0].tolist()) - 1)
        return shared


class WordMeasure:
    """The cosine of two clusters' summed context vectors, less what any two clusters of their sizes would have."""

    def __init__(self, products: Floats, by_chance: Floats) -> None:
        self._products = np.array([products, products - by_chance])
        self.squares: Floats = products.diagonal() + 1e-12

    def between(self, rows: slice) -> Floats:
        cosines: Floats = np.maximum(self._products[1, rows], 0) / np.sqrt(self.squares[rows, None] * self.squares)
        return cosines

    def merge(self, kept: int, absorbed: int) -> None:
        self._products[:, kept] += self._products[:, absorbed]
        self._products[:, :, kept] += self._products[:, :, absorbed]
        self.squares[kept] = self._products[0, kept, kept] + 1e-12
