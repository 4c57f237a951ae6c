"""The solvers by name."""

from stream_er.config.solver import SolverConfig
from stream_er.solvers.interface import Solver
from stream_er.solvers.quick import solve_locally, solve_quickly


def create_solver(config: SolverConfig) -> Solver:
    return lambda problem, start, budget: solve_quickly(problem.weights, start, min(budget.work, 10**6))


def create_window_solver(config: SolverConfig) -> Solver:
    return solve_locally
