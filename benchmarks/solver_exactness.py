"""The optimising solvers against brute force on seeded small graphs with forbidden pairs, on the stream's budget."""

import time
from collections.abc import Iterator

from benchmarks.common import print_table
from benchmarks.solver_graphs import brute_force, problem_of, small_graph
from stream_er.config.solver import SolverConfig
from stream_er.solvers.interface import Budget
from stream_er.solvers.partition_kernels import TOLERANCE, positive_sum
from stream_er.solvers.registry import create_solver

GRAPHS = 1_000


def rows() -> Iterator[list[object]]:
    graphs = [small_graph(seed, most_nodes=10) for seed in range(GRAPHS)]
    optima = [brute_force(weights) for weights, _ in graphs]
    floors = [best - TOLERANCE * positive_sum(weights) for best, (weights, _) in zip(optima, graphs, strict=True)]
    for name in ("auto", "clique-packing", "column-generation", "hierarchical", "components"):
        config = SolverConfig(name=name)
        solve = create_solver(config)
        for _ in range(2):  # the first pass loads the code
            began = time.process_time()
            found = [solve(problem_of(weights), start, Budget(config.work)) for weights, start in graphs]
        seconds = time.process_time() - began
        yield [
            name,
            sum(solution.objective >= floor for solution, floor in zip(found, floors, strict=True)),
            sum(solution.optimal for solution in found),
            sum(solution.bound < floor for solution, floor in zip(found, floors, strict=True)),
            f"{1e6 * seconds / GRAPHS:,.0f}",
        ]


if __name__ == "__main__":
    print_table(["solver", f"at the optimum, of {GRAPHS:,}", "proven", "bounds below it", "µs a solve"], rows())
