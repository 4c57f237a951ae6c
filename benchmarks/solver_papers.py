"""Every solver on the papers' own scores: from the file, and with the edges streamed in shuffled batches."""

from collections.abc import Iterator

from benchmarks.common import DATASETS, print_table
from benchmarks.solver_runs import PAPERS_SCORES, resolve_pairs, stream_shuffled
from stream_er.evaluation import pairwise
from stream_er.formats.files.labels import read_clusters

OPTIMISING = ("auto", "clique-packing", "column-generation")
BATCHES = 20


def rows() -> Iterator[list[object]]:
    for name, unscored in PAPERS_SCORES.items():
        truth = read_clusters(DATASETS / name / "pairs_truth.csv")
        for solver in (*OPTIMISING, "hierarchical", "components"):
            report, clusters = resolve_pairs(
                DATASETS / name / "pairs.csv", f"--unscored={unscored}", "--solver", solver
            )
            streamed = ""
            if solver in OPTIMISING:
                objectives = [stream_shuffled(name, solver, seed, BATCHES).objective for seed in range(3)]
                streamed = f"{min(objectives):,.3f}"
            yield [
                name,
                solver,
                f"{report['objective']:,.3f}",
                "yes" if report["optimal"] else "no",
                f"{pairwise(clusters, truth).f1:.3f}",
                f"{report['seconds']:.1f}",
                streamed,
            ]


if __name__ == "__main__":
    print_table(["data set", "solver", "objective", "proven", "F1", "seconds", "streamed, worst of 3 shuffles"], rows())
