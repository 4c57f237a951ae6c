"""The solving stage for the solvers that weigh edges: each affected neighbourhood, from a work list."""

from collections import Counter, OrderedDict
from collections.abc import Mapping, Sequence
from itertools import chain, islice

from stream_er.config.solver import SolverConfig
from stream_er.engine import kernels
from stream_er.engine.batch import Batch
from stream_er.engine.neighbourhood import Neighbourhood, gather
from stream_er.matching.interface import Numbered
from stream_er.model import Link, MentionId
from stream_er.solvers.interface import Budget, Solution
from stream_er.solvers.registry import create_solver, create_window_solver
from stream_er.stats import Solve
from stream_er.store.entities import Doubt
from stream_er.store.mentions import MENTIONS
from stream_er.store.transaction import Transaction

MAX_VISITS = 4
"""How often one batch may put a mention back on the work list."""
MAX_INDIRECT_CAUSES = 16


class Clustering:
    """The strategy of correlation clustering. It keeps no index, and links no entities."""

    def __init__(self, config: SolverConfig, unscored: float) -> None:
        self._config = config
        self._unscored = unscored
        self._solve_whole = create_solver(config)
        self._solve_window = create_window_solver(config)

    def repartition(self, batch: Batch) -> None:
        _prefetch(batch)
        self._work_through(batch, OrderedDict(batch.seeds), None)
        for number, work in batch.retries.items():
            self._work_through(batch, OrderedDict({number: [batch.tx[MENTIONS][number].id]}), work)

    def links(self, batch: Batch, entities: Sequence[int]) -> Mapping[int, tuple[Link, ...]]:
        return {}

    def reindex(self, tx: Transaction, arrivals: Sequence[Numbered], departures: Sequence[Numbered]) -> None:
        return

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
        moved = _regroup(batch, hood, labels.tolist(), cause)
        _certify(batch, hood, origin, solution, whole, retried)
        boundary = set(hood.boundary)
        for seed in seeds:
            if seed == origin or seed not in boundary:
                work_list.pop(seed, None)
        return [number for number in moved if number in boundary or (contract and number in seeds)], cause


def _prefetch(batch: Batch) -> None:
    """Reads the first ring of every seed with a few multi-gets, where each neighbourhood would make its own."""
    if len(batch.seeds) > 1:
        far, _, _ = kernels.leaving(batch.graph.array(list(batch.seeds)))
        parts = dict.fromkeys(batch.partition.parts_of([*batch.seeds, *far.tolist()]))
        batch.graph.rows(batch.partition.members_of(parts))


def _regroup(batch: Batch, hood: Neighbourhood, labels: list[int], cause: list[MentionId]) -> list[int]:
    """Applies a solution. Returns the members of the parts that changed by more than taking in a lone seed."""
    grouped: dict[int, list[int]] = {}
    for number, label in zip(hood.members, labels, strict=True):
        grouped.setdefault(label, []).append(number)
    dissolved: list[int] = []
    cores: Counter[int] = Counter()
    first = 0
    for part, size in zip(hood.parts, hood.sizes, strict=True):
        found = set(labels[first : first + size])
        if len(found) == 1 and len(grouped[labels[first]]) == size:
            del grouped[labels[first]]
        else:
            dissolved.append(part)
            if size > 1 or hood.members[first] not in batch.seeds:
                for label in found:
                    cores[label] += len(found)
        first += size
    batch.partition.regroup(dissolved, grouped.values(), cause)
    return [number for label, count in cores.items() if count > 1 for number in grouped[label]]


def _certify(batch: Batch, hood: Neighbourhood, origin: int, solution: Solution, whole: bool, retried: bool) -> None:
    """Leaves a doubt on the origin's entity unless the whole component is proven; see `store.entities.Doubt`."""
    partition = batch.partition
    gap = max(0.0, solution.bound - solution.objective) if whole else None
    proven = whole and solution.optimal
    for part in hood.parts:
        standing = part in partition.after if part < 0 else part not in partition.before
        if standing and (whole or retried) and partition.doubt(part):
            partition.doubts[part] = None if whole else Doubt(None, retried=True)
    if not proven:
        partition.doubts[partition.part_of(origin)] = Doubt(gap, retried)
    batch.stats.solves.append(Solve(solution.method, len(hood.members), proven, gap))
