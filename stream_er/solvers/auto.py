"""`auto`: climbs a ladder of methods, cheapest first, and stops at the first proof."""

import math

import numpy as np

from stream_er.config.solver import SolverConfig
from stream_er.solvers.allowance import MOST_WORK, Allowance
from stream_er.solvers.exact.reductions import fix_pairs, forbid_hopeless, join_twins
from stream_er.solvers.heuristics.perturbation import perturb
from stream_er.solvers.incumbent import Incumbent
from stream_er.solvers.interface import Budget, Labels, Problem, Solution
from stream_er.solvers.partition_kernels import Weights, contract, parts_of, positive_components, restrict, weigh
from stream_er.solvers.quick import note_cycle_bound, solve_quickly

_QUICK_WORK = 20_000
"""Up to this budget `auto` is its compiled rungs alone."""
_PATIENCE_PER_NODE = 10
_WORTH_SHRINKING = 0.95
_MOST_PRICED = 160
"""Exact pricing seldom ends if a node may join more others than this."""


def solve_auto(config: SolverConfig, problem: Problem, start: Labels, budget: Budget) -> Solution:
    if budget.work <= _QUICK_WORK:
        return solve_quickly(problem.weights, start, budget.work)
    return _climb(problem.weights, start, config, Allowance(budget.work, budget.deadline))


def _climb(weights: Weights, start: Labels, config: SolverConfig, allowance: Allowance) -> Solution:
    work = allowance.share(0.25, _QUICK_WORK).work
    first = solve_quickly(weights, start, work)
    allowance.spend(weights.size / 50 + (0 if first.optimal else work))
    if first.optimal or not allowance.work:
        return first
    best = Incumbent(weights, first.labels)
    best.limit(first.bound)
    components, _ = positive_components(weights)
    if components.any():
        return _climb_each(best, components, config, allowance)

    smaller, groups = _shrink(best, allowance.share(0.6))
    if not best.proven and len(smaller) > _WORTH_SHRINKING * len(weights):
        before = best.objective
        perturb(best, allowance.share(0.4), _PATIENCE_PER_NODE * len(start))
        if best.objective > before:
            smaller, groups = _shrink(best, allowance.share(0.5))
    if best.proven:
        return best.solution("cycle-bound")
    if len(smaller) > _WORTH_SHRINKING * len(weights):
        return _finish(best, config, allowance)
    labels = _labels_of_groups(best.labels, groups)
    inside_groups = best.objective - weigh(smaller, labels)
    found = _climb(smaller, labels, config, allowance)
    best.offer(found.labels[groups])
    best.limit(best.objective if found.optimal else inside_groups + found.bound)
    return best.solution("cycle-bound" if found.method == "closed-form" else found.method)


def _finish(best: Incumbent, config: SolverConfig, allowance: Allowance) -> Solution:
    """The last rung, for what cannot be shrunk. Only a deadline asks for all the time to be used."""
    if allowance.work and np.isfinite(forbid_hopeless(best.weights)).sum(axis=1).mean() <= _MOST_PRICED:
        from stream_er.solvers.exact.column_generation.generation import generate_columns

        generate_columns(best, config, allowance.share(0.9))
        if best.proven:
            return best.solution("column-generation")
    if allowance.seconds < math.inf:
        perturb(best, allowance, patience=MOST_WORK)
    return best.solution("local-search")


def _climb_each(best: Incumbent, components: Labels, config: SolverConfig, allowance: Allowance) -> Solution:
    """Components are independent. The small go first, and what they leave passes to the large."""
    labels = best.labels.copy()
    waiting = sorted(parts_of(components), key=len)
    solved = []
    for place, nodes in enumerate(waiting):
        share = allowance.share(len(nodes) / sum(map(len, waiting[place:])))
        start = np.unique(best.labels[nodes], return_inverse=True)[1]
        solved.append(_climb(restrict(best.weights, nodes), start, config, share))
        labels[nodes] = len(labels) + nodes[solved[-1].labels]
    best.offer(labels)
    unproven = [found for found in solved if not found.optimal]
    best.limit(best.objective + sum(found.bound - found.objective for found in unproven))
    return best.solution((unproven or solved)[-1].method)


def _shrink(best: Incumbent, allowance: Allowance) -> tuple[Weights, Labels]:
    """A smaller problem with the same optimum, and each node's place in it."""
    spare, gap = note_cycle_bound(best, allowance.share(0.85))
    fixed, groups = fix_pairs(best.weights, best.labels, spare, gap - best.margin + best.tolerance)
    with allowance.steps() as steps_left:
        twins = join_twins(fixed, _labels_of_groups(best.labels, groups), steps_left)
    return contract(fixed, twins), twins[groups]


def _labels_of_groups(labels: Labels, groups: Labels) -> Labels:
    return labels[np.unique(groups, return_index=True)[1]]
