"""The papers' two methods as solvers: each starts from the current entities and does the work itself."""

from collections.abc import Callable

import numpy as np

from stream_er.config.solver import SolverConfig
from stream_er.solvers.allowance import MOST_WORK, Allowance
from stream_er.solvers.incumbent import Incumbent
from stream_er.solvers.interface import Budget, Labels, Problem, Solution
from stream_er.solvers.local_search import search
from stream_er.solvers.partition import Weights, positive_components
from stream_er.solvers.perturbation import perturb
from stream_er.solvers.quick import ALWAYS_EXACT, note_cycle_bound, solve_quickly

_SEARCH_SHARE = 0.1


def solve_by_cliques(config: SolverConfig, problem: Problem, start: Labels, budget: Budget) -> Solution:
    def method(best: Incumbent, allowance: Allowance) -> bool:
        from stream_er.solvers.clique_packing import pack_cliques

        return pack_cliques(best, config, allowance)

    return _solve(method, "clique-packing", config, problem.weights, start, budget)


def solve_by_columns(config: SolverConfig, problem: Problem, start: Labels, budget: Budget) -> Solution:
    def method(best: Incumbent, allowance: Allowance) -> bool:
        from stream_er.solvers.columns.generation import generate_columns

        generate_columns(best, config, allowance)
        return best.proven

    return _solve(method, "column-generation", config, problem.weights, start, budget)


def _solve(
    method: Callable[[Incumbent, Allowance], bool],
    name: str,
    config: SolverConfig,
    weights: Weights,
    start: Labels,
    budget: Budget,
) -> Solution:
    """Local search and the cycle bound step in only where the method leaves its work unfinished."""
    if not positive_components(weights)[1]:
        return solve_quickly(weights, start, 0)
    work = MOST_WORK if len(start) <= ALWAYS_EXACT else max(budget.work, config.least_work)
    allowance = Allowance(work, budget.deadline)
    best = Incumbent(weights, _repair(weights, start))
    finished = method(best, allowance.share(1 - _SEARCH_SHARE))
    if not finished:
        with allowance.share(0.5).fuel() as fuel:
            best.offer(search(weights, best.labels, best.positive, fuel))
        perturb(best, allowance.share(0.5), patience=10 * len(start))
    if not best.proven:
        note_cycle_bound(best, allowance)
    return best.solution(name)


def _repair(weights: Weights, start: Labels) -> Labels:
    """Takes out of its part, last first, each node that is in a forbidden pair there."""
    labels = start.copy()
    clashes = np.isinf(weights) & (start[:, None] == start)
    for node in np.flatnonzero(clashes.any(axis=1))[::-1]:
        if clashes[node].any():
            labels[node] = len(start) + node
            clashes[:, node] = False
    return labels
