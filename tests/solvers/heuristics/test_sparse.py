from itertools import combinations

import numpy as np
import pytest

from stream_er.solvers.heuristics.sparse import partition_graph


@pytest.mark.parametrize("unscored", [0.0, -0.3, -np.inf])
def test_no_move_or_merge_improves_the_result(unscored):
    chance, n = np.random.default_rng(0), 12
    for _ in range(25):
        left, right = np.array([pair for pair in combinations(range(n), 2) if chance.random() < 0.5]).T
        weights = np.where(chance.random(len(left)) < 0.05, -np.inf, chance.normal(0.5, 2, len(left)))
        coverage, sources = chance.uniform(0.2, 1, n), chance.integers(-6, 4, n)
        matrix = np.triu(unscored * np.outer(coverage, coverage), 1)
        matrix[left, right] = weights
        matrix[np.triu((sources[:, None] == sources) & (sources >= 0), 1)] = -np.inf
        labels = partition_graph(n, left, right, weights, unscored, coverage, sources)
        moves = [np.where(np.arange(n) == node, label, labels) for node in range(n) for label in range(n + 1)]
        merges = [np.where(labels == a, b, labels) for a, b in combinations(range(n), 2)]
        found, *others = (matrix[each[:, None] == each].sum() for each in (labels, *moves, *merges))
        assert 0 <= found >= max(others) - 1e-6


def test_a_large_star_becomes_one_entity():
    leaves = np.arange(1, 5_000)
    assert not partition_graph(5_000, np.zeros_like(leaves), leaves, np.ones(len(leaves))).any()


def test_an_empty_graph():
    assert partition_graph(0, [], [], []).tolist() == []
    assert partition_graph(2, [], [], []).tolist() == [0, 1]
