"""`resolve --pairs --time-limit 20` on the CP-Lib instances, against their known optima."""

import argparse
from collections.abc import Iterator

from benchmarks.common import print_table
from benchmarks.solver_graphs import CP_LIB, cp_lib
from benchmarks.solver_runs import resolve_pairs


def rows(solver: str, limit: str, names: list[str]) -> Iterator[list[object]]:
    reached = proven = 0
    for name, nodes, optimum in cp_lib():
        if names and name not in names:
            continue
        report, _ = resolve_pairs(CP_LIB / f"{name}.csv", "--time-limit", limit, "--solver", solver)
        reached += report["objective"] == optimum
        proven += report["optimal"]
        figures = [f"{optimum:,}", f"{report['objective']:,.0f}", f"{report['bound']:,.1f}"]
        yield [name, nodes, *figures, "yes" if report["optimal"] else "no", f"{report['seconds']:.1f}"]
    yield ["all", "", "", f"{reached} at the optimum", "", proven, ""]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*")
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--time-limit", default="20")
    args = parser.parse_args()
    header = ["instance", "nodes", "optimum", "objective", "bound", "proven", "seconds"]
    print_table(header, rows(args.solver, args.time_limit, args.instances))
