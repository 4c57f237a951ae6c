"""The first rungs of `auto` as one compiled call: closed form, local search, cycle bound, enumeration."""

import numpy as np

from stream_er.runtime.jit import kernel
from stream_er.solvers.allowance import MOST_WORK, Allowance
from stream_er.solvers.exact.cycles import pack_cycles
from stream_er.solvers.exact.enumeration import enumerate_partitions
from stream_er.solvers.exact.reductions import fix_pairs
from stream_er.solvers.heuristics.local_search import descend, search
from stream_er.solvers.incumbent import Incumbent
from stream_er.solvers.interface import Budget, Labels, Problem, Solution
from stream_er.solvers.partition_kernels import (
    STEPS_PER_WORK,
    TOLERANCE,
    Weights,
    connect,
    least_gain,
    positive_components,
    positive_sum,
    weigh,
)

ALWAYS_EXACT = 12
"""A problem of up to this many nodes is solved exactly whatever the budget."""
_LARGEST_ENUMERATION = 120

_METHODS = ("closed-form", "cycle-bound", "enumeration", "local-search")
_CLOSED_FORM, _CYCLE_BOUND, _ENUMERATION, _UNPROVEN = range(4)


@kernel
def _climb(weights: Weights, start: Labels, work: int, prove: bool) -> tuple[Labels, float, float, int]:
    labels, conflict = positive_components(weights)
    positive = positive_sum(weights)
    if not conflict:
        return labels, positive, positive, _CLOSED_FORM
    steps_left = np.empty(1, np.int64)
    steps_left[0] = STEPS_PER_WORK * (MOST_WORK if len(start) <= ALWAYS_EXACT else work)
    if not prove:
        labels = search(weights, start, positive, steps_left)
        return labels, weigh(weights, labels), positive, _UNPROVEN

    tolerance = positive * TOLERANCE
    margin = least_gain(weights, tolerance)
    labels = descend(weights, start, tolerance, steps_left)
    objective = weigh(weights, labels)
    reserve = steps_left[0] // 2  # a bound that fails must leave something for the search
    steps_left[0] -= reserve
    spare, gap = pack_cycles(weights, labels, steps_left)
    if gap <= margin:
        return labels, objective, objective, _CYCLE_BOUND
    steps_left[0] += reserve

    bound = objective + gap
    labels = search(weights, labels, positive, steps_left)
    if weigh(weights, labels) > objective + tolerance:
        objective = weigh(weights, labels)
        spare, gap = pack_cycles(weights, labels, steps_left)
        bound = min(bound, objective + gap)
        if bound <= objective + margin:
            return labels, objective, objective, _CYCLE_BOUND
    if steps_left[0] < 0:
        return labels, objective, bound, _UNPROVEN

    smaller, groups = fix_pairs(weights, labels, spare, gap - margin + tolerance)
    if len(smaller) > _LARGEST_ENUMERATION:
        return labels, objective, bound, _UNPROVEN
    labels = connect(weights, enumerate_partitions(smaller, groups, labels, margin, steps_left))
    objective = weigh(weights, labels)
    if steps_left[0] < 0:
        return labels, objective, max(bound, objective), _UNPROVEN
    return labels, objective, objective, _ENUMERATION


def solve_quickly(weights: Weights, start: Labels, work: int) -> Solution:
    labels, objective, bound, rung = _climb(weights, start, work, True)
    return Solution(labels, objective, bound, rung != _UNPROVEN, _METHODS[rung])


def solve_locally(problem: Problem, start: Labels, budget: Budget) -> Solution:
    """Local search alone. Its bound is the sum of the positive weights."""
    labels, objective, bound, rung = _climb(problem.weights, start, min(budget.work, MOST_WORK), False)
    return Solution(labels, objective, bound, rung != _UNPROVEN, _METHODS[rung])


def note_cycle_bound(best: Incumbent, allowance: Allowance) -> tuple[Weights, float]:
    """Packs cycles around the best partition, and returns the weights left over with the gap that they leave."""
    with allowance.steps() as steps_left:
        spare, gap = pack_cycles(best.weights, best.labels, steps_left)
    best.limit(best.objective + gap)
    return spare, gap
