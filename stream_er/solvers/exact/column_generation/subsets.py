"""The compiled searches for a set of nodes whose weight exceeds the sum of its members' prices."""

from typing import TypeAlias

import numpy as np
from numba import njit
from numpy.typing import NDArray

from stream_er.runtime.jit import kernel, routine
from stream_er.solvers.partition_kernels import StepCounter, Weights

Prices: TypeAlias = NDArray[np.float64]
Sets: TypeAlias = NDArray[np.bool_]
"""One row for each set, true at its members."""

_PATIENCE = 20


@routine
def _flip(weights: Weights, gain: NDArray[np.float64], inside: Sets, u: int) -> None:
    inside[u] = not inside[u]
    sign = 1.0 if inside[u] else -1.0
    for v in range(len(gain)):
        gain[v] += sign * weights[u, v]


@kernel
def improve_sets(weights: Weights, prices: Prices, sets: Sets, fixed: Sets, steps_left: StepCounter) -> None:
    """Improves each set in place by passes that flip the best node even at a loss, and keep the best prefix.

    The weights must be finite, and `fixed` nodes are not flipped.
    """
    n = len(prices)
    gain = np.zeros(n)  # of having a node in the set
    flipped = np.empty(n, np.int64)
    locked = np.zeros(n, np.bool_)
    for row in range(len(sets)):
        inside = sets[row]
        for v in range(n):
            gain[v] = -prices[v]
        for u in range(n):
            if inside[u]:
                inside[u] = False
                _flip(weights, gain, inside, u)
        for _ in range(10):
            for v in range(n):
                locked[v] = fixed[row, v]
            total, best, count, keep = 0.0, 0.0, 0, 0
            while count < keep + _PATIENCE:
                pick, change = -1, -np.inf
                for v in range(n):
                    if not locked[v] and (-gain[v] if inside[v] else gain[v]) > change:
                        pick, change = v, -gain[v] if inside[v] else gain[v]
                if pick < 0:
                    break
                _flip(weights, gain, inside, pick)
                locked[pick], flipped[count] = True, pick
                total, count = total + change, count + 1
                if total > best:
                    best, keep = total, count
            for undone in range(keep, count):
                _flip(weights, gain, inside, flipped[undone])
            steps_left[0] -= 2 * n * (count + 1)
            if keep == 0:
                break


@routine
def _all_attracted(weights: Weights, member: NDArray[np.int64], size: int) -> bool:
    for i in range(size):
        attraction = 0.0
        for j in range(size):
            attraction += weights[member[i], member[j]]
        if attraction <= 0:
            return False
    return True


@njit(cache=True, fastmath={"reassoc", "nsz"})
def _hope(pull: Weights, size: int, prices: Prices, first: int, discount: float) -> float:
    """What the set's pull on the nodes from `first` on can add. Unsigned indices let the loop be vectorised."""
    total = 0.0
    for v in range(np.uint64(first), np.uint64(len(prices))):
        total += max(pull[size, v] - discount * prices[v], 0.0)
    return total


@kernel
def search_sets(
    weights: Weights, prices: Prices, dolls: Weights, floor: float, found: Sets, steps_left: StepCounter
) -> tuple[int, float]:
    """Exact search. Returns how many sets it came upon, and the greatest profit: infinite if steps or room ran out.

    It works from the last node back, and notes in `dolls[u]` a ratio up to 1 and an excess such that no set of the
    nodes from u on weighs more than ratio * prices + excess. `found` keeps the latest sets that broke the record.
    Called again with a negative `floor`, it lists all sets of more profit whose members are all attracted to them.
    """
    n = len(prices)
    listing = floor < 0
    pull = np.zeros((n + 1, n))  # of the set on each node, by the set's size
    weight, price = np.zeros(n + 1), np.zeros(n + 1)
    member = np.zeros(n + 1, np.int64)
    ratio, record, count = 1.0 if listing else 0.0, 0.0, 0
    for first in range(n - 1, -1, -1):
        size = 0
        member[0] = first
        while steps_left[0] >= 0:
            u = member[size]
            steps_left[0] -= (n - u) // 3 + 6
            if size:
                hope = dolls[u, 1] + _hope(pull, size, prices, u, ratio - dolls[u, 0])
                if u == n or weight[size] - ratio * price[size] + hope <= record + floor:
                    size -= 1
                    if size == 0:
                        break
                    member[size] += 1
                    continue
            for v in range(np.uint64(u + 1), np.uint64(n)):
                pull[size + 1, v] = pull[size, v] + weights[u, v]
            weight[size + 1], price[size + 1] = weight[size] + pull[size, u], price[size] + prices[u]
            size += 1
            member[size] = u + 1 if weight[size] > -np.inf else n
            if weight[size] - ratio * price[size] <= record + floor:
                continue
            if weight[size] <= price[size] + floor:
                ratio = min(weight[size] / price[size], 1.0) if price[size] else 1.0
                continue
            steps_left[0] -= size * size
            if not listing:
                ratio, record = 1.0, weight[size] - price[size]
            elif not _all_attracted(weights, member, size):
                continue
            elif count == len(found):
                return count, np.inf
            for v in range(n):
                found[count % len(found), v] = False
            for place in range(size):
                found[count % len(found), member[place]] = True
            count += 1
        if not listing:
            dolls[first, 0], dolls[first, 1] = ratio, record
    return count, record if steps_left[0] >= 0 else np.inf


@kernel
def search_order(weights: Weights, prices: Prices, nodes: NDArray[np.int64]) -> NDArray[np.int64]:
    """Takes first the node most attracted to the rest for its price, which leaves dolls that are quick to bound."""
    order = nodes.copy()
    surplus = np.zeros(len(prices))
    for u in nodes:
        surplus[u] = -2 * prices[u]
        for v in nodes:
            surplus[u] += max(weights[u, v], 0.0)
    for place in range(len(order)):
        for later in range(place + 1, len(order)):
            if surplus[order[later]] > surplus[order[place]]:
                order[place], order[later] = order[later], order[place]
        for v in nodes:
            surplus[v] -= max(weights[order[place], v], 0.0)
    return order
