"""The solving stage for the solvers that weigh edges: each affected neighbourhood, from a work list."""

from collections import Counter, OrderedDict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from itertools import chain, islice

from stream_er.config.solver import OPTIMISING_SOLVERS, SolverConfig
from stream_er.engine import kernels
from stream_er.engine.batch import Batch
from stream_er.engine.clustering.label_changes import regroup
from stream_er.engine.clustering.neighbourhood import Neighbourhood, gather
from stream_er.engine.clustering.plain_joins import join_plainly
from stream_er.engine.clustering.small_components import solve_components
from stream_er.engine.clustering.survey import small_components
from stream_er.engine.partition import MAX_CAUSES
from stream_er.engine.stats import Solve
from stream_er.matching.interface import Numbered
from stream_er.model import Link, MentionId
from stream_er.solvers.interface import Budget, Labels
from stream_er.solvers.registry import create_solver, create_window_solver
from stream_er.store.tables.entities import Doubt
from stream_er.store.tables.mentions import MENTIONS
from stream_er.store.transaction import Transaction

MAX_VISITS = 4
"""How often one batch may put a mention back on the work list."""


class Clustering:
    """The strategy of correlation clustering. It keeps no index, and links no entities."""

    def __init__(self, config: SolverConfig, unscored: float) -> None:
        self._config = config
        self._unscored = unscored
        self._solve_whole = create_solver(config)
        self._solve_window = create_window_solver(config)

    def repartition(self, batch: Batch) -> None:
        config, work_list = self._config, OrderedDict(batch.seeds)
        partition = batch.partition

        def is_in_a_window(entity: int) -> bool:
            return partition.size(entity) > config.window or bool(
                (doubt := partition.doubt(entity)) and doubt.gap is None
            )

        self._join_plainly(batch, work_list, is_in_a_window)
        for found in small_components(batch, work_list, config.window, config.max_nodes):
            solve_components(batch, found, self._solve_whole, self._unscored, config.work)
            for seed in found.seeds():
                del work_list[seed]
        self._join_plainly(batch, work_list, lambda entity: True)
        self._work_through(batch, work_list, None)
        for number, work in batch.retries.items():
            self._work_through(batch, OrderedDict({number: [batch.tx[MENTIONS][number].id]}), work)

    def links(self, batch: Batch, entities: Sequence[int]) -> Mapping[int, tuple[Link, ...]]:
        return {}

    def reindex(self, tx: Transaction, arrivals: Sequence[Numbered], departures: Sequence[Numbered]) -> None:
        return

    def _join_plainly(
        self, batch: Batch, work_list: dict[int, list[MentionId]], may_grow: Callable[[int], bool]
    ) -> None:
        if work_list and batch.arrivals and self._config.name in OPTIMISING_SOLVERS:
            for number in join_plainly(batch, list(work_list), self._unscored, may_grow):
                del work_list[number]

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
        seeds = list(dict.fromkeys([origin, *filter(work_list.__contains__, hood.members)]))
        contract = len(hood.members) > hood.allowance and max(hood.sizes) > config.window
        whole = not contract and not hood.boundary
        if contract:
            seeds = seeds[: hood.allowance]

        problem, start, node_of = hood.pose(self._unscored, seeds if contract else None, config.window)
        budget = Budget(config.work if retry_work is None else retry_work, batch.deadline)
        solution = (self._solve_whole if whole else self._solve_window)(problem, start, budget)
        labels = solution.labels[node_of]
        # A contracted entity that lost a tie or a member may have come apart inside its node.
        if contract and any(len(partition.members(part)) > config.window for part in partition.parts_of(seeds)):
            labels = kernels.connected_parts(hood.ties, labels)

        cause = list(islice(chain.from_iterable(work_list.get(seed, ()) for seed in seeds), MAX_CAUSES))
        if whole or retried:
            partition.replace_doubts(hood.parts, None if whole else Doubt(None, retried=True))
        lone_seeds = {part for part in partition.parts_of(seeds) if len(partition.members(part)) == 1}
        regroup(partition, hood.parts, hood.places, hood.numbers, labels, lambda _: cause)
        gap, proven = max(0.0, solution.bound - solution.objective) if whole else None, whole and solution.optimal
        batch.stats.solves.append(Solve(solution.method, len(hood.members), proven, gap))
        if not proven:
            partition.doubts[partition.part_of(origin)] = Doubt(gap, retried)

        boundary = set(hood.boundary)
        for seed in seeds:
            if seed == origin or seed not in boundary:
                work_list.pop(seed, None)
        return _upset(hood, labels, lone_seeds, hood.boundary + seeds if contract else hood.boundary), cause


def _upset(hood: Neighbourhood, labels: Labels, lone_seeds: Container[int], members: Iterable[int]) -> list[int]:
    """Those of the members whose new part comes of a merge, move or split, and not just of taking in lone seeds."""
    count = len(labels)
    flows = [divmod(flow, count) for flow in set((hood.places * count + labels).tolist())]
    flows = [(place, label) for place, label in flows if hood.parts[place] not in lone_seeds]
    pieces, sources = Counter(place for place, _ in flows), Counter(label for _, label in flows)
    if upset := {label for place, label in flows if pieces[place] > 1 or sources[label] > 1}:
        label_of = dict(zip(hood.members, labels.tolist(), strict=True))
        return [number for number in dict.fromkeys(members) if label_of[number] in upset]
    return []
