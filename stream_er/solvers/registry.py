"""The solvers by name."""

from stream_er.config.solver import SolverConfig
from stream_er.solvers.first import solve
from stream_er.solvers.interface import Budget, Labels, Problem, Solution, Solver


def _solve(problem: Problem, start: Labels, budget: Budget) -> Solution:
    labels, objective, bound = solve(problem.weights, start, True)
    return Solution(labels, objective, bound, bound - objective <= 1e-9, "local-search")


def create_solver(config: SolverConfig) -> Solver:
    return _solve


def create_window_solver(config: SolverConfig) -> Solver:
    return _solve
