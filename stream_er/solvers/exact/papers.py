"""The papers' two methods as solvers: each starts from the current entities and does the work itself."""

import numpy as np

from stream_er.config.solver import SolverConfig
from stream_er.solvers.allowance import MOST_WORK, Allowance
from stream_er.solvers.heuristics.local_search import search
from stream_er.solvers.heuristics.perturbation import perturb
from stream_er.solvers.incumbent import Incumbent
from stream_er.solvers.interface import Budget, Labels, Problem, Solution
from stream_er.solvers.partition_kernels import Weights, positive_components
from stream_er.solvers.quick import ALWAYS_EXACT, note_cycle_bound, solve_quickly

_METHOD_SHARE = 0.9


def solve_by_paper(config: SolverConfig, problem: Problem, start: Labels, budget: Budget) -> Solution:
    """Local search and the cycle bound step in only where the method proves nothing, and then take the credit."""
    weights = problem.weights
    if not positive_components(weights)[1]:
        return solve_quickly(weights, start, 0)
    work = MOST_WORK if len(start) <= ALWAYS_EXACT else max(budget.work, config.least_work)
    allowance = Allowance(work, budget.deadline)
    best = Incumbent(weights, _repair(weights, start))
    if config.name == "clique-packing":
        from stream_er.solvers.exact.clique_packing import above_threshold, pack_cliques

        pack_cliques(best, config, allowance.share(_METHOD_SHARE))
        weights = above_threshold(weights, config)
    else:
        from stream_er.solvers.exact.column_generation.generation import generate_columns

        generate_columns(best, config, allowance.share(_METHOD_SHARE))
    if best.proven:
        return best.solution(config.name)

    allowance = Allowance(max(allowance.work, (1 - _METHOD_SHARE) * work), budget.deadline)
    with allowance.share(0.25).steps() as steps_left:
        found = Incumbent(weights, search(weights, best.labels, best.positive, steps_left))
    best.offer(found.labels)
    note_cycle_bound(best, allowance.share(0.25))
    if not best.proven:
        perturb(found, allowance, patience=10 * len(start))
        best.offer(found.labels)
    return best.solution("cycle-bound" if best.proven else "local-search")


def _repair(weights: Weights, start: Labels) -> Labels:
    """Takes out of its part, last first, each node that is in a forbidden pair there."""
    labels = start.copy()
    clashes = np.isinf(weights) & (start[:, None] == start)
    for node in np.flatnonzero(clashes.any(axis=1))[::-1]:
        if clashes[node].any():
            labels[node] = len(start) + node
            clashes[:, node] = False
    return labels
