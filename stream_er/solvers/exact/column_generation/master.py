"""The restricted master problem of F-MWSP: a fractional packing of the columns so far, on a GLOP kept warm.

The paper minimises a cost over ordered pairs. Here weight is maximised, so its figures are -2 times ours.
"""

import math
from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.linear_solver import pywraplp

from stream_er.config.solver import Inequalities
from stream_er.solvers.allowance import Allowance
from stream_er.solvers.exact.column_generation.subsets import Prices
from stream_er.solvers.partition_kernels import Nodes, Weights, restrict

_EPSILON = 1e-6
"""The paper's ε, as a share of the largest weight."""


class Column(NamedTuple):
    """A possible entity. Taking members out of it loses no more than the sum of their `removal` bounds (Ξ)."""

    members: Nodes
    weight: float
    removal: list[float]


def make_column(weights: Weights, members: Nodes) -> Column:
    inside = restrict(weights, members)
    removal = np.maximum(np.maximum(inside, inside / 2).sum(axis=1), 0)
    return Column(members, float(inside.sum()) / 2, removal.tolist())


class Relaxation(NamedTuple):
    value: float
    shares: NDArray[np.float64]
    prices: Prices


def _price(rows: list[pywraplp.Constraint]) -> float:
    """The sum of the paper's duals of one node, which are the rises from each row's dual to the next."""
    return sum(max(high - low, 0.0) for low, high in pairwise([0.0, *(row.dual_value() for row in rows)]))


class Master:
    """A node may be in several chosen columns if it pays for its removal, which bounds its price.

    It has one row for each of its `steps`: the thresholds to which its removal bounds are rounded up. Varying
    inequalities have the largest threshold alone, and flexible ones `thresholds` more.
    """

    def __init__(self, weights: Weights, inequalities: Inequalities, thresholds: int) -> None:
        self.columns: list[Column] = []
        self.overlaps = inequalities != "none"
        self.steps: list[list[float]] = [[] for _ in weights]
        self._thresholds = thresholds if inequalities == "flexible" else 0
        self._unit = float(weights.max())
        self._variables: list[pywraplp.Variable] = []
        self._rebuild_at = 0

    def level(self, node: int, removal: float) -> int:
        """The place of the node's first threshold that covers this removal bound."""
        return bisect_left(self.steps[node], removal)

    def fees(self, node: int) -> list[float]:
        """What each row charges for an overlap. They add up to the thresholds, plus ε."""
        return [high - low for low, high in pairwise([-_EPSILON * self._unit, *self.steps[node]])]

    def solve(self, allowance: Allowance) -> Relaxation | None:
        """Takes in the columns appended since the last call. None if the allowance or the precision runs out."""
        if len(self.columns) >= self._rebuild_at:
            self._rebuild()
            allowance.spend(5 * self._entries)
        for column in self.columns[len(self._variables) :]:
            self._add(column)
            allowance.spend(20 + 2 * len(column.members))
        pivot_work = 1 + self._entries / 250
        self._lp.SetSolverSpecificParametersAsString(
            f"use_preprocessing:false use_scaling:false max_number_of_iterations:{int(allowance.work / pivot_work)}"
        )
        if allowance.seconds < math.inf:
            self._lp.SetTimeLimit(int(1000 * allowance.seconds) + 1)
        status = self._lp.Solve()
        allowance.spend(100 + self._entries / 8)
        if status != pywraplp.Solver.OPTIMAL:
            return None
        allowance.spend(self._lp.iterations() * pivot_work)
        prices = np.array([_price(rows) for rows in self._rows], np.float64)
        shares = np.array([variable.solution_value() for variable in self._variables])
        return Relaxation(self._lp.Objective().Value() * self._unit, shares, np.maximum(prices, 0) * self._unit)

    def _rebuild(self) -> None:
        """Spreads the thresholds evenly over the removal bounds seen. Between rebuilds only the largest moves."""
        seen: list[set[float]] = [set() for _ in self.steps]
        for column in self.columns:
            for node, removal in zip(column.members.tolist(), column.removal, strict=True):
                seen[node].add(removal)
        count = self._thresholds + 1
        for node, values in enumerate(seen):
            ranked = sorted(values) or [0.0]
            self.steps[node] = sorted({ranked[math.ceil(k * len(ranked) / count) - 1] for k in range(1, count + 1)})

        self._lp = pywraplp.Solver.CreateSolver("GLOP")
        self._objective = self._lp.Objective()
        self._objective.SetMaximization()
        self._top_slacks: dict[int, pywraplp.Variable] = {}
        self._rows = [self._rows_of(node) for node in range(len(self.steps))]
        self._variables = []
        self._entries = 4 * sum(map(len, self.steps))
        self._rebuild_at = 3 * len(self.columns) if self._thresholds else 2**62

    def _rows_of(self, node: int) -> list[pywraplp.Constraint]:
        """In the paper a column is in the row of its threshold and in all below. Here it is in its own alone, and each
        row hands its load down: one unit free, the rest at a fee. The LP is the same, and far sparser.
        """
        rows: list[pywraplp.Constraint] = []
        for fee in self.fees(node):
            row = self._lp.Constraint(-math.inf, 0 if rows else 1)
            carriers = [self._lp.NumVar(0, 1, "")] if rows else []
            if self.overlaps:
                self._top_slacks[node] = slack = self._lp.NumVar(0, math.inf, "")
                self._objective.SetCoefficient(slack, -fee / self._unit)
                carriers.append(slack)
            for carrier in carriers:
                row.SetCoefficient(carrier, -1)
                if rows:
                    rows[-1].SetCoefficient(carrier, 1)
            rows.append(row)
        return rows

    def _add(self, column: Column) -> None:
        variable = self._lp.NumVar(0, math.inf, "")
        self._variables.append(variable)
        self._objective.SetCoefficient(variable, column.weight / self._unit)
        for node, removal in zip(column.members.tolist(), column.removal, strict=True):
            if removal > self.steps[node][-1]:
                self.steps[node][-1] = removal
                if self.overlaps:
                    self._objective.SetCoefficient(self._top_slacks[node], -self.fees(node)[-1] / self._unit)
            self._rows[node][self.level(node, removal)].SetCoefficient(variable, 1)
        self._entries += len(column.members)
