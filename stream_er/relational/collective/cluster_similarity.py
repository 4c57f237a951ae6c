"""The similarity of clusters: (1 - α)·attribute + α·relational (Bhattacharya and Getoor, 2007).

It departs from the paper in three ways. Attribute similarity is discounted by the name's ambiguity, so that one
threshold serves rare and common names. The words of the context count as relations. And two clusters that each
have much context are suspected of being two people, so they need some of it in common.
"""

from dataclasses import dataclass

import numpy as np

from stream_er.config.relational import RelationalConfig
from stream_er.relational.arrays import Floats
from stream_er.relational.collective.neighbourhood_measures import NeighbourMeasure, WordMeasure

_SELDOM, _HALF_SUSPECT = 2.0, 7.0
"""Up to _SELDOM observations raise no suspicion, and _HALF_SUSPECT more raise half of it."""


@dataclass
class ClusterSimilarity:
    """Each matrix has a row and a column for each cluster, and adds up over pairs of their mentions."""

    config: RelationalConfig
    candidates: Floats
    """The pairs that might be one entity, each with its weight in the average."""
    attributes: Floats
    doubted: Floats
    """The candidates that have only a person's name to go by."""
    neighbours: NeighbourMeasure
    words: WordMeasure | None
    with_words: Floats
    """For each cluster, the mentions that have any."""

    def between(self, rows: slice) -> Floats:
        """Of these clusters with every cluster; -inf where two are no candidates."""
        alpha, share, candidates = self.config.alpha, self.config.context_share, self.candidates[rows]
        relational = self.neighbours.between(rows)
        if self.words:
            relational = (1 - share) * relational + share * self.words.between(rows)
        attributes = self.attributes[rows]
        if alpha:
            attributes = attributes - self._suspicion(rows) * self.doubted[rows]
        similarity = (1 - alpha) * attributes / np.maximum(candidates, 1e-12) + alpha * relational
        similarity[candidates == 0] = -np.inf
        return similarity

    def merge(self, kept: int, absorbed: int) -> None:
        for matrix in (self.candidates, self.attributes, self.doubted):
            matrix[kept] += matrix[absorbed]
            matrix[:, kept] = matrix[kept]
        self.candidates[absorbed] = self.candidates[:, absorbed] = self.candidates[kept, kept] = 0
        self.with_words[kept] += self.with_words[absorbed]
        self.neighbours.merge(kept, absorbed)
        if self.words:
            self.words.merge(kept, absorbed)

    def _suspicion(self, rows: slice) -> Floats:
        """Grows with the independent observations of the smaller side. Copies of one text are one observation."""
        seen = self.with_words**2 / self.words.squares if self.words else self.neighbours.totals
        often = np.maximum(np.minimum(seen[rows, None], seen) - _SELDOM, 0.0)
        suspicion: Floats = self.config.suspicion * often / (often + _HALF_SUSPECT)
        return suspicion
