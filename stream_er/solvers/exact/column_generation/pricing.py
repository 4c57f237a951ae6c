"""Pricing: the search for columns that are worth more than their members' prices."""

import math
from typing import NamedTuple

import numpy as np

from stream_er.solvers.allowance import Allowance
from stream_er.solvers.exact.column_generation.subsets import Prices, Sets, improve_sets, search_order, search_sets
from stream_er.solvers.partition_kernels import Nodes, Weights, restrict

_BATCH = 64
_CALL_WORK = 30


class Proof(NamedTuple):
    """No partition weighs more than `bound`, as these prices show."""

    bound: float
    prices: Prices
    searched: list[tuple[Nodes, Weights]]
    """Each neighbourhood in the order of its search, and the bounds that the search left."""


def ranked_neighbourhoods(weights: Weights) -> Sets:
    """For each node, itself and the nodes of higher rank that it may join. Rank rises with the number of those."""
    allowed = np.isfinite(weights)
    rank = np.argsort(np.argsort(allowed.sum(axis=1), kind="stable"))
    neighbourhoods: Sets = allowed & (rank >= rank[:, None])
    return neighbourhoods


def non_dominated(neighbourhoods: Sets) -> list[Nodes]:
    """Those that lie in no other. Every column lies in one of them."""
    counts = neighbourhoods.astype(np.float32)
    within = counts @ counts.T == counts.sum(axis=1)[:, None]
    return [np.flatnonzero(row) for row in neighbourhoods[within.sum(axis=1) == 1]]


class Pricing:
    """Where the paper prices by QPBO and by a MILP, this flips nodes and searches by branch and bound."""

    def __init__(self, weights: Weights, tolerance: float, wanted: int) -> None:
        self._weights = weights
        self._finite = np.maximum(weights, -2 * np.maximum(weights, 0).sum(axis=1).max())
        self._tolerance = tolerance / len(weights)
        self._wanted = wanted
        self._ranked = ranked_neighbourhoods(weights)
        self._neighbourhoods = non_dominated(self._ranked)
        self._random = np.random.default_rng(0)

    def heuristic(self, prices: Prices, used: list[Nodes], allowance: Allowance) -> list[Nodes]:
        """Grows a column from each node in its neighbourhood, and forces nodes into and out of the `used` columns.

        The pricing is partial: it stops once it has enough.
        """
        n = len(prices)
        alone = np.eye(n, dtype=np.bool_)
        starts = np.zeros((len(used), n), np.bool_)
        for row, members in zip(starts, used, strict=True):
            row[members] = True
        forced = alone[self._random.integers(n, size=2 * len(used))]
        sets = np.concatenate([alone, starts, np.tile(starts, (2, 1)) ^ forced])
        fixed = np.concatenate([alone | ~self._ranked, np.zeros_like(starts), forced])
        order = self._random.permutation(len(sets))
        found: dict[bytes, Nodes] = {}
        for begin in range(0, len(order), _BATCH):
            rows = order[begin : begin + _BATCH]
            batch = sets[rows]
            with allowance.steps() as steps_left:
                improve_sets(self._finite, prices, batch, fixed[rows], steps_left)
            allowance.spend(3 * _CALL_WORK)
            profits = ((batch @ self._finite / 2 - prices) * batch).sum(axis=1)
            found.update((row.tobytes(), np.flatnonzero(row)) for row in batch[profits > self._tolerance])
            if len(found) >= self._wanted or not allowance.work:
                break
        return list(found.values())[: self._wanted]

    def exact(self, prices: Prices, allowance: Allowance) -> tuple[list[Nodes], Proof | None]:
        """Profitable columns, with a proof if each neighbourhood was searched to its end."""
        found: list[Nodes] = []
        searched = []
        greatest = 0.0
        for neighbourhood in self._neighbourhoods:
            if len(found) >= self._wanted:
                return found, None
            nodes = search_order(self._weights, prices, neighbourhood)
            searched.append((nodes, np.zeros((len(nodes) + 1, 2))))
            columns, profit = self._search(*searched[-1], prices, self._tolerance, self._wanted, allowance)
            found += columns
            if profit == math.inf:
                return found, None
            greatest = max(greatest, profit)
        return found, Proof(float(prices.sum()) + greatest * (len(prices) // 2), prices, searched)

    def near(self, proof: Proof, slack: float, most: int, allowance: Allowance) -> list[Nodes] | None:
        """Every column that falls short of its prices by less than `slack`. None if they are too many to list."""
        found: dict[bytes, Nodes] = {}
        for nodes, dolls in proof.searched:
            columns, profit = self._search(nodes, dolls, proof.prices, -slack, most, allowance)
            found.update((members.tobytes(), members) for members in columns)
            if profit == math.inf or len(found) > most:
                return None
        return list(found.values())

    def _search(
        self, nodes: Nodes, dolls: Weights, prices: Prices, floor: float, room: int, allowance: Allowance
    ) -> tuple[list[Nodes], float]:
        sets = np.empty((room, len(nodes)), np.bool_)
        with allowance.steps() as steps_left:
            count, profit = search_sets(restrict(self._weights, nodes), prices[nodes], dolls, floor, sets, steps_left)
        if floor < 0 and profit == math.inf:
            return [], profit
        allowance.spend(_CALL_WORK + len(nodes) ** 2 / 200 + 3 * min(count, room))
        return [np.sort(nodes[row]) for row in sets[:count]], profit
