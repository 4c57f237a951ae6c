"""Column generation from a cold start with no, varying and flexible dual optimal inequalities."""

import time
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np

from benchmarks.common import print_table
from benchmarks.solver_graphs import CP_LIB, conflicted_components, noisy_entities, problem_of, read_weights
from stream_er.config.solver import SolverConfig
from stream_er.solvers.exact.column_generation.master import Master
from stream_er.solvers.interface import Budget
from stream_er.solvers.partition_kernels import Weights
from stream_er.solvers.registry import create_solver

BUDGET = Budget(5_000_000)
SETTINGS = [("none", 0), ("varying", 0), ("flexible", 2), ("flexible", 5), ("flexible", 10)]
INSTANCES = ("wildcats", "cars", "workers", "cetacea", "micro", "uno", "lung-cancer", "soybean-35", "sponge", "zoo")


def measure(graphs: list[Weights], config: SolverConfig) -> tuple[float, int, int]:
    """Seconds of CPU, rounds of the master, and proofs."""
    solve = create_solver(config)
    with patch.object(Master, "solve", autospec=True, side_effect=Master.solve) as rounds:
        began = time.process_time()
        proven = sum(solve(problem_of(weights), np.arange(len(weights)), BUDGET).optimal for weights in graphs)
        return time.process_time() - began, rounds.call_count, proven


def rows() -> Iterator[list[object]]:
    sets = {
        "CP-Lib, 30 to 101 nodes": [read_weights(CP_LIB / f"{name}.csv") for name in INSTANCES],
        "generated, 100 nodes in 4 entities": [noisy_entities(seed, 100, 4, spread=0.4)[0] for seed in range(10)],
        "patents, unscored −0.2": conflicted_components("patents", -0.2),
        "childcare, unscored forbidden": conflicted_components("childcare", -np.inf),
    }
    measure(sets["childcare, unscored forbidden"], SolverConfig(name="column-generation"))
    for name, graphs in sets.items():
        cells = []
        for kind, thresholds in SETTINGS:
            config = SolverConfig(name="column-generation", inequalities=kind, thresholds=thresholds)
            seconds, rounds, proven = measure(graphs, config)
            cells.append(f"{seconds:.2f} s ({rounds})" + (f", {proven} proven" if proven < len(graphs) else ""))
        yield [f"{name} ({len(graphs)} graphs)", *cells]


if __name__ == "__main__":
    print_table(["graphs", *(f"{kind}, K = {count}" if count else kind for kind, count in SETTINGS)], rows())
