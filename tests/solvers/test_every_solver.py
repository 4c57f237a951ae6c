import time
from functools import cache

import numpy as np
import pytest

from benchmarks.solver_graphs import brute_force, noisy_entities, problem_of, small_graph, symmetric
from stream_er.config.solver import SolverConfig
from stream_er.solvers.interface import Budget
from stream_er.solvers.registry import create_window_solver
from tests.solvers.oracle import ALL, OPTIMISING, check, frustrated_graph, optimum_by_milp, same_partition, solve


@cache
def small_cases():
    graphs = [small_graph(seed) for seed in range(400)]
    return [(weights, start, brute_force(weights)) for weights, start in graphs]


@cache
def middling_cases():
    graphs = [frustrated_graph(seed, 13 + seed % 4) for seed in range(12)]
    return [(weights, optimum_by_milp(weights)) for weights in graphs]


@pytest.mark.parametrize("name", ALL)
def test_small_graphs_against_brute_force(name):
    for weights, start, optimum in small_cases():
        before = weights.copy(), start.copy()
        solution = solve(name, weights, start, work=0)
        check(solution, weights, optimum)
        assert solution.optimal or name not in OPTIMISING
        assert np.array_equal(weights, before[0])
        assert np.array_equal(start, before[1])


@pytest.mark.parametrize("name", OPTIMISING)
@pytest.mark.parametrize("work", [0, 20, 1_000, 8_000, 30_000])
def test_a_short_budget_never_gives_a_false_certificate(name, work):
    for weights, optimum in middling_cases():
        check(solve(name, weights, work=work, least_work=0), weights, optimum)


@pytest.mark.parametrize("name", OPTIMISING)
def test_middling_graphs_are_proven(name):
    for weights, optimum in middling_cases():
        solution = solve(name, weights, work=5_000_000)
        check(solution, weights, optimum)
        assert solution.optimal


@pytest.mark.parametrize("name", OPTIMISING)
def test_a_tie_keeps_the_warm_start(name):
    weights = symmetric(np.array([[0, 0.1 + 0.2, -np.inf], [0, 0, 0.3], [0, 0, 0]]))
    for start in np.array([[0, 0, 2], [2, 1, 1]]):
        assert same_partition(solve(name, weights, start).labels, start)
    for weights, start, _ in small_cases()[:100]:
        other_best = solve("auto", weights[::-1, ::-1].copy(), start).labels[::-1].copy()
        assert same_partition(solve(name, weights, other_best).labels, other_best)


@pytest.mark.parametrize("name", OPTIMISING)
def test_the_result_is_never_worse_than_the_warm_start(name):
    weights = frustrated_graph(0, 60)
    good = solve("auto", weights, work=100_000)
    assert solve(name, weights, good.labels, work=0, least_work=0).objective >= good.objective


@pytest.mark.parametrize("name", OPTIMISING)
def test_an_unfinished_solve_repeats_itself(name):
    weights = frustrated_graph(1, 70 if name != "clique-packing" else 22)
    first, second = (solve(name, weights, work=120_000) for _ in range(2))
    assert not first.optimal
    assert np.array_equal(first.labels, second.labels)
    assert first[1:] == second[1:]


@pytest.mark.parametrize("name", OPTIMISING)
def test_a_deadline_that_has_passed_ends_an_unlimited_budget(name):
    weights = frustrated_graph(0, 200)
    solution = solve(name, weights, np.zeros(200, np.int64), work=2**62, deadline=time.monotonic())
    assert not solution.optimal
    assert 0 < solution.objective < solution.bound < np.inf


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("n", [0, 1, 2, 5])
@pytest.mark.parametrize("weight", [0, -1, -np.inf])
def test_nothing_attracts(name, n, weight):
    solution = solve(name, symmetric(np.full((n, n), weight)), np.zeros(n, np.int64))
    assert solution.labels.tolist() == list(range(n))
    assert solution[1:4] == (0, 0, True)


@pytest.mark.parametrize("name", OPTIMISING)
def test_a_conflict_is_solved_by_the_method_named(name):
    weights = symmetric(np.array([[0, 1, -5], [0, 0, 2], [0, 0, 0]]))
    assert solve(name, weights).method == ("cycle-bound" if name == "auto" else name)
    assert solve(name, np.abs(weights)).method == "closed-form"


def test_the_window_solver_is_valid_and_nearly_always_optimal():
    window = create_window_solver(SolverConfig())
    reached = 0
    for weights, start, optimum in small_cases():
        solution = window(problem_of(weights), start, Budget(2_000))
        check(solution, weights, optimum)
        reached += solution.objective >= optimum * (1 - 1e-9)
    assert reached >= 0.95 * len(small_cases())


def test_local_search_splits_what_no_single_move_would():
    truth = np.repeat([0, 1], 15)
    weights = symmetric(np.where(truth[:, None] == truth, 5, -0.2))
    weights[0, 15] = weights[15, 0] = 8
    solution = create_window_solver(SolverConfig())(problem_of(weights), np.zeros(30, np.int64), Budget(2_000))
    assert same_partition(solution.labels, truth)


@pytest.mark.parametrize("name", ["auto", "column-generation"])
def test_noisy_entities_are_recovered_and_proven(name):
    weights, truth = noisy_entities(seed=1, n=120, entities=12)
    solution = solve(name, weights, work=2_000_000)
    assert solution.optimal
    assert same_partition(solution.labels, truth)


def test_the_baselines_differ_as_they_should():
    chain = symmetric(np.array([[0, 2, -3], [0, 0, 1], [0, 0, 0]]))
    assert solve("components", chain).labels.tolist() == [0, 0, 0]
    assert solve("hierarchical", chain).labels.tolist() == [0, 0, 1]
    chain[0, 2] = chain[2, 0] = -np.inf
    assert solve("components", chain).labels.tolist() == [0, 0, 1]
