import numpy as np
import pytest

from benchmarks.solver_graphs import brute_force, noisy_entities, small_graph, symmetric
from benchmarks.solver_thresholds import clique_packing_f1, true_weights
from stream_er.config.solver import SolverConfig
from stream_er.solvers.allowance import Allowance
from stream_er.solvers.exact.clique_packing import maximal_cliques, pack_cliques
from stream_er.solvers.incumbent import Incumbent
from tests.solvers.oracle import check, solve


def test_maximal_cliques_are_listed_up_to_the_cap():
    weights = np.zeros((4, 4))
    weights[0, 3] = weights[3, 0] = -np.inf
    assert sorted(maximal_cliques(weights, 10)) == [[0, 1, 2], [1, 2, 3]]
    assert len(maximal_cliques(weights, 1)) == 1


@pytest.mark.parametrize("setting", [{"threshold": 0.0}, {"max_parts": 1}, {"max_cliques": 1}])
def test_a_restriction_never_gives_a_false_proof(setting):
    missed = 0
    for seed in range(100):
        weights, start = small_graph(seed, most_nodes=8)
        optimum, best = brute_force(weights), Incumbent(weights, np.arange(len(start)))
        pack_cliques(best, SolverConfig(**setting), Allowance(10**6))
        for solution in (best.solution("clique-packing"), solve("clique-packing", weights, start, **setting)):
            check(solution, weights, optimum)
        missed += best.objective < optimum * (1 - 1e-9)
    assert missed, "the restriction cut nothing off"


def test_the_threshold_keeps_a_pair_apart():
    weights = symmetric(np.array([[0, 3, -1], [0, 0, 2], [0, 0, 0]]))
    assert solve("clique-packing", weights, threshold=-1.0)[1:4] == (4, 4, True)
    assert solve("clique-packing", weights, threshold=-0.5)[1:4] == (3, 4, False)


@pytest.mark.parametrize("threshold", [None, -0.3])
def test_true_weights_give_the_truth(threshold):
    _, truth = noisy_entities(seed=0, n=49, entities=10)
    assert clique_packing_f1(true_weights(truth), truth, threshold, max_parts=10) == 1
