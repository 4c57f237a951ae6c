import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag

from benchmarks.solver_graphs import brute_force, small_graph
from stream_er.solvers.exact.cycles import pack_cycles
from stream_er.solvers.exact.reductions import fix_pairs, forbid_hopeless, join_twins
from stream_er.solvers.partition_kernels import contract, positive_sum, weigh
from tests.solvers.oracle import check, frustrated_graph, solve


def plenty():
    return np.array([10**9])


def test_bounds_and_reductions_keep_the_optimum_from_a_poor_partition():
    shrunk = 0
    for seed in range(300):
        weights, _ = small_graph(seed, most_nodes=8)
        labels = solve("components", weights).labels
        optimum = pytest.approx(brute_force(weights), abs=1e-11 * (positive_sum(weights) + abs(weigh(weights, labels))))
        spare, gap = pack_cycles(weights, labels, plenty())
        assert min(weigh(weights, labels) + gap, brute_force(weights)) == optimum
        assert brute_force(forbid_hopeless(weights)) == optimum
        twins = join_twins(weights, labels, plenty())
        for smaller, groups in (fix_pairs(weights, labels, spare, gap), (contract(weights, twins), twins)):
            assert weigh(weights, groups) + brute_force(smaller) == optimum
            shrunk += len(smaller) < len(weights)
    assert shrunk > 300


@pytest.mark.parametrize("seed", range(4))
def test_the_ladder_adds_up_components_and_twins(seed):
    """Two hard graphs side by side, with each node doubled, have an optimum that follows from their own."""
    graphs = [frustrated_graph(seed + 10 * index, 34) for index in range(2)]
    solved = [solve("column-generation", weights, work=10**7) for weights in graphs]
    assert all(solution.optimal for solution in solved)
    weights = np.kron(block_diag(*graphs), np.ones((2, 2))) + np.kron(np.eye(68), 1 - np.eye(2))
    optimum = 4 * sum(solution.objective for solution in solved) + 68
    for work in (2_000, 60_000):
        check(solve("auto", weights, work=work), weights, optimum)
    solution = solve("auto", weights, work=10**7)
    check(solution, weights, optimum)
    assert solution.optimal


def test_the_stream_budget_loads_no_heavy_library():
    program = """
import sys
from tests.solvers.oracle import frustrated_graph, solve
assert not solve("auto", frustrated_graph(0, 80)).optimal
assert not {"ortools", "networkx"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True, cwd=Path(__file__).parents[2])
