"""The experiment of xER's table 6: one generated graph of 49 nodes, thinned by the threshold T."""

import time
from collections.abc import Iterator

import networkx as nx
import numpy as np

from benchmarks.common import print_table
from benchmarks.solver_graphs import noisy_entities, symmetric
from stream_er.config.solver import SolverConfig
from stream_er.evaluation import pairwise
from stream_er.solvers.allowance import Allowance
from stream_er.solvers.exact.clique_packing import maximal_cliques, pack_cliques
from stream_er.solvers.incumbent import Incumbent
from stream_er.solvers.interface import Labels
from stream_er.solvers.partition_kernels import Weights

THRESHOLDS = (-0.7, -0.5, -0.3, -0.2)
WORK = 60_000_000


def clique_packing_f1(weights: Weights, truth: Labels, threshold: float | None, max_parts: int) -> float:
    """Of the two phases alone, from a cold start, with no local search. NaN if they do not finish."""
    config = SolverConfig(threshold=threshold, max_parts=max_parts, max_cliques=20_000)
    best = Incumbent(weights, np.arange(len(truth)))
    if not pack_cliques(best, config, Allowance(WORK)):
        return np.nan
    return pairwise(dict(enumerate(best.labels.tolist())), dict(enumerate(truth.tolist()))).f1


def true_weights(truth: Labels) -> Weights:
    return symmetric(np.where(truth[:, None] == truth, 1.0, -1.0))


def rows() -> Iterator[list[object]]:
    weights, truth = noisy_entities(seed=0, n=49, entities=10)
    for threshold in THRESHOLDS:
        kept = np.where(weights < threshold, -np.inf, weights)
        graph = nx.Graph(np.argwhere(np.triu(np.isfinite(kept), 1)).tolist())
        began = time.process_time()
        cliques = maximal_cliques(kept, 10**6)
        listed = time.process_time()
        f1 = clique_packing_f1(weights, truth, threshold, max_parts=3)
        packed = time.process_time()
        yield [
            threshold,
            graph.number_of_edges(),
            f"{nx.transitivity(graph):.3f}",
            f"{sum(1 for _ in nx.enumerate_all_cliques(graph)):,}",
            f"{len(cliques):,}",
            f"{listed - began:.3f}",
            f"{packed - listed:.2f}",
            "model too large" if np.isnan(f1) else f"{100 * f1:.2f}",
            f"{100 * clique_packing_f1(true_weights(truth), truth, threshold, max_parts=3):.0f}",
        ]
    yield [
        "none, M = 10",
        49 * 24,
        "1.000",
        "",
        1,
        "",
        "",
        "",
        f"{100 * clique_packing_f1(true_weights(truth), truth, None, 10):.0f}",
    ]


if __name__ == "__main__":
    header = ["T", "edges", "clustering", "cliques", "maximal", "listing, s", "packing, s", "F1", "F1, true weights"]
    print_table(header, rows())
