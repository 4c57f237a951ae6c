"""A cheap bound: every partition breaks an edge of each cycle that has exactly one negative edge.

So weight packed into such cycles, each edge giving no more than it has, is lost to all partitions. Only cycles of
which the partition at hand breaks a single edge are packed: no others can help to prove it optimal.
"""

import numpy as np

from stream_er.runtime.jit import kernel, routine
from stream_er.solvers.interface import Labels
from stream_er.solvers.partition_kernels import Nodes, StepCounter, Weights


@routine
def _broken(weight: float, together: bool) -> bool:
    return weight < 0 if together else weight > 0


@routine
def _drain(spare: Weights, u: int, v: int, amount: float) -> None:
    spare[u, v] = spare[v, u] = spare[u, v] - amount if spare[u, v] > 0 else spare[u, v] + amount


@routine
def _pack_triangles(spare: Weights, labels: Labels, steps_left: StepCounter) -> None:
    n = len(labels)
    for u in range(n):
        for v in range(u):
            if steps_left[0] < 0 or not _broken(spare[u, v], labels[u] == labels[v]):
                continue
            x = v  # begun at a different node for each edge, which spreads the load
            for _ in range(n):
                steps_left[0] -= 2
                x = x + 1 if x + 1 < n else 0
                if labels[x] != labels[u] and labels[x] != labels[v]:
                    continue
                left = spare[u, x] if labels[x] == labels[u] else -spare[u, x]
                right = spare[v, x] if labels[x] == labels[v] else -spare[v, x]
                if left > 0 and right > 0:
                    amount = min(abs(spare[u, v]), min(left, right))
                    _drain(spare, u, x, amount)
                    _drain(spare, v, x, amount)
                    _drain(spare, u, v, amount)
                    if spare[u, v] == 0:
                        break


@routine
def _pack_paths(
    spare: Weights, labels: Labels, root: int, parent: Nodes, queue: Nodes, steps_left: StepCounter
) -> bool:
    """Closes the broken edges at `root` along one breadth-first tree of kept edges. Says whether to try again."""
    n = len(labels)
    steps_left[0] -= n
    wanted = 0
    for v in range(n):
        queue[v] = v == labels[root]  # for now, whether the part with this label is worth entering
    for v in range(n):
        if _broken(spare[root, v], labels[root] == labels[v]):
            wanted += 1
            queue[labels[v]] = 1
    for v in range(n):
        parent[v] = -1 if queue[labels[v]] else v
    parent[root] = queue[0] = root
    head, tail = 0, 1
    packed = False
    while wanted and head < tail:
        u = queue[head]
        head += 1
        steps_left[0] -= n
        for v in range(n):
            if parent[v] >= 0:
                continue
            if not (spare[u, v] > 0 if labels[u] == labels[v] else spare[u, v] < 0 and labels[u] == labels[root]):
                continue
            parent[v] = u
            queue[tail] = v
            tail += 1
            if _broken(spare[root, v], labels[root] == labels[v]):
                wanted -= 1
                amount, x = abs(spare[root, v]), v
                while x != root:
                    amount, x = min(amount, abs(spare[x, parent[x]])), parent[x]
                _drain(spare, root, v, amount)
                x = v
                while x != root:
                    _drain(spare, x, parent[x], amount)
                    x = parent[x]
                packed = packed or amount > 0
    return packed


@kernel
def pack_cycles(weights: Weights, labels: Labels, steps_left: StepCounter) -> tuple[Weights, float]:
    """The weights that the packing leaves over, and the most by which any partition beats this one."""
    n = len(labels)
    spare = weights.copy()
    _pack_triangles(spare, labels, steps_left)
    parent, queue = np.empty(n, np.int64), np.empty(n, np.int64)
    for root in range(n):
        while steps_left[0] >= 0 and _pack_paths(spare, labels, root, parent, queue, steps_left):
            pass
    gap = 0.0
    for u in range(n):
        for v in range(u):
            if _broken(spare[u, v], labels[u] == labels[v]):
                gap += abs(spare[u, v])
    steps_left[0] -= 2 * weights.size
    return spare, gap
