"""Finds the part of the graph that a change can affect, and poses it as a problem."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

import numpy as np

from stream_er.engine import kernels
from stream_er.engine.graph import Graph
from stream_er.engine.partition import Partition
from stream_er.solvers.interface import Labels, Problem
from stream_er.store.tables.ties import TIE, Ties

NODES_PER_SEED = 4
"""Each changed mention widens its neighbourhood by this much, so that work grows with the batch and not the store."""
FIRST_RING_WINDOWS = 4
"""The entities that touch the changed one matter most, and may fill this many windows."""


@dataclass
class Neighbourhood:
    """Whole parts, with the rows of their members in the same order."""

    parts: list[int]
    sizes: list[int]
    members: list[int]
    ties: Ties
    boundary: list[int]
    """The members that something outside attracts. With none, this is a whole component."""
    allowance: int
    """How many nodes its problem may have."""

    @cached_property
    def places(self) -> Labels:
        """For each member, the place of its part in `parts`."""
        return np.arange(len(self.sizes)).repeat(self.sizes)

    @cached_property
    def numbers(self) -> Labels:
        return np.array(self.members)

    def pose(
        self, unscored: float, loose: Iterable[int] | None = None, window: int = 0
    ) -> tuple[Problem, Labels, Labels]:
        """The problem, its warm start and each member's node.

        Given `loose`, each part larger than `window` is contracted to one node, but for the loose members in it.
        """
        parts, ties = self.places, self.ties
        supernodes = np.full(len(parts), kernels.FREE)
        if loose is not None:
            contracted = np.repeat(self.sizes, self.sizes) > window
            contracted &= ~np.isin(self.numbers, list(islice(loose, self.allowance)))
            supernodes[contracted] = parts[contracted]
            ties = kernels.without_edges_inside(ties, self.numbers, supernodes)
        weights, sizes, start, node_of = kernels.pose(ties, parts, supernodes, unscored)
        return Problem(weights, sizes), start, node_of


def gather(
    graph: Graph, partition: Partition, origin: int, seeds: Container[int], window: int, max_nodes: int
) -> Neighbourhood:
    """Grows from one part, ring by ring along attracting ties, until the component ends or the allowance does."""
    parts: list[int] = []
    sizes: list[int] = []
    members: list[int] = []
    rows = np.empty(0, np.uint8)
    cost, allowance = 0, window
    ring = [origin]
    while ring:
        first_ring = not parts
        groups = partition.groups(ring)
        reached, ring_sizes = list(chain.from_iterable(groups)), list(map(len, groups))
        parts += ring
        sizes += ring_sizes
        members += reached
        cost += sum([min(size, window) for size in ring_sizes])
        allowance = min(max_nodes, allowance + NODES_PER_SEED * sum(map(seeds.__contains__, reached)))
        rows = graph.rows(reached) if first_ring else np.concatenate((rows, graph.rows(reached)))
        ties = np.frombuffer(rows, TIE)
        far, pull, near = kernels.leaving(ties)
        if not len(far):
            break
        if first_ring:
            room = min(max_nodes, max(allowance, FIRST_RING_WINDOWS * window)) - cost
            ring = _strongest(partition, far[np.argsort(-pull, kind="stable")].tolist(), room, window)
        else:
            ring = _whole_ring(partition, far.tolist(), seeds, allowance - cost, max_nodes - cost, window)
        # A must-link is never left across the boundary, whatever it costs.
        if pull.max() == np.inf:
            ring = list(dict.fromkeys(ring + partition.parts_of(far[pull == np.inf].tolist())))
    return Neighbourhood(parts, sizes, members, ties, near.tolist(), allowance)


def _strongest(partition: Partition, ranked: list[int], room: int, window: int) -> list[int]:
    """The parts of these mentions, in order, as far as they fit; the first one always."""
    ring: list[int] = []
    for part in dict.fromkeys(partition.parts_of(ranked)):
        room -= min(len(partition.members(part)), window)
        if room < 0 and ring:
            break
        ring.append(part)
    return ring


def _whole_ring(
    partition: Partition, far: list[int], seeds: Container[int], room: int, hard_room: int, window: int
) -> list[int]:
    """The parts of these mentions if all fit, or else none: half a ring proves nothing, and seldom changes anything."""
    far = list(dict.fromkeys(far))
    room = min(hard_room, room + NODES_PER_SEED * sum([number in seeds for number in far]))
    if len(far) > room:
        return []
    ring = list(dict.fromkeys(partition.parts_of(far)))
    return ring if sum([min(len(partition.members(part)), window) for part in ring]) <= room else []
