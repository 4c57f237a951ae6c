"""The solvers by name."""

from functools import partial

from stream_er.config.solver import SolverConfig
from stream_er.solvers.auto import solve_auto
from stream_er.solvers.exact.papers import solve_by_paper
from stream_er.solvers.interface import Solver
from stream_er.solvers.quick import solve_locally

_BASELINES = ("components", "hierarchical")
_PAPERS = ("clique-packing", "column-generation")


def create_solver(config: SolverConfig) -> Solver:
    """The relational methods change the weights rather than the objective, so `auto` partitions for them."""
    if config.name in _BASELINES:
        from stream_er.solvers.heuristics.baselines import solve_components, solve_hierarchical

        return solve_components if config.name == "components" else solve_hierarchical
    return partial(solve_by_paper if config.name in _PAPERS else solve_auto, config)


def create_window_solver(config: SolverConfig) -> Solver:
    """The solver for a window of a larger component, where a proof would say nothing of the whole."""
    return create_solver(config) if config.name in _BASELINES else solve_locally
