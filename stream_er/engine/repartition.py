"""The solving stage for the solvers that weigh edges: each affected neighbourhood, from a work list."""

from collections import Counter, OrderedDict, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice, pairwise

import numpy as np

from stream_er.config.solver import SolverConfig
from stream_er.engine import kernels
from stream_er.engine.batch import Batch
from stream_er.engine.neighbourhood import Neighbourhood, gather
from stream_er.engine.partition import Partition
from stream_er.engine.regrouping import regroup
from stream_er.engine.survey import Components, small_components
from stream_er.matching.interface import Numbered
from stream_er.model import Link, MentionId
from stream_er.solvers.interface import Budget, Labels, Problem
from stream_er.solvers.registry import create_solver, create_window_solver
from stream_er.stats import Solve
from stream_er.store.entities import Doubt
from stream_er.store.mentions import MENTIONS
from stream_er.store.transaction import Transaction

MAX_VISITS = 4
"""How often one batch may put a mention back on the work list."""
MAX_INDIRECT_CAUSES = 16
_ALONE = Solve("closed-form", 1, True, 0.0)


class Clustering:
    """The strategy of correlation clustering. It keeps no index, and links no entities."""

    def __init__(self, config: SolverConfig, unscored: float) -> None:
        self._config = config
        self._unscored = unscored
        self._solve_whole = create_solver(config)
        self._solve_window = create_window_solver(config)

    def repartition(self, batch: Batch) -> None:
        work_list = OrderedDict(batch.seeds)
        for components in small_components(batch, work_list, self._config.window, self._config.max_nodes):
            self._solve_components(batch, components, work_list)
        self._work_through(batch, work_list, None)
        for number, work in batch.retries.items():
            self._work_through(batch, OrderedDict({number: [batch.tx[MENTIONS][number].id]}), work)

    def links(self, batch: Batch, entities: Sequence[int]) -> Mapping[int, tuple[Link, ...]]:
        return {}

    def reindex(self, tx: Transaction, arrivals: Sequence[Numbered], departures: Sequence[Numbered]) -> None:
        return

    def _solve_components(self, batch: Batch, found: Components, work_list: dict[int, list[MentionId]]) -> None:
        partition, budget = batch.partition, Budget(self._config.work, batch.deadline)
        labels, no_lumps = np.zeros(len(found.members), np.int64), np.full(len(found.members), kernels.FREE)
        starts, gaps = found.starts.tolist(), {}
        for (first, end), (first_tie, end_tie) in zip(
            pairwise(starts), pairwise(found.tie_starts.tolist()), strict=True
        ):
            if end - first == 1:
                batch.stats.solves.append(_ALONE)
                continue
            weights, sizes, start, node_of = kernels.pose(
                found.ties[first_tie:end_tie], found.places[first:end], no_lumps[first:end], self._unscored
            )
            solution = self._solve_whole(Problem(weights, sizes), start, budget)
            labels[first:end] = solution.labels[node_of]
            gap = max(0.0, solution.bound - solution.objective)
            batch.stats.solves.append(Solve(solution.method, end - first, solution.optimal, gap))
            if not solution.optimal:
                gaps[int(found.members[first])] = gap

        first_row = found.starts[:-1].repeat(np.diff(found.starts))
        causes: dict[int, list[MentionId]] = defaultdict(list)
        seed_rows = found.is_seed.nonzero()
        for seed, first in zip(found.members[seed_rows].tolist(), first_row[seed_rows].tolist(), strict=True):
            causes[first] += work_list.pop(seed)
        _clear_doubts(partition, [found.parts[place] for place in set(found.places.tolist())])
        regroup(
            partition,
            found.parts,
            found.places,
            found.members,
            labels + first_row,
            lambda row: causes[first_row.item(row)][:MAX_INDIRECT_CAUSES],
        )
        partition.doubts.update({partition.part_of(number): Doubt(gap) for number, gap in gaps.items()})

    def _work_through(self, batch: Batch, work_list: dict[int, list[MentionId]], retry_work: int | None) -> None:
        visits: Counter[int] = Counter()
        while work_list:
            # Only the first solve of a retry is wide; what it unsettles is solved as on the stream.
            work = None if visits else retry_work
            unsettled, cause = self._solve_around(batch, work_list, work, retried=retry_work is not None)
            for number in unsettled:
                visits[number] += 1
                if visits[number] <= MAX_VISITS:
                    work_list.setdefault(number, cause)

    def _solve_around(
        self, batch: Batch, work_list: dict[int, list[MentionId]], retry_work: int | None, retried: bool
    ) -> tuple[list[int], list[MentionId]]:
        """Solves the neighbourhood of the list's first mention. Returns those that need another look, and why."""
        config, partition, origin = self._config, batch.partition, next(iter(work_list))
        window = config.window if retry_work is None else config.max_nodes
        hood = gather(batch.graph, partition, partition.part_of(origin), work_list, window, config.max_nodes)
        seeds = [origin, *(number for number in hood.members if number in work_list and number != origin)]
        contract = len(hood.members) > hood.allowance and max(hood.sizes) > config.window
        whole = not contract and not hood.boundary
        if contract:
            seeds = seeds[: hood.allowance]

        problem, start, node_of = hood.pose(self._unscored, seeds if contract else None, config.window)
        budget = Budget(config.work if retry_work is None else retry_work, batch.deadline)
        solution = (self._solve_whole if whole else self._solve_window)(problem, start, budget)
        labels = solution.labels[node_of]
        if contract:
            labels = kernels.connected_parts(hood.ties, labels)

        cause = list(islice(chain.from_iterable(work_list.get(seed, ()) for seed in seeds), MAX_INDIRECT_CAUSES))
        if whole or retried:
            _clear_doubts(partition, hood.parts, None if whole else Doubt(None, retried=True))
        members = np.array(hood.members)
        changed = regroup(partition, hood.parts, hood.places, members, labels, lambda _: cause)
        gap, proven = max(0.0, solution.bound - solution.objective) if whole else None, whole and solution.optimal
        batch.stats.solves.append(Solve(solution.method, len(members), proven, gap))
        if not proven:
            partition.doubts[partition.part_of(origin)] = Doubt(gap, retried)

        boundary = set(hood.boundary)
        for seed in seeds:
            if seed == origin or seed not in boundary:
                work_list.pop(seed, None)
        loose = boundary.union(seeds) if contract else boundary
        return [number for number in _upset(batch, hood, labels, changed) if number in loose], cause


def _clear_doubts(partition: Partition, parts: Iterable[int], leaving: Doubt | None = None) -> None:
    """A component keeps a doubt on one of its entities at least, until it is proven; see `store.entities.Doubt`."""
    partition.doubts.update({part: leaving for part in parts if partition.doubt(part)})


def _upset(batch: Batch, hood: Neighbourhood, labels: Labels, changed: Labels) -> list[int]:
    """The members of the new parts that did more than take in lone seeds: they come of a merge, move or split."""
    rows = zip(changed.tolist(), hood.places[changed].tolist(), labels[changed].tolist(), strict=True)
    moves = [(hood.members[row], place, label) for row, place, label in rows]
    flows = {(place, label) for number, place, label in moves if hood.sizes[place] > 1 or number not in batch.seeds}
    pieces, sources = Counter(place for place, _ in flows), Counter(label for _, label in flows)
    upset = {label for place, label in flows if pieces[place] > 1 or sources[label] > 1}
    return [number for number, _, label in moves if label in upset]
