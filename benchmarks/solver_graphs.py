"""Graphs for the solvers' benchmarks and tests, and the brute force that they are held against."""

import csv
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.common import DATASETS
from stream_er.solvers.interface import Labels, Problem
from stream_er.solvers.partition_kernels import Weights, parts_of, positive_components, restrict

CP_LIB = DATASETS / "clique_partitioning"


def problem_of(weights: Weights) -> Problem:
    return Problem(weights, np.ones(len(weights), np.int64))


def symmetric(square: Weights) -> Weights:
    upper = np.triu(square, 1).astype(np.float64)
    return np.ascontiguousarray(upper + upper.T)


def small_graph(seed: int, most_nodes: int = 9) -> tuple[Weights, Labels]:
    """Random weights of one of five kinds, some zero and some forbidden, with a warm start that ignores them."""
    random = np.random.default_rng(seed)
    n = int(random.integers(3, most_nodes + 1))
    shape = (n, n)
    square = [
        random.normal(0.2, 1, shape),
        random.integers(-3, 5, shape).astype(np.float64),
        random.choice([-1.0, 1.0], shape),
        random.normal(0.2, 1, shape) * 10.0 ** random.choice([-9, 9]),
        random.choice([-1, 1], shape) * 10.0 ** random.uniform(-9, 9, shape),
    ][seed % 5]
    square[random.random(shape) < random.choice([0, 0.3])] = 0
    square[random.random(shape) < random.choice([0, 0.1, 0.3])] = -np.inf
    return symmetric(square), random.integers(0, random.integers(1, n + 1), n)


@cache
def _all_partitions(n: int) -> Labels:
    rows = [[0]]
    for _ in range(n - 1):
        rows = [[*row, label] for row in rows for label in range(max(row) + 2)]
    return np.array(rows)


def brute_force(weights: Weights) -> float:
    """The best objective over every partition. It shares no code with the solvers."""
    partitions = _all_partitions(len(weights))
    totals = np.zeros(len(partitions))
    for u, v in zip(*np.triu_indices(len(weights), 1), strict=True):
        totals += np.where(partitions[:, u] == partitions[:, v], weights[u, v], 0)
    return float(totals.max())


def noisy_entities(seed: int, n: int, entities: int, spread: float = 0.3) -> tuple[Weights, Labels]:
    """The xER paper's scores: normal about 0.5 inside an entity and about -0.5 between entities. With the truth."""
    random = np.random.default_rng(seed)
    truth = random.integers(0, entities, n)
    return symmetric(random.normal(np.where(truth[:, None] == truth, 0.5, -0.5), spread)), truth


def read_weights(path: Path, unscored: float = 0.0) -> Weights:
    """The matrix of a file of `left,right` and `weight`, or `probability` less a half."""
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    places: dict[str, int] = {}
    ends = np.array([[places.setdefault(name, len(places)) for name in row[:2]] for row in rows])
    scores = np.array([float(row[2]) for row in rows]) - (0.5 if header[2] == "probability" else 0)
    weights = np.full((len(places), len(places)), unscored, np.float64)
    weights[ends[:, 0], ends[:, 1]] = weights[ends[:, 1], ends[:, 0]] = scores
    np.fill_diagonal(weights, 0)
    return weights


def conflicted_components(name: str, unscored: float) -> list[Weights]:
    """The components of a data set's scored pairs that have no closed form."""
    weights = read_weights(DATASETS / name / "pairs.csv", unscored)
    blocks = [restrict(weights, nodes) for nodes in parts_of(positive_components(weights)[0])]
    return [block for block in blocks if (block < 0).any()]


def cp_lib() -> Iterator[tuple[str, int, int]]:
    """The name, the number of nodes and the known optimum of each CP-Lib instance."""
    with (CP_LIB / "optima.csv").open(newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            yield row["instance"], int(row["nodes"]), int(row["optimum"])
