"""Solves each component once, with the stream's solvers and the budget of its second attempt."""

from typing import NamedTuple

import numpy as np

from stream_er.bulk.dataflow import grouped, runs_of
from stream_er.bulk.graph_rows import join_within, trees
from stream_er.config import Config
from stream_er.engine import kernels
from stream_er.engine.stats import Solve
from stream_er.solvers.heuristics.sparse import partition_graph
from stream_er.solvers.interface import Budget, Labels, Problem, Solution, Solver
from stream_er.solvers.registry import create_solver
from stream_er.store.spans import Integers, Spans
from stream_er.store.tables.entities import Doubt
from stream_er.store.tables.ties import EXCLUSIVE, SCORED, TIE, Ties

_WINDOW_SIZES = (2, 3, 6)
"""Of `solver.window`, in each pass over a component that is too large to be solved whole."""


class Solved(NamedTuple):
    labels: Labels
    """For each mention, the place of its entity's oldest."""
    doubts: dict[int, Doubt]
    """By label."""
    solves: list[Solve]


def solve_rows(rows: Spans, config: Config) -> Solved:
    """The own rows of whole components, or of pieces that were cut from one, in the order of their numbers."""
    count, ties = len(rows.begins), _ties(rows)
    components = kernels.connected_parts(ties, np.zeros(count, np.int64))
    order = components.argsort(kind="stable")
    ordered, solver = rows.of_places(order).gathered(), create_solver(config.solver)
    own_ties, bounds = _ties(ordered), (np.append(ordered.begins, len(ordered.data)) // TIE.itemsize).tolist()
    found, doubts, solves = np.zeros(count, np.int64), dict[int, Doubt](), list[Solve]()
    for first, own in runs_of(components[order]):
        if (size := own.stop - own.start) == 1:
            solves.append(Solve("closed-form", 1, True, 0.0))
            continue
        if size > config.solver.max_nodes:
            found[own], solve = (
                _in_windows(ordered.of_places(own).gathered(), solver, config),
                Solve("local-search", size, False, None),
            )
        else:
            solution = _whole(own_ties[bounds[own.start] : bounds[own.stop]], size, solver, config)
            gap = max(0.0, solution.bound - solution.objective)
            found[own], solve = solution.labels, Solve(solution.method, size, solution.optimal, gap)
        solves.append(solve)
        if not solve.optimal:
            doubts[first] = Doubt(solve.gap, retried=True)
    labels = np.empty(count, np.int64)
    labels[order] = found
    labels = kernels.connected_parts(ties, labels)
    # An entity that a cut has parted from what attracts it gets the stream's second attempt, once all is stored.
    holder, target, _ = kernels.locate(ties)
    cut = labels[holder[(target < 0) & (ties["kind"] == SCORED) & (ties["weight"] > 0)]]
    return Solved(labels, doubts | dict.fromkeys(cut.tolist(), Doubt(None)), solves)


def _whole(ties: Ties, size: int, solver: Solver, config: Config) -> Solution:
    start = np.arange(size) if size <= config.solver.window else _greedy(ties, config)
    problem = _problem(ties, size, config)
    solution = solver(problem, start, Budget(config.solver.work))
    return solution if solution.optimal else solver(problem, solution.labels, Budget(config.solver.idle_work))


def _in_windows(rows: Spans, solver: Solver, config: Config) -> Labels:
    """A greedy partition of all, and then a solve of each window of the entities that attract each other most."""
    ties, limits = _ties(rows), config.solver
    labels, (holder, target, _) = _greedy(ties, config), kernels.locate(ties)
    attracting = np.flatnonzero((target >= 0) & (ties["weight"] > 0))
    left, right, weights = holder[attracting], target[attracting], ties["weight"][attracting]
    for factor in _WINDOW_SIZES:
        largest = min(factor * limits.window, limits.max_nodes)
        # As much for each pair as the second attempt at the largest problem has.
        budget = Budget(max(limits.work, limits.idle_work * largest**2 // limits.max_nodes**2))
        labels = kernels.connected_parts(ties, labels)
        windows = _windows(labels, labels[left], labels[right], weights, largest)
        for _, own in grouped(windows[labels]):
            if 1 < len(own) <= largest:
                problem = _problem(_ties(rows.of_places(own).gathered()), len(own), config)
                labels[own] = own[solver(problem, own.searchsorted(labels[own]), budget).labels]
    return labels


def _windows(labels: Labels, left: Labels, right: Labels, weights: np.ndarray, largest: int) -> Integers:
    """By label. Entities are joined in the order of their attraction for each pair of the smaller one."""
    across, count = left != right, len(labels)
    codes, places = np.unique((np.minimum(left, right) * count + np.maximum(left, right))[across], return_inverse=True)
    (one, other), sizes = np.divmod(codes, count), np.bincount(labels, minlength=count)
    order = np.argsort(-np.bincount(places, weights[across]) / np.minimum(sizes[one], sizes[other]), kind="stable")
    forest = -np.maximum(sizes, 1)
    join_within(forest, one[order], other[order], largest)
    return trees(forest)


def _greedy(ties: Ties, config: Config) -> Labels:
    holder, target, coverage = kernels.locate(ties)
    edges, is_claim = np.flatnonzero(target >= 0), ties["kind"] == EXCLUSIVE
    claimants, claims = holder[is_claim], np.unique(ties["other"][is_claim], return_inverse=True)[1]
    sources = np.full(count := len(coverage), -1)
    sources[claimants] = claims
    weights, unscored = ties["weight"][edges], config.matching.unscored
    labels = partition_graph(count, holder[edges], target[edges], weights, unscored, coverage, sources)
    # That heeds one claim of each mention, and some have both a group and a source.
    rivals = np.delete(claimants, np.unique(labels[claimants] * len(ties) + claims, return_index=True)[1])
    labels[rivals] = count + rivals
    return np.unique(labels, return_inverse=True)[1]


def _problem(ties: Ties, size: int, config: Config) -> Problem:
    """With no must-link and nothing contracted, each mention is a node."""
    alone, free = np.arange(size), np.full(size, kernels.FREE)
    return Problem(*kernels.pose(ties, alone, free, config.matching.unscored)[:2])


def _ties(rows: Spans) -> Ties:
    """Of rows that lie end to end."""
    return np.frombuffer(rows.data, TIE)
