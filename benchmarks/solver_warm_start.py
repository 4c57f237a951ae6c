"""Warm against cold start: a conflicted neighbourhood from its entities before the last mention, and from nothing."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.common import print_table
from benchmarks.solver_graphs import conflicted_components, noisy_entities, problem_of
from stream_er.config.solver import SolverConfig
from stream_er.solvers.interface import Budget, Labels, Solver
from stream_er.solvers.partition_kernels import Weights, restrict
from stream_er.solvers.registry import create_solver

BUDGET = Budget(SolverConfig().idle_work)
LEAST_SECONDS = 0.5


def entities_before_last(weights: Weights) -> Labels:
    last = len(weights) - 1
    earlier = np.arange(last)
    return np.append(
        create_solver(SolverConfig())(problem_of(restrict(weights, earlier)), earlier, BUDGET).labels, last
    )


def measure(solve: Solver, graphs: list[Weights], starts: list[Labels]) -> tuple[float, int]:
    """Milliseconds of CPU for one solve, and how many were proven."""
    cases = [(problem_of(weights), start, BUDGET) for weights, start in zip(graphs, starts, strict=True)]
    solve(*cases[0])
    began, solves = time.process_time(), 0
    while time.process_time() - began < LEAST_SECONDS:
        proven = sum(solve(*case).optimal for case in cases)
        solves += len(cases)
    return 1000 * (time.process_time() - began) / solves, proven


def rows() -> Iterator[list[object]]:
    generated = [noisy_entities(seed, 30, 6)[0] for seed in range(20)]
    sets = {
        "childcare": conflicted_components("childcare", -np.inf),
        "settlements": conflicted_components("settlements", -np.inf),
        "generated, 30 nodes": [np.where(weights < -0.3, -np.inf, weights) for weights in generated],
    }
    for name, graphs in sets.items():
        warm_starts = [entities_before_last(weights) for weights in graphs]
        cold_starts = [np.arange(len(weights)) for weights in graphs]
        for solver in ("column-generation", "clique-packing", "auto"):
            solve = create_solver(SolverConfig(name=solver))
            measure(solve, graphs, cold_starts)
            cold, cold_proven = measure(solve, graphs, cold_starts)
            warm, warm_proven = measure(solve, graphs, warm_starts)
            proven = f"{min(cold_proven, warm_proven)} of {len(graphs)}"
            yield [name, solver, proven, f"{cold:.3g}", f"{warm:.3g}", f"{cold / warm:.1f}×"]


if __name__ == "__main__":
    print_table(["neighbourhoods", "solver", "proven", "cold, ms", "warm, ms", "warm is faster by"], rows())
