"""What every solution must satisfy, and an optimum for graphs too large for brute force."""

from itertools import combinations

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import lil_array
from scipy.sparse.csgraph import connected_components

from benchmarks.solver_graphs import problem_of, symmetric
from stream_er.config.solver import SolverConfig
from stream_er.solvers.interface import Budget
from stream_er.solvers.registry import create_solver

OPTIMISING = ["auto", "clique-packing", "column-generation"]
ALL = [*OPTIMISING, "components", "hierarchical"]


def solve(name, weights, start=None, work=2_000, deadline=None, **settings):
    start = np.arange(len(weights)) if start is None else start
    return create_solver(SolverConfig(name=name, **settings))(problem_of(weights), start, Budget(work, deadline))


def same_partition(first, second):
    return np.array_equal(first[:, None] == first, second[:, None] == second)


def check(solution, weights, optimum):
    """The partition is allowed and connected, its objective is its own, and its certificate is true."""
    labels, slack = solution.labels, 1e-11 * weights[weights > 0].sum()
    together = labels[:, None] == labels
    assert labels.dtype == np.int64
    assert 0 <= labels.min() <= labels.max() < len(labels)
    assert abs(weights[together].sum() / 2 - solution.objective) <= slack
    assert connected_components(together & (weights > 0))[0] == len(set(labels))
    assert solution.objective <= optimum + slack
    assert solution.bound >= max(optimum - slack, solution.objective)
    assert not solution.optimal or solution.objective >= optimum - slack


def frustrated_graph(seed, n):
    """Whole or real weights with no structure to find, and a few forbidden pairs."""
    random = np.random.default_rng(seed)
    square = random.choice([-1.0, 1.0], (n, n), p=[0.65, 0.35]) if seed % 2 else random.normal(-0.3, 1, (n, n))
    square[random.random((n, n)) < 0.1] = -np.inf
    return symmetric(square)


def optimum_by_milp(weights):
    """The textbook model with all triangle inequalities, on HiGHS."""
    n = len(weights)
    place = {pair: index for index, pair in enumerate(combinations(range(n), 2))}
    triples = list(combinations(range(n), 3))
    rows = lil_array((3 * len(triples), len(place)))
    for index, triple in enumerate(triples):
        rows[3 * index : 3 * index + 3, [place[pair] for pair in combinations(triple, 2)]] = 1 - 2 * np.eye(3)
    values = weights[np.triu_indices(n, 1)]
    allowed = np.isfinite(values)
    result = milp(
        -np.where(allowed, values, 0),
        constraints=LinearConstraint(rows, ub=1),
        integrality=1,
        bounds=(0, allowed),
        options={"mip_rel_gap": 0},
    )
    return values[result.x > 0.5].sum()
