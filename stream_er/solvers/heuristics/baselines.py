"""The two usual ways to cluster scored pairs, for comparison. They ignore the warm start and the budget."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from stream_er.solvers.incumbent import Incumbent
from stream_er.solvers.interface import Budget, Labels, Problem, Solution
from stream_er.solvers.partition_kernels import positive_components


def solve_components(problem: Problem, start: Labels, budget: Budget) -> Solution:
    """Joins across every positive pair, the heaviest first, unless that would join a forbidden pair."""
    weights = problem.weights
    labels, _ = positive_components(weights)
    apart = np.isinf(weights)
    if (apart & (labels[:, None] == labels)).any():
        labels = np.arange(len(labels))
        left, right = np.nonzero(np.triu(weights > 0))
        for edge in np.argsort(-weights[left, right], kind="stable"):
            kept, gone = labels[left[edge]], labels[right[edge]]
            if kept != gone and not apart[kept, gone]:
                labels[labels == gone] = kept
                apart[kept] = apart[:, kept] = apart[kept] | apart[gone]
    return Incumbent(weights, labels).solution("components")


def solve_hierarchical(problem: Problem, start: Labels, budget: Budget) -> Solution:
    """Average linkage: merges the two parts of the greatest mean weight, while that is positive."""
    weights = problem.weights
    labels = np.arange(len(weights))
    heaviest = weights.max(initial=0.0)
    if heaviest > 0:
        # A forbidden pair is so far away that it sinks the mean of any two parts.
        distances = np.minimum(1 - squareform(weights, checks=False) / heaviest, weights.size)
        labels = fcluster(linkage(distances, "average"), np.nextafter(1.0, 0.0), "distance").astype(np.int64)
    return Incumbent(weights, labels).solution("hierarchical")
