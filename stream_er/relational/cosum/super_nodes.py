"""CoSum's search for the number of super nodes: it removes one at a time while the objective falls.

The updates say where a super node's vertices would go. Whether it goes is decided by the objective with each
vertex wholly in one super node, as that is what will be published. The paper takes the least informative super
node first; here the largest fall comes first, so that of two rivals for one place the better one gets it.
"""

from collections.abc import Callable, Sequence
from heapq import heapify, heappop, heappush

import numpy as np
from scipy.sparse import csr_array

from stream_er.relational.cosum.summary_graph import Sparse, TypedGraph, summary_of, update

MAX_ROUNDS = 12
MAX_DESTINATIONS = 4
_LEAK = 0.2
"""The share of a vertex that starts in other super nodes, since an update cannot raise an entry from 0."""
_TOLERANCE = 1e-9


class SuperNodes:
    """A summary in which each vertex is in one super node. A super node is known by one of its vertices."""

    def __init__(self, graph: TypedGraph, start: Sequence[int]) -> None:
        """`start` has the super node of each vertex that is not fixed; those come first."""
        self.node_of = np.concatenate([start, np.arange(len(start), len(graph.types))]).astype(np.int64)
        self.sizes: list[int] = np.bincount(self.node_of, minlength=len(graph.types)).tolist()
        mapping, nodes = self.mapping(), list(dict.fromkeys(start))
        self._blocks = _as_dicts(mapping.T @ graph.edges @ mapping, nodes)
        self.similar = _as_dicts(mapping.T @ graph.similarity @ mapping, nodes)
        for node, row in self.similar.items():
            row.pop(node, None)

    def mapping(self) -> Sparse:
        count = len(self.node_of)
        return csr_array((np.ones(count), self.node_of, np.arange(count + 1)), shape=(count, count))

    def fall(self, left: int, right: int) -> float:
        """By how much J falls if two become one: their similarity is no longer cut, but their edges fit worse."""
        ours, theirs, sizes = self._blocks[left], self._blocks[right], self.sizes
        m, n = sizes[left], sizes[right]
        distance = sum([(value / m - theirs.get(node, 0.0) / n) ** 2 / sizes[node] for node, value in ours.items()])
        distance += sum([(value / n) ** 2 / sizes[node] for node, value in theirs.items() if node not in ours])
        return 2 * self.similar[left].get(right, 0.0) - distance * m * n / (m + n)

    def remove(self, node: int, destination: int) -> None:
        self.node_of[self.node_of == node] = destination
        self.sizes[destination] += self.sizes[node]
        for rows in (self._blocks, self.similar):
            for other, value in rows.pop(node).items():
                if other in rows:
                    del rows[other][node]
                if other != destination:
                    rows[destination][other] = rows[destination].get(other, 0.0) + value
                    if other in rows:
                        rows[other][destination] = rows[destination][other]


def summarise(
    graph: TypedGraph,
    start: Sequence[int],
    updates: int,
    allowed: Callable[[int, int], bool],
    on_removal: Callable[[int, int], None],
) -> None:
    """Alternates updates and search until no super node can go. `on_removal` gets it and where its vertices went."""
    nodes = SuperNodes(graph, start)
    for _ in range(MAX_ROUNDS):
        options: dict[int, list[int]] = {}
        for node, row in nodes.similar.items():
            for other in row:
                if node < other and allowed(node, other) and nodes.fall(node, other) > _TOLERANCE:
                    options.setdefault(node, []).append(other)
                    options.setdefault(other, []).append(node)
        if not options:
            return
        if any(len(others) > 1 for others in options.values()):
            options = _ranked(graph, nodes, options, updates)
        _search(nodes, options, allowed, on_removal)


def _ranked(graph: TypedGraph, nodes: SuperNodes, options: dict[int, list[int]], updates: int) -> dict[int, list[int]]:
    """Each super node's destinations, by the share of its vertices that the updates move there."""
    leaks = {}
    for node, others in options.items():
        row = nodes.similar[node]
        options[node] = sorted(others, key=lambda other: -row[other])[:MAX_DESTINATIONS]
        leaks.update({(node, other): _LEAK * row[other] / row[options[node][0]] for other in options[node]})
    hard = nodes.mapping()
    leaking = csr_array((list(leaks.values()), tuple(zip(*leaks, strict=True))), shape=hard.shape)
    summary = summary_of(graph, csr_array(hard + hard @ leaking))
    for _ in range(updates):
        summary = update(graph, summary)
    moved = _as_dicts(hard.T @ summary.mapping, list(options))
    return {node: sorted(others, key=lambda other: -moved[node].get(other, 0.0)) for node, others in options.items()}


def _search(
    nodes: SuperNodes,
    options: dict[int, list[int]],
    allowed: Callable[[int, int], bool],
    on_removal: Callable[[int, int], None],
) -> None:
    queue = [(-nodes.fall(node, others[0]), node, 0) for node, others in options.items()]
    heapify(queue)
    while queue:
        priority, origin, rank = heappop(queue)
        node, other = int(nodes.node_of[origin]), int(nodes.node_of[options[origin][rank]])
        fall = nodes.fall(node, other) if node != other and allowed(node, other) else 0.0
        if _TOLERANCE < fall < -priority - _TOLERANCE:
            heappush(queue, (-fall, origin, rank))
            continue
        if fall > _TOLERANCE:
            least_informative, destination = sorted((node, other), key=lambda which: (nodes.sizes[which], -which))
            nodes.remove(least_informative, destination)
            on_removal(least_informative, destination)
        if rank + 1 < len(options[origin]):
            node, other = int(nodes.node_of[origin]), int(nodes.node_of[options[origin][rank + 1]])
            heappush(queue, (-nodes.fall(node, other) if node != other else priority, origin, rank + 1))


def _as_dicts(matrix: Sparse, rows: Sequence[int]) -> dict[int, dict[int, float]]:
    matrix = csr_array(matrix)
    bounds, columns, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    spans = {row: slice(bounds[row], bounds[row + 1]) for row in rows}
    return {row: dict(zip(columns[span], values[span], strict=True)) for row, span in spans.items()}
