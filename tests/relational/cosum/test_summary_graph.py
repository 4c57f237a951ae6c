from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.sparse import csr_array

from stream_er.relational.cosum.summary_graph import FIXED, TypedGraph, summary_of, update
from stream_er.relational.cosum.super_nodes import SuperNodes, summarise

TYPES = np.array([0] * 5 + [1] * 4 + [2] * 4 + [FIXED] * 4)
FREE = 13
SAME = TYPES[:, None] == TYPES


def random_graph(seed):
    rng = np.random.default_rng(seed)

    def symmetric(allowed):
        half = np.triu(rng.random(SAME.shape) * (rng.random(SAME.shape) < 0.5) * allowed, 1)
        return csr_array(half + half.T)

    soft = rng.random(SAME.shape) * (rng.random(SAME.shape) < 0.6) * SAME * (TYPES != FIXED)
    graph = TypedGraph(TYPES, 2 * symmetric(SAME & (TYPES != FIXED)), symmetric(~SAME))
    return graph, summary_of(graph, csr_array(soft + np.eye(len(TYPES))))


def objective(graph, summary):
    """As the paper defines it."""
    sim, edges, c, links = (matrix.toarray() for matrix in (graph.similarity, graph.edges, *summary))
    cut = sum(sim[x, y] * np.sum((c[x] - c[y]) ** 2) for x, y in combinations(range(len(TYPES)), 2))
    errors = (edges - c @ links @ c.T) ** 2
    return cut + sum(errors[np.ix_(t == TYPES, u == TYPES)].sum() for t, u in combinations(set(TYPES), 2))


def hard_objective(graph, nodes):
    return objective(graph, summary_of(graph, nodes.mapping()))


@pytest.mark.parametrize("seed", range(6))
def test_updates_never_raise_the_objective_and_stay_sparse(seed):
    graph, summary = random_graph(seed)
    values, entries = [objective(graph, summary)], summary.mapping.nnz
    for _ in range(12):
        summary = update(graph, summary)
        values.append(objective(graph, summary))
    assert all(after <= before + 1e-9 for before, after in pairwise(values))
    assert values[-1] < 0.9 * values[0]
    assert summary.mapping.nnz == entries and summary.mapping.min() >= 0


@pytest.mark.parametrize("seed", range(3))
def test_the_fall_from_removing_a_super_node_is_exact(seed):
    graph, _ = random_graph(seed)
    nodes = SuperNodes(graph, [0, 0, *range(2, FREE)])
    for node, destination in ((2, 3), (5, 6), (9, 12), (3, 0), (7, 6), (4, 0)):
        before, fall = hard_objective(graph, nodes), nodes.fall(node, destination)
        nodes.remove(node, destination)
        assert before - hard_objective(graph, nodes) == pytest.approx(fall)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_lowers_the_objective_until_no_removal_would(seed):
    graph, _ = random_graph(seed)
    shadow = SuperNodes(graph, range(FREE))
    values = [hard_objective(graph, shadow)]

    def on_removal(node, destination):
        shadow.remove(node, destination)
        values.append(hard_objective(graph, shadow))

    summarise(graph, range(FREE), 3, lambda left, right: 0 not in (left, right), on_removal)
    assert len(values) > 2 and all(after < before for before, after in pairwise(values))
    assert shadow.sizes[0] == 1
    assert all(shadow.fall(a, b) < 1e-6 for a, row in shadow.similar.items() for b in row if a and b)
