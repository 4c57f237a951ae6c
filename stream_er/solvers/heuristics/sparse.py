"""Correlation clustering of a whole sparse graph, by greedy merges and moves. It is fast and proves nothing."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from stream_er.runtime.cores import core_count, in_slices
from stream_er.runtime.jit import kernel, routine

_FORBIDDEN = -1e12  # stands for -inf, which would make sums undefined
_GAIN = 1e-7
_ROUNDS = 4
_SWEEPS = 30
_PLACE_BITS = 32
_WORTH_A_THREAD = 2_000

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Graph = tuple[Integers, Integers, Floats, float, Floats, Integers]


def partition_graph(
    n: int,
    left: ArrayLike,
    right: ArrayLike,
    weights: ArrayLike,
    unscored: float = 0.0,
    coverage: ArrayLike | None = None,
    sources: ArrayLike | None = None,
) -> Integers:
    """Labels from 0 that seek the largest sum of weights inside entities. Each pair is listed once at most.

    A pair with no edge weighs `unscored` times the coverage of both ends. Two nodes with one source of 0 or more
    are never together.
    """
    left, right = np.asarray(left, np.int64), np.asarray(right, np.int64)
    mass = np.ones(n) if coverage is None else np.array(coverage, np.float64)
    origins = np.full(n, -1, np.int64) if sources is None else np.array(sources, np.int64)
    origins = np.where(origins < 0, -1, np.unique(origins, return_inverse=True)[1])
    gains = np.maximum(np.asarray(weights, np.float64), _FORBIDDEN)
    if unscored == -np.inf:  # finite, and yet more than any edges can make up for
        mass, unscored = np.ones(n), -1.0 - gains[gains > 0].sum()
    # Every pair is charged as if unscored, so each edge gets that charge back.
    near = _within_components(n, left, right, gains > 0)
    left, right = left[near], right[near]
    gains = gains[near] - unscored * mass[left] * mass[right]
    ends = np.concatenate((left, right))
    order = np.sort(ends << _PLACE_BITS | np.arange(len(ends))) & (1 << _PLACE_BITS) - 1  # far quicker than argsort
    starts = np.append(0, np.bincount(ends, minlength=n).cumsum())
    graph = (starts, np.concatenate((right, left))[order], np.tile(gains, 2)[order], float(unscored), mass, origins)
    labels = np.arange(n)
    for _ in range(_ROUNDS):
        _settle(graph, labels, whole=True)
        if not _settle(graph, labels, whole=False):
            break
    return _dense(labels)


def _within_components(n: int, left: Integers, right: Integers, attracts: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which edges. Nodes that nothing attracts to each other are never together, whatever repels them."""
    joined = coo_array((np.ones(np.count_nonzero(attracts), np.bool_), (left[attracts], right[attracts])), (n, n))
    components = connected_components(joined, directed=False)[1]
    return np.asarray(components[left] == components[right])


def _settle(graph: Graph, labels: Integers, whole: bool) -> bool:
    """Moves whole entities, or else single nodes, the most promising first, until none gains. Says if any moved."""
    n = len(labels)
    may_gain = np.arange(n)

    def sweep(units: Integers, move: bool) -> None:
        _sweep(*graph, labels, units, whole, move, promise, np.zeros((2, 2 * n)), np.full((7, 2 * n), -1))

    for done in range(_SWEEPS):
        labels[:], promise = _dense(labels), np.zeros(n)
        units = np.flatnonzero(np.bincount(labels[may_gain])) if whole else may_gain
        least = max(_WORTH_A_THREAD, len(units) // (2 * core_count()))  # each slice has to list all entities anew
        in_slices(len(units), least, lambda some, units=units: sweep(units[some], False))  # type: ignore[misc]
        order = np.flatnonzero(promise)
        if not len(order):
            return done > 0
        if whole:  # an entity that gains by joining neither of two gains nothing by joining both
            may_gain = np.flatnonzero(promise[labels])
        sweep(order[np.argsort(-promise[order], kind="stable")], True)
    return True


def _dense(labels: Integers) -> Integers:
    return np.asarray(np.cumsum(np.bincount(labels) > 0)[labels] - 1)


@kernel
def _sweep(
    starts: Integers, neighbours: Integers, gains: Floats, unscored: float, mass: Floats, origins: Integers,
    labels: Integers, order: Integers, whole: bool, move: bool, promise: Floats, floats: Floats, integers: Integers,
) -> None:  # fmt: skip
    """Finds the best place for each unit in `order`, which is an entity if `whole` and else a node.

    Merges are ranked by their mean weight, as average linkage is misled less often than the sum.
    """
    n = len(labels)
    masses, links = floats[0], floats[1]
    head, after, before = integers[0], integers[1], integers[2]  # each entity's members as a linked list
    sizes, touched, met_by, origin_of = integers[3], integers[4], integers[5], integers[6]
    for node in range(n):
        _enter(node, labels[node], labels, head, after, before)
        masses[labels[node]] += mass[node]
        sizes[labels[node]] += 1  # one less than the size, as the array starts at -1
    for unit in order:
        first = head[unit] if whole else unit
        if first < 0:
            continue
        home, node, count, own, has_origin = labels[first], first, 0, 0.0, False
        links[home] = 0.0
        while node >= 0:
            own += mass[node]
            if origins[node] >= 0:
                origin_of[origins[node]], has_origin = unit, True
            for at in range(starts[node], starts[node + 1]):
                label = labels[neighbours[at]]
                if met_by[label] != unit:
                    met_by[label], links[label], touched[count] = unit, 0.0, label
                    count += 1
                links[label] += gains[at]
            node = after[node] if whole else -1
        staying = 0.0 if whole else links[home] + unscored * own * (masses[home] - own)
        target, best = n + unit, max(-staying, _GAIN)  # a label from n up is one that nobody has
        for index in range(count):
            label = touched[index]
            value = links[label] + unscored * own * masses[label] - staying
            if whole:
                value /= (sizes[home] + 1) * (sizes[label] + 1)
            if label != home and value > best:
                node = head[label] if has_origin else -1
                while node >= 0 and (origins[node] < 0 or origin_of[origins[node]] != unit):
                    node = after[node]
                if node < 0:
                    target, best = label, value
        if not move:
            promise[unit] = best if best > _GAIN else 0.0
        elif best > _GAIN and (not whole or best > 0.9 * promise[unit]):  # else it waits for its new turn
            node = first
            while node >= 0:
                following = after[node]
                if before[node] >= 0:
                    after[before[node]] = following
                else:
                    head[home] = following
                if following >= 0:
                    before[following] = before[node]
                _enter(node, target, labels, head, after, before)
                sizes[home] -= 1
                sizes[target] += 1
                node = following if whole else -1
            masses[home] -= own
            masses[target] += own


@routine
def _enter(node: int, label: int, labels: Integers, head: Integers, after: Integers, before: Integers) -> None:
    labels[node], after[node], before[node] = label, head[label], -1
    if head[label] >= 0:
        before[head[label]] = node
    head[label] = node
