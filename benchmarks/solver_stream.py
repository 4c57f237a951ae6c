"""What `auto` does with the problems of a real stream: its cost, and the share that it proves for each budget."""

import argparse
import gc
import time
from collections.abc import Iterator
from contextlib import redirect_stderr
from io import StringIO
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks.common import print_table, records_file
from stream_er.cli.main import main
from stream_er.config.solver import SolverConfig
from stream_er.solvers.auto import solve_auto
from stream_er.solvers.interface import Budget, Labels, Problem, Solution
from stream_er.solvers.registry import create_solver

DATA_SETS = ("childcare", "affiliations", "patents", "historical50k")
WORK = (200, 2_000, 20_000)


def posed_problems(name: str) -> list[tuple[Problem, Labels]]:
    """The whole components that `resolve` hands to the solver while it streams the records."""
    posed = []

    def record(config: SolverConfig, problem: Problem, start: Labels, budget: Budget) -> Solution:
        if budget.work == config.work:
            posed.append((problem, start))
        return solve_auto(config, problem, start, budget)

    with (
        patch("stream_er.solvers.registry.solve_auto", record),
        TemporaryDirectory() as state,
        redirect_stderr(StringIO()),
    ):
        main(["resolve", str(records_file(name)), "--state", state, "--batch-size", "100"])
    return posed


def rows(names: list[str]) -> Iterator[list[object]]:
    solve = create_solver(SolverConfig())
    for name in names:
        posed = posed_problems(name)
        cells = []
        for work in WORK:
            gc.collect()
            gc.freeze()  # so that no collection of the stream's objects is timed
            began = time.process_time()
            found = [solve(problem, start, Budget(work)) for problem, start in posed]
            micros = 1e6 * (time.process_time() - began) / len(posed)
            cells.append(f"{sum(solution.optimal for solution in found) / len(posed):.2%} in {micros:.0f} µs")
        closed = sum(solution.method == "closed-form" for solution in found) / len(posed)
        yield [name, f"{len(posed):,}", max(len(start) for _, start in posed), f"{closed:.0%}", *cells]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=DATA_SETS)
    header = ["data set", "solves", "most nodes", "no conflict", *(f"proven with work = {work:,}" for work in WORK)]
    print_table(header, rows(parser.parse_args().names))
