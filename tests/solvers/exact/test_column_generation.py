from itertools import combinations

import numpy as np
import pytest

from benchmarks.solver_graphs import brute_force, small_graph, symmetric
from stream_er.solvers.allowance import Allowance
from stream_er.solvers.exact.column_generation.integer_packing import pack_master
from stream_er.solvers.exact.column_generation.master import Master, make_column
from stream_er.solvers.exact.column_generation.pricing import Pricing, non_dominated, ranked_neighbourhoods
from stream_er.solvers.incumbent import Incumbent
from tests.solvers.oracle import check, frustrated_graph, solve


def section_4_5(inequalities):
    """The paper's numerical example. Its costs are -2 times our weights."""
    weights = np.full((5, 5), -np.inf)
    weights[[0, 0, 1, 3], [1, 2, 2, 4]] = 100
    weights[2, [3, 4]] = 1
    weights = symmetric(weights)
    master = Master(weights, inequalities, thresholds=5)
    master.columns += [make_column(weights, np.array(members)) for members in ([0, 1, 2], [2, 3, 4])]
    return weights, master, master.solve(Allowance(10**6))


@pytest.mark.parametrize(
    ("inequalities", "cost", "shares"),
    [("none", -600, [1, 0]), ("varying", -600, [1, 0]), ("flexible", -600 - 204 + 4, [1, 1])],
)
def test_section_4_5(inequalities, cost, shares):
    _, master, relaxation = section_4_5(inequalities)
    assert [2 * master.columns[0].removal[2], 2 * master.columns[1].removal[0]] == [400, 4]
    assert -2 * relaxation.value == pytest.approx(cost, abs=1e-3)
    assert relaxation.shares == pytest.approx(shares)


def test_the_integer_solve_repairs_the_overlap_of_section_4_5():
    weights, master, _ = section_4_5("flexible")
    best = Incumbent(weights, np.arange(5))
    pack_master(master, best, Allowance(10**6))
    assert best.labels.tolist() == [0, 0, 0, 1, 1]


def allowed_sets(weights):
    nodes = range(len(weights))
    sets = [members for size in nodes for members in combinations(nodes, size + 2)]
    blocks = {members: weights[np.ix_(members, members)] for members in sets}
    return {members: block for members, block in blocks.items() if np.isfinite(block).all()}


def test_removal_bounds_cover_every_removal():
    weights = symmetric(np.random.default_rng(0).normal(0.2, 1, (7, 7)))
    column = make_column(weights, np.arange(7))
    for kept, block in allowed_sets(weights).items():
        assert column.weight - block.sum() / 2 <= np.delete(column.removal, kept).sum() + 1e-12


@pytest.mark.parametrize("seed", range(20))
def test_exact_pricing_misses_no_column(seed):
    weights = frustrated_graph(2 * seed, 9)
    prices = np.random.default_rng(seed).uniform(-0.2, 1 + seed / 10, 9).clip(0)
    blocks = allowed_sets(weights)
    profits = {members: block.sum() / 2 - prices[list(members)].sum() for members, block in blocks.items()}
    neighbourhoods = [set(nodes) for nodes in non_dominated(ranked_neighbourhoods(weights))]
    assert all(any(nodes >= set(members) for nodes in neighbourhoods) for members in blocks)
    assert not any(first <= second or second <= first for first, second in combinations(neighbourhoods, 2))

    pricing = Pricing(weights, 1e-12, wanted=1_000)
    _, proof = pricing.exact(prices, Allowance(10**6))
    assert proof.bound == pytest.approx(prices.sum() + 4 * max(0, *profits.values()))
    near = {tuple(members) for members in pricing.near(proof, 1.5, 1_000, Allowance(10**6))}
    assert near == {key for key, block in blocks.items() if profits[key] > -1.5 and (block.sum(axis=1) > 0).all()}


def test_unfinished_pricing_bounds_nothing():
    pricing = Pricing(frustrated_graph(0, 60), 1e-12, wanted=50)
    assert pricing.exact(np.full(60, 2.0), Allowance(1))[1] is None
    _, proof = pricing.exact(np.full(60, 4.0), Allowance(10**6))
    assert pricing.near(proof, 10.0, 5, Allowance(10**6)) is None


@pytest.mark.parametrize("settings", [{"inequalities": "none"}, {"inequalities": "varying"}, {"columns_per_round": 1}])
def test_every_setting_is_exact(settings):
    for seed in range(400, 550):
        weights, start = small_graph(seed, most_nodes=8)
        solution = solve("column-generation", weights, start, **settings)
        check(solution, weights, brute_force(weights))
        assert solution.optimal


def test_an_odd_cycle_is_proven_though_its_relaxation_is_fractional():
    weights = np.full((5, 5), -np.inf)
    weights[[0, 1, 2, 3, 0], [1, 2, 3, 4, 4]] = 0.7
    assert solve("column-generation", symmetric(weights))[1:4] == (1.4, 1.4, True)
