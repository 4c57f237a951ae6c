"""CoSum's summary graph and its multiplicative updates (Zhu, Ghasemi-Gol, Szekely, Galstyan and Knoblock, 2016).

All types share one sparse matrix of each kind. As the paper's sums take a pair of types once, the objective is

    J = Σ over x < y of sim(x, y)·‖C(x) - C(y)‖²  +  ½·‖G - C·L·Cᵀ‖².

The update of C is derived from J, so it has the terms of every other type, and not only of the later ones.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Sparse: TypeAlias = Any
FIXED = -1
"""The type of the vertices that are their own super nodes: words, and entities outside the neighbourhood."""
_TINY = 1e-300


@dataclass(frozen=True)
class TypedGraph:
    types: NDArray[np.int64]
    similarity: Sparse
    """Symmetric, between vertices of one type."""
    edges: Sparse
    """G: symmetric, between vertices of different types."""


class Summary(NamedTuple):
    mapping: Sparse
    """C: a row for each vertex and a column for each super node, which has vertices of one type only."""
    links: Sparse
    """L: between super nodes."""


def summary_of(graph: TypedGraph, mapping: Sparse) -> Summary:
    """With the density of each block of G as its link. No links fit better if each vertex is in one super node."""
    mass = mapping.sum(axis=0)
    links = csr_array(mapping.T @ graph.edges @ mapping)
    links.data /= mass[_rows_of(links)] * mass[links.indices]
    return Summary(mapping, links)


def update(graph: TypedGraph, summary: Summary) -> Summary:
    """One pass over each type's part of C, and then over L. It never raises J, and an entry that is 0 stays so."""
    mapping, links = summary.mapping.copy(), summary.links.copy()
    degrees, vertices = graph.similarity.sum(axis=1), _rows_of(mapping)
    for kind in np.unique(graph.types[graph.types != FIXED]):
        rows = np.flatnonzero(graph.types == kind)
        entries = np.flatnonzero(graph.types[vertices] == kind)
        row, node = np.searchsorted(rows, vertices[entries]), mapping.indices[entries]
        linked = links[node]
        observed = graph.edges[rows] @ mapping
        rebuilt = mapping[rows] @ links @ (mapping.T @ mapping)
        pull = (observed[row] * linked).sum(axis=1) + (graph.similarity[rows] @ mapping)[row, node]
        push = (rebuilt[row] * linked).sum(axis=1) + degrees[vertices[entries]] * mapping.data[entries]
        mapping.data[entries] *= np.sqrt((pull + _TINY) / (push + _TINY))
    if links.nnz:
        overlap, at = csr_array(mapping.T @ mapping), (_rows_of(links), links.indices)
        observed = csr_array(mapping.T @ graph.edges @ mapping)
        links.data *= np.sqrt((_at(observed, at) + _TINY) / (_at(overlap @ links @ overlap, at) + _TINY))
    return Summary(mapping, links)


def _at(matrix: Sparse, places: tuple[NDArray[np.int64], NDArray[np.int64]]) -> Any:
    matrix.sum_duplicates()  # sorts each row, without which every look-up would scan it
    return matrix[places]


def _rows_of(matrix: Sparse) -> NDArray[np.int64]:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
