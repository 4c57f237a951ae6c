"""Solves the small components that a survey has found, each whole, and regroups them all at once."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from stream_er.engine import kernels
from stream_er.engine.batch import Batch
from stream_er.engine.clustering.label_changes import regroup
from stream_er.engine.clustering.survey import Components
from stream_er.engine.stats import Solve
from stream_er.model import MentionId
from stream_er.solvers.interface import Budget, Problem, Solver
from stream_er.store.tables.entities import Doubt

_ALONE = Solve("closed-form", 1, True, 0.0)


def solve_components(batch: Batch, found: Components, solve: Solver, unscored: float, work: int) -> None:
    partition, budget = batch.partition, Budget(work, batch.deadline)
    labels, no_supernodes = np.zeros(len(found.members), np.int64), np.full(len(found.members), kernels.FREE)
    spans = zip(pairwise(found.starts.tolist()), pairwise(found.tie_starts.tolist()), strict=True)
    gaps = {}
    for (first, end), (first_tie, end_tie) in spans:
        if end - first == 1:
            batch.stats.solves.append(_ALONE)
            continue
        ties, places = found.ties[first_tie:end_tie], found.places[first:end]
        weights, sizes, start, node_of = kernels.pose(ties, places, no_supernodes[first:end], unscored)
        solution = solve(Problem(weights, sizes), start, budget)
        labels[first:end] = solution.labels[node_of]
        gap = max(0.0, solution.bound - solution.objective)
        batch.stats.solves.append(Solve(solution.method, end - first, solution.optimal, gap))
        if not solution.optimal:
            gaps[found.members.item(first)] = gap

    first_row = found.starts[:-1].repeat(np.diff(found.starts))
    causes: dict[int, list[MentionId]] = defaultdict(list)
    for seed, first in zip(found.seeds(), first_row[found.is_seed > 0].tolist(), strict=True):
        causes[first] += batch.seeds[seed]
    partition.replace_doubts([found.parts[place] for place in set(found.places.tolist())], None)
    labels += first_row
    regroup(partition, found.parts, found.places, found.members, labels, lambda row: causes[first_row.item(row)])
    partition.doubts.update({partition.part_of(number): Doubt(gap) for number, gap in gaps.items()})
