"""How much single mentions would add to each of a few entities: the objective, read locally."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stream_er.engine import kernels
from stream_er.view import View


class Surroundings:
    """Some entities, with the ties among all their members."""

    def __init__(self, view: View, entities: Sequence[int]) -> None:
        groups = view.members_of_each(entities)
        self.members = [number for members in groups for number in members]
        self.parts = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        """For each member, the place of its entity in the list."""
        self.ties = view.ties(self.members)
        self._count = len(groups)
        self._unscored = view.settings.config.matching.unscored

    def attraction(self, rows: Sequence[int]) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """For these members, the weight to each entity, and how many mentions must move with each.

        A member counts together with those that are must-linked to it. -inf means that it may not join.
        """
        supernodes = self.parts.copy()
        supernodes[list(rows)] = kernels.FREE
        weights, sizes, _, node_of = kernels.pose(self.ties, self.parts, supernodes, self._unscored)
        part_of_node = np.empty(len(sizes), np.int64)
        part_of_node[node_of] = self.parts
        nodes = node_of[list(rows)]
        return np.stack([weights[nodes][:, part_of_node == p].sum(axis=1) for p in range(self._count)], 1), sizes[nodes]

    def between(self, left: int, right: int) -> float:
        """The weight between two of the entities, by their places."""
        weights, _, _, node_of = kernels.pose(self.ties, self.parts, self.parts, self._unscored)
        first_rows = np.searchsorted(self.parts, [left, right])
        return float(weights[tuple(node_of[first_rows])])
