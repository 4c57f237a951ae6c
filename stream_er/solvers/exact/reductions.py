"""Reductions that shrink a problem and keep both its optimum and the partition at hand."""

import numpy as np

from stream_er.runtime.jit import kernel, routine
from stream_er.solvers.interface import Labels
from stream_er.solvers.partition_kernels import StepCounter, Weights, connect, contract


@kernel
def fix_pairs(weights: Weights, labels: Labels, spare: Weights, slack: float) -> tuple[Weights, Labels]:
    """Contracts or forbids each pair that a better partition cannot afford to treat otherwise than `labels` does.

    Breaking a pair costs its `spare` weight off a bound that has `slack` to lose. Returns the smaller problem and
    each node's place in it.
    """
    n = len(labels)
    held = np.zeros((n, n))
    for u in range(n):
        for v in range(n):
            if spare[u, v] > slack:
                held[u, v] = 1.0
    groups = connect(held, labels)
    smaller = contract(weights, groups)
    for u in range(n):
        for v in range(n):
            if -spare[u, v] > slack and labels[u] != labels[v]:
                smaller[groups[u], groups[v]] = -np.inf
    return smaller, groups


@routine
def _follows(weights: Weights, u: int, v: int, ratio: float, steps_left: StepCounter) -> bool:
    """Whether, wherever u and v are apart, one of them loses nothing by moving to the other.

    It holds if u's gain plus `ratio` times v's gain cannot be negative.
    """
    room = (1 + ratio) * weights[u, v]
    for x in range(len(weights)):
        steps_left[0] -= 2
        if x in (u, v) or (weights[u, x] == -np.inf and weights[v, x] == -np.inf):
            continue
        room -= abs(weights[u, x] - ratio * weights[v, x]) if ratio else abs(weights[u, x])
        if room < 0:
            return False
    return True


@kernel
def join_twins(weights: Weights, labels: Labels, steps_left: StepCounter) -> Labels:
    """Groups the nodes of a part that some best partition keeps together: those alike, or tied by a dominant edge."""
    n = len(labels)
    merged = weights.copy()
    groups = np.empty(n, np.int64)
    size = np.zeros(n)
    for u in range(n):
        groups[u], size[u] = u, 1.0
    changed = True
    while changed:
        changed = False
        for u in range(n):
            steps_left[0] -= n
            for v in range(n):
                if steps_left[0] < 0 or labels[u] != labels[v] or merged[u, v] <= 0:
                    continue
                if _follows(merged, u, v, size[u] / size[v], steps_left) or _follows(merged, u, v, 0.0, steps_left):
                    changed = True
                    size[v] += size[u]
                    for x in range(n):
                        merged[v, x] = merged[x, v] = 0.0 if x == v else merged[v, x] + merged[u, x]
                        if groups[x] == u:
                            groups[x] = v
                    for x in range(n):
                        merged[u, x] = merged[x, u] = 0.0
    return connect(np.ones((n, n)), groups)


def forbid_hopeless(weights: Weights) -> Weights:
    """Forbids each pair that repels by more than one of its nodes is attracted in all."""
    attraction = np.maximum(weights, 0).sum(axis=1)
    return np.where(-weights > np.minimum.outer(attraction, attraction), -np.inf, weights)
