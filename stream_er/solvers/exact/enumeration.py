"""Exact branch and bound as a Russian doll search: the last node, the last two, and so on, each bounding the next."""

import numpy as np

from stream_er.runtime.jit import routine
from stream_er.solvers.interface import Labels
from stream_er.solvers.partition_kernels import Nodes, StepCounter, Weights


@routine
def _order(weights: Weights) -> Nodes:
    """Next is always the node most attracted to those before it, so that a wrong choice shows early."""
    n = len(weights)
    order = np.empty(n, np.int64)
    attraction = np.zeros(n)
    for u in range(n):
        for v in range(n):
            attraction[u] += 0.1 * max(weights[u, v], 0.0)
    for place in range(n):
        pick = 0
        for u in range(n):
            if attraction[u] > attraction[pick]:
                pick = u
        order[place] = pick
        attraction[pick] = -np.inf
        for v in range(n):
            attraction[v] += max(weights[pick, v], 0.0)
    return order


@routine
def _solve_dolls(weights: Weights, known: Labels, margin: float, steps_left: StepCounter) -> Labels:
    """The best partition, unless the steps run out; `known` if none is better by `margin`."""
    n = len(known)
    optimum = np.zeros(n + 1)  # of the nodes from this one on
    ahead = np.zeros(n)  # a node's attraction to later ones
    pull = np.zeros((n + 1, n))  # of each open part on each later node
    saved = np.zeros((n, n))  # the row of `pull` that a depth overwrote
    most = np.zeros((n + 1, n))  # at each depth, the strongest pull on each later node
    value = np.zeros(n + 1)
    opened = np.zeros(n + 1, np.int64)
    choice = np.zeros(n + 1, np.int64)
    best = known.copy()
    known_value = 0.0
    for first in range(n - 1, -1, -1):
        for v in range(first + 1, n):
            ahead[first] += max(weights[first, v], 0.0)
            if known[v] == known[first]:
                known_value += weights[first, v]
        record = max(known_value, optimum[first + 1]) if first else known_value
        depth = first
        choice[depth] = -1
        while depth >= first and steps_left[0] >= 0:
            part = choice[depth]
            if part >= 0:
                for v in range(depth + 1, n):
                    pull[part, v] = saved[depth, v]
            part += 1
            while part < opened[depth] and pull[part, depth] + ahead[depth] <= 0:  # better off alone
                part += 1
            if part > opened[depth]:
                depth -= 1
                continue
            choice[depth] = part
            count = max(opened[depth], part + 1)
            reached = value[depth] + pull[part, depth]
            bound = reached + optimum[depth + 1]
            for v in range(depth + 1, n):
                saved[depth, v] = before = pull[part, v]
                pull[part, v] = before + weights[depth, v]
                top = max(most[depth, v], pull[part, v])
                if before == top and before > 0 and weights[depth, v] < 0:
                    top = 0.0
                    for other in range(count):
                        top = max(top, pull[other, v])
                most[depth + 1, v] = top
                bound += top
            steps_left[0] -= 3 * (n - depth) + 12
            if bound <= record + margin:
                continue
            if depth + 1 < n:
                depth += 1
                value[depth], opened[depth], choice[depth] = reached, count, -1
            else:
                record = reached
                if first == 0:
                    for v in range(n):
                        best[v] = choice[v]
        optimum[first] = record
    return best


@routine
def enumerate_partitions(
    weights: Weights, groups: Labels, labels: Labels, margin: float, steps_left: StepCounter
) -> Labels:
    """The best partition of the nodes, given the weights between their `groups`. It is proven if steps are left."""
    order = _order(weights)
    n = len(order)
    ordered = np.zeros((n, n))
    place, known = np.empty(n, np.int64), np.empty(n, np.int64)
    for i in range(n):
        place[order[i]] = i
        for j in range(n):
            ordered[i, j] = weights[order[i], order[j]]
    for u in range(len(groups)):
        known[place[groups[u]]] = labels[u]
    best = _solve_dolls(ordered, known, margin, steps_left)
    result = labels.copy()
    for u in range(len(groups)):
        result[u] = best[place[groups[u]]]
    return result
