"""Local search: moves of one node, merges, and exchanges of many nodes between two parts."""

import numpy as np

from stream_er.runtime.jit import kernel, routine
from stream_er.solvers.interface import Labels
from stream_er.solvers.partition_kernels import TOLERANCE, Nodes, StepCounter, Weights, connect, contract, weigh


@routine
def _move_nodes(weights: Weights, labels: Labels, tolerance: float) -> bool:
    """Moves each node to the part that draws it most. An unused label stands for leaving."""
    n = len(labels)
    pull = np.zeros(n)
    moved = False
    for u in range(n):
        for v in range(n):
            pull[labels[v]] += weights[u, v]
        best = pull[labels[u]] + tolerance
        for part in range(n):
            if pull[part] > best:
                best = pull[part]
                labels[u] = part
                moved = True
            pull[part] = 0.0
    return moved


@routine
def _merge_parts(weights: Weights, labels: Labels, tolerance: float) -> bool:
    """Merges each part into the one that draws it most."""
    between = contract(weights, labels)
    merged = False
    for part in range(len(between)):
        target, best = part, tolerance
        for other in range(len(between)):
            if other != part and between[part, other] > best:
                target, best = other, between[part, other]
        if target == part:
            continue
        merged = True
        for other in range(len(between)):
            between[target, other] += between[part, other]
            between[other, target] = between[target, other]
            between[other, part] = -np.inf
        for u in range(len(labels)):
            if labels[u] == part:
                labels[u] = target
    return merged


@routine
def descend(weights: Weights, start: Labels, tolerance: float, steps_left: StepCounter) -> Labels:
    """Moves and merges until neither gains, whatever the budget. The first sweep parts every forbidden pair."""
    labels = connect(weights, start)
    while True:
        steps_left[0] -= 3 * weights.size
        if _move_nodes(weights, labels, tolerance):
            labels = connect(weights, labels)
        elif not _merge_parts(weights, labels, tolerance):
            return connect(weights, labels)


@routine
def _exchange(weights: Weights, labels: Labels, nodes: Nodes, size: int, label_sum: int, positive: float) -> bool:
    """Sends the nodes of two parts across one by one, best first even at a loss, and keeps the best prefix.

    This is Kernighan and Lin's pass. The first `size` of `nodes` are the two parts, whose labels add up to `label_sum`.
    """
    gain = np.zeros(size)
    for i in range(size):
        for j in range(i):
            weight = max(weights[nodes[i], nodes[j]], -positive)  # finite, so that a swap can pass a forbidden pair
            change = -weight if labels[nodes[i]] == labels[nodes[j]] else weight
            gain[i] += change
            gain[j] += change
    total, best, keep = 0.0, positive * TOLERANCE, 0
    for sent in range(size - 1):
        pick = sent
        for i in range(sent + 1, size):
            if gain[i] > gain[pick]:
                pick = i
        u = nodes[pick]
        total += gain[pick]
        nodes[pick], gain[pick] = nodes[sent], gain[sent]
        nodes[sent] = u
        for i in range(sent + 1, size):
            weight = 2 * max(weights[u, nodes[i]], -positive)
            gain[i] += weight if labels[nodes[i]] == labels[u] else -weight
        if total > best:
            best, keep = total, sent + 1
    total = 0.0  # again with the true weights, free of the running sums' rounding
    for i in range(keep):
        for j in range(keep, size):
            weight = weights[nodes[i], nodes[j]]
            total += -weight if labels[nodes[i]] == labels[nodes[j]] else weight
    if total <= positive * TOLERANCE:
        return False
    for i in range(keep):
        labels[nodes[i]] = label_sum - labels[nodes[i]]
    return True


@kernel
def refine(weights: Weights, start: Labels, positive: float, steps_left: StepCounter) -> Labels:
    """Descends, then splits parts and exchanges nodes between neighbouring parts, while it gains and steps remain."""
    n = len(start)
    labels = start
    nodes = np.empty(n, np.int64)
    changed = True
    while changed:
        labels = descend(weights, labels, positive * TOLERANCE, steps_left)
        changed = False
        count = 0
        touching = np.zeros((n, n), np.bool_)
        for u in range(n):
            count = max(count, labels[u] + 1)
            for v in range(n):
                if weights[u, v] > 0:
                    touching[labels[u], labels[v]] = True
        for part in range(count):
            for other in range(part + 1):
                if steps_left[0] < 0 or not touching[part, other]:
                    continue
                size = 0
                for u in range(n):
                    if labels[u] == part or labels[u] == other:
                        nodes[size] = u
                        size += 1
                steps_left[0] -= 2 * size * size + n + 50
                target = count if other == part else other  # a part is split by an exchange with an empty one
                if size > 2 and target < n and _exchange(weights, labels, nodes, size, part + target, positive):
                    changed = True
                    if target == count:
                        count += 1
    return labels


@kernel
def search(weights: Weights, start: Labels, positive: float, steps_left: StepCounter) -> Labels:
    """The better of refining the start and refining from nothing, so that the order of arrival hardly matters."""
    labels = refine(weights, start, positive, steps_left)
    if steps_left[0] < 10 * weights.size:
        return labels
    alone = np.empty(len(start), np.int64)
    for u in range(len(start)):
        alone[u] = u
    fresh = refine(weights, alone, positive, steps_left)
    return fresh if weigh(weights, fresh) > weigh(weights, labels) + positive * TOLERANCE else labels
