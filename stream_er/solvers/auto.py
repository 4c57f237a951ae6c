"""`auto`: climbs a ladder of methods, cheapest first, and stops at the first proof."""

import numpy as np

from stream_er.config.solver import SolverConfig
from stream_er.solvers.allowance import Allowance
from stream_er.solvers.incumbent import Incumbent
from stream_er.solvers.interface import Budget, Labels, Problem, Solution
from stream_er.solvers.partition import Weights, contract, parts_of, positive_components, restrict, weigh
from stream_er.solvers.perturbation import perturb
from stream_er.solvers.quick import note_cycle_bound, solve_quickly
from stream_er.solvers.reductions import fix_pairs, join_twins

_QUICK_WORK = 20_000
"""Up to this budget `auto` is its compiled rungs alone."""
_PATIENCE_PER_NODE = 10


def solve_auto(config: SolverConfig, problem: Problem, start: Labels, budget: Budget) -> Solution:
    if budget.work <= _QUICK_WORK:
        return solve_quickly(problem.weights, start, budget.work)
    return _climb(problem.weights, start, config, Allowance(budget.work, budget.deadline))


def _climb(
    weights: Weights, start: Labels, config: SolverConfig, allowance: Allowance, shaken: bool = False
) -> Solution:
    work = allowance.share(0.25, max(_QUICK_WORK, weights.size // 5)).work
    first = solve_quickly(weights, start, work)
    if first.optimal:
        return first
    allowance.spend(work)
    best = Incumbent(weights, first.labels)
    best.limit(first.bound)
    if not allowance.work:
        return first
    components, _ = positive_components(weights)
    if components.any():
        return _climb_each(best, components, config, allowance, shaken)

    if not shaken:
        perturb(best, allowance.share(0.25), _PATIENCE_PER_NODE * len(start))
    smaller, groups = _shrink(best, allowance.share(0.25))
    if best.proven:
        return best.solution("cycle-bound")
    if len(smaller) < len(weights):
        labels = _labels_of_groups(best.labels, groups)
        inside_groups = best.objective - weigh(smaller, labels)
        found = _climb(smaller, labels, config, allowance, shaken=True)
        best.offer(found.labels[groups])
        best.limit(best.objective if found.optimal else inside_groups + found.bound)
        return best.solution(found.method)

    from stream_er.solvers.columns.generation import generate_columns

    generate_columns(best, config, allowance.share(0.9))
    if best.proven:
        return best.solution("column-generation")
    perturb(best, allowance, 100 * _PATIENCE_PER_NODE * len(start))
    return best.solution("local-search")


def _climb_each(
    best: Incumbent, components: Labels, config: SolverConfig, allowance: Allowance, shaken: bool
) -> Solution:
    """Components are independent. The small go first, and what they leave passes to the large."""
    labels = best.labels.copy()
    waiting = sorted(parts_of(components), key=len)
    solved = []
    for place, nodes in enumerate(waiting):
        share = allowance.share(len(nodes) / sum(map(len, waiting[place:])))
        start = np.unique(best.labels[nodes], return_inverse=True)[1]
        solved.append(_climb(restrict(best.weights, nodes), start, config, share, shaken))
        labels[nodes] = len(labels) + nodes[solved[-1].labels]
    best.offer(labels)
    unproven = [found for found in solved if not found.optimal]
    best.limit(best.objective + sum(found.bound - found.objective for found in unproven))
    return best.solution((unproven or solved)[-1].method)


def _shrink(best: Incumbent, allowance: Allowance) -> tuple[Weights, Labels]:
    """A smaller problem with the same optimum, and each node's place in it."""
    spare, gap = note_cycle_bound(best, allowance.share(0.7))
    fixed, groups = fix_pairs(best.weights, best.labels, spare, gap - best.margin + best.tolerance)
    with allowance.fuel() as fuel:
        twins = join_twins(fixed, _labels_of_groups(best.labels, groups), fuel)
    return contract(fixed, twins), twins[groups]


def _labels_of_groups(labels: Labels, groups: Labels) -> Labels:
    return labels[np.unique(groups, return_index=True)[1]]
