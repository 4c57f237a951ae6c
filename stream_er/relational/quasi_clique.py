"""The largest common γ-quasi-clique of two graphs (On, Elmacioglu, Lee, Kang and Pei, 2006), by branch and bound.

A set of vertices is a γ-quasi-clique if it is connected and each has at least γ·(n - 1) neighbours in it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import NamedTuple, TypeAlias

Graph: TypeAlias = Mapping[int, Set[int]]


class QuasiClique(NamedTuple):
    vertices: frozenset[int]
    """Empty if none of the least size was found."""
    exact: bool
    """False if the work ran out, so that a larger one may exist."""


def common_quasi_clique(left: Graph, right: Graph, gamma: float, min_size: int, work: int) -> QuasiClique:
    """The largest set that is a γ-quasi-clique of the edges that both graphs have."""
    vertices = sorted(left.keys() & right.keys())
    bit = {vertex: 1 << index for index, vertex in enumerate(vertices)}
    adjacent = [sum([bit[other] for other in left[vertex] & right[vertex]]) for vertex in vertices]
    found, exact = _search(adjacent, gamma, min_size, work)
    return QuasiClique(frozenset([vertices[index] for index in _bits(found)]), exact)


def _search(adjacent: Sequence[int], gamma: float, min_size: int, work: int) -> tuple[int, bool]:
    """Each branch has vertices that it must keep. Dropping the weakest comes first, so the first dive is greedy."""
    best = 0
    branches = [(0, (1 << len(adjacent)) - 1)]
    while branches and work > 0:
        work -= 1
        kept, possible = branches.pop()
        size = max(min_size, best.bit_count() + 1, kept.bit_count())
        possible = _core(adjacent, possible, _least_degree(gamma, size))
        if kept & ~possible or possible.bit_count() < size:
            continue
        degrees = {vertex: (adjacent[vertex] & possible).bit_count() for vertex in _bits(possible)}
        if min(degrees.values()) >= _least_degree(gamma, len(degrees)) and _is_connected(adjacent, possible):
            best = possible
        elif possible != kept:
            weakest = 1 << min(_bits(possible & ~kept), key=degrees.__getitem__)
            branches += [(kept | weakest, possible), (kept, possible & ~weakest)]
    return best, not branches


def _least_degree(gamma: float, size: int) -> int:
    return math.ceil(gamma * (size - 1) - 1e-9)


def _core(adjacent: Sequence[int], vertices: int, degree: int) -> int:
    """What is left once every vertex with fewer neighbours than this has gone."""
    while weak := sum([1 << v for v in _bits(vertices) if (adjacent[v] & vertices).bit_count() < degree]):
        vertices &= ~weak
    return vertices


def _is_connected(adjacent: Sequence[int], vertices: int) -> bool:
    reached = frontier = vertices & -vertices
    while frontier:
        nearby = 0
        for vertex in _bits(frontier):
            nearby |= adjacent[vertex]
        frontier = nearby & vertices & ~reached
        reached |= frontier
    return reached == vertices


def _bits(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1
