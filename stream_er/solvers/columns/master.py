"""The restricted master problem of F-MWSP: a fractional packing of the columns so far, on a GLOP kept warm.

The paper minimises a cost over ordered pairs. Here weight is maximised, so its figures are -2 times ours.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.linear_solver import pywraplp

from stream_er.config.solver import Inequalities
from stream_er.solvers.allowance import Allowance
from stream_er.solvers.columns.subsets import Prices
from stream_er.solvers.partition import Nodes, Weights, restrict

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
        steps = self.steps[node]
        return [high - low for low, high in zip([-_EPSILON * self._unit, *steps], steps, strict=False)]

    def solve(self, allowance: Allowance) -> Relaxation | None:
        """Takes in the columns appended since the last call. None if the allowance or the precision runs out."""
        if len(self.columns) >= self._rebuild_at:
            self._rebuild()
        for column in self.columns[len(self._variables) :]:
            allowance.spend(20 + 2 * self._add(column))
        pivot_work = 1 + self._entries / 500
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
        prices = np.array([sum(row.dual_value() for row in rows) for rows in self._rows], np.float64)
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
        self._rows = [[self._lp.Constraint(-math.inf, 1) for _ in steps] for steps in self.steps]
        self._top_slacks = {}
        for node, rows in enumerate(self._rows if self.overlaps else []):
            for row, fee in zip(rows, self.fees(node), strict=True):
                self._top_slacks[node] = slack = self._lp.NumVar(0, math.inf, "")
                row.SetCoefficient(slack, -1)
                self._objective.SetCoefficient(slack, -fee / self._unit)
        self._variables = []
        self._entries = 0
        self._rebuild_at = 3 * len(self.columns) if self._thresholds else 2**62

    def _add(self, column: Column) -> int:
        variable = self._lp.NumVar(0, math.inf, "")
        self._variables.append(variable)
        self._objective.SetCoefficient(variable, column.weight / self._unit)
        entries = 0
        for node, removal in zip(column.members.tolist(), column.removal, strict=True):
            if removal > self.steps[node][-1]:
                self.steps[node][-1] = removal
                if self.overlaps:
                    self._objective.SetCoefficient(self._top_slacks[node], -self.fees(node)[-1] / self._unit)
            for row in self._rows[node][: self.level(node, removal) + 1]:
                row.SetCoefficient(variable, 1)
                entries += 1
        self._entries += entries
        return entries
