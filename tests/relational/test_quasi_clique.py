import random
from itertools import combinations

import networkx as nx
import pytest

from stream_er.relational.quasi_clique import common_quasi_clique


def as_sets(graph):
    return {vertex: set(graph[vertex]) for vertex in graph}


def qualifies(graph, vertices, gamma):
    inside = graph.subgraph(vertices)
    return min(degree for _, degree in inside.degree) >= gamma * (len(vertices) - 1) - 1e-9 and nx.is_connected(inside)


@pytest.mark.parametrize("gamma", [0.2, 0.4, 0.5, 0.7, 1.0])
def test_the_largest_common_quasi_clique_is_that_of_brute_force(gamma):
    rng = random.Random(gamma)
    for _ in range(25):
        left, right = (nx.gnp_random_graph(rng.randint(5, 9), rng.uniform(0.4, 0.95), rng) for _ in range(2))
        common, least = nx.intersection(left, right), rng.randint(1, 4)
        subsets = (s for size in range(len(common), least - 1, -1) for s in combinations(common, size))
        largest = next((s for s in subsets if qualifies(common, s, gamma)), ())
        found = common_quasi_clique(as_sets(left), as_sets(right), gamma, least, 10**6)
        assert found.exact and len(found.vertices) == len(largest)
        assert not largest or qualifies(common, found.vertices, gamma)


def test_two_cliques_that_nothing_joins_are_not_one():
    graph = as_sets(nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(3)))
    assert common_quasi_clique(graph, graph, 0.3, 2, 1000).vertices == {0, 1, 2, 3}


def test_a_search_that_runs_out_of_work_says_so_and_keeps_its_best():
    graph = nx.gnp_random_graph(60, 0.4, seed=1)
    found = common_quasi_clique(as_sets(graph), as_sets(graph), 0.6, 3, 150)
    assert not found.exact
    assert len(found.vertices) >= 3 and qualifies(graph, found.vertices, 0.6)
