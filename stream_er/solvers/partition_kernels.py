"""Compiled operations on a partition that every solver needs.

Kernels are written as plain loops, since array expressions and slices take Numba far longer to compile.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from stream_er.runtime.jit import kernel
from stream_er.solvers.interface import Labels

Weights: TypeAlias = NDArray[np.float64]
Nodes: TypeAlias = NDArray[np.int64]
StepCounter: TypeAlias = NDArray[np.int64]
"""One counter of the steps that a kernel may still take. It runs below zero when they are used up."""

STEPS_PER_WORK = 700
"""Inner-loop steps in a unit of work."""
TOLERANCE = 1e-12
"""Objectives are equal if they differ by less than this share of the sum of the positive weights."""


@kernel
def positive_sum(weights: Weights) -> float:
    """The weight of a partition that broke no edge: the simplest bound."""
    total = 0.0
    for u in range(len(weights)):
        for v in range(u):
            if weights[u, v] > 0:
                total += weights[u, v]
    return total


@kernel
def weigh(weights: Weights, labels: Labels) -> float:
    total = 0.0
    for u in range(len(labels)):
        row = 0.0
        for v in range(u):
            if labels[u] == labels[v]:
                row += weights[u, v]
        total += row
    return total


@kernel
def least_gain(weights: Weights, tolerance: float) -> float:
    """A better partition is better by more than this: nearly the common divisor if the weights are whole numbers."""
    divisor = 0
    for u in range(len(weights)):
        for v in range(u):
            size = abs(weights[u, v])
            if size == np.inf:
                continue
            if size > 1e15 or size != int(size):
                return tolerance
            rest = int(size)
            while rest and divisor != 1:
                divisor, rest = rest, divisor % rest
    return max(divisor - 100 * tolerance, tolerance)


@kernel
def connect(weights: Weights, labels: Labels) -> Labels:
    """Splits each part into the pieces that positive weights hold together, numbered by their first nodes."""
    n = len(labels)
    pieces = np.empty(n, np.int64)
    stack = np.empty(n, np.int64)
    for u in range(n):
        pieces[u] = -1
    count = 0
    for first in range(n):
        if pieces[first] >= 0:
            continue
        pieces[first] = count
        stack[0] = first
        height = 1
        while height:
            height -= 1
            u = stack[height]
            for v in range(first + 1, n):
                if pieces[v] < 0 and labels[v] == labels[u] and weights[u, v] > 0:
                    pieces[v] = count
                    stack[height] = v
                    height += 1
        count += 1
    return pieces


@kernel
def contract(weights: Weights, groups: Labels) -> Weights:
    """The weights between groups, which are numbered from 0."""
    count = 0
    for group in groups:
        if group >= count:
            count = group + 1
    between = np.zeros((count, count))
    for u in range(len(groups)):
        for v in range(u):
            if groups[u] != groups[v]:
                total = between[groups[u], groups[v]] + weights[u, v]
                between[groups[u], groups[v]] = between[groups[v], groups[u]] = total
    return between


@kernel
def positive_components(weights: Weights) -> tuple[Labels, bool]:
    """The components of the positive weights, and whether a negative weight lies inside one.

    If none does, they are the best partition.
    """
    labels = connect(weights, np.zeros(len(weights), np.int64))
    for u in range(len(labels)):
        for v in range(u):
            if weights[u, v] < 0 and labels[u] == labels[v]:
                return labels, True
    return labels, False


def parts_of(labels: Labels) -> list[Nodes]:
    """The nodes of each part that has more than one."""
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) > 1)]


def restrict(weights: Weights, nodes: Nodes) -> Weights:
    return weights.take(nodes, axis=0).take(nodes, axis=1)
