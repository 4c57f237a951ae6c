"""The `relational` solver: collective resolution (Bhattacharya and Getoor, 2007), one canopy at a time.

The paper has one queue for all pairs. Here each canopy has its own, and the canopies wait in a second queue, the
least ambiguous first, so that a change reads only the canopies that it reaches.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from itertools import chain

from stream_er.engine.batch import Batch
from stream_er.engine.stats import Solve
from stream_er.matching.interface import Numbered
from stream_er.model import Link
from stream_er.relational.canopies import Canopy, gather_canopy, has_outgrown
from stream_er.relational.collective.canopy_clustering import cluster_canopy
from stream_er.relational.propagation import affected_by, cause_of, regroup
from stream_er.relational.reference_graph import ReferenceGraph
from stream_er.relational.retraction import Causes, reopen
from stream_er.relational.signatures.encoder import Encoder
from stream_er.store.transaction import Transaction

MAX_VISITS = 4
"""How often merges may put one mention back in the queue, in one batch."""


class Collective:
    """It links no entities, and its matcher keeps the indexes."""

    def __init__(self, encoder: Encoder) -> None:
        self._encoder = encoder

    def repartition(self, batch: Batch) -> None:
        graph = ReferenceGraph(batch.tx, self._encoder)
        _Cascade(batch, graph).run(reopen(batch, graph))

    def links(self, batch: Batch, entities: Sequence[int]) -> Mapping[int, tuple[Link, ...]]:
        return {}

    def reindex(self, tx: Transaction, arrivals: Sequence[Numbered], departures: Sequence[Numbered]) -> None:
        return


class _Cascade:
    def __init__(self, batch: Batch, graph: ReferenceGraph) -> None:
        self._batch, self._graph = batch, graph
        self._waiting: dict[int, Causes] = defaultdict(dict)
        self._queue: list[tuple[float, int, int]] = []
        self._arrived = {number for number, _ in batch.arrivals}
        self._only_grows = not batch.departures and not batch.retries and self._arrived.issuperset(batch.seeds)
        self._visits: Counter[int] = Counter()
        self._budget = graph.config.cascade * (len(batch.seeds) + len(batch.departures) + len(batch.retries))

    def run(self, changed: Causes) -> None:
        self._enqueue(changed)
        while self._queue:
            _, origin, signature = heappop(self._queue)
            if origin in self._waiting[signature]:
                self._solve(origin, further=origin not in changed or self._visits[origin] > 1)

    def _enqueue(self, causes: Causes) -> None:
        """A mention that waits already keeps its place. One that has been put back too often gets none."""
        for (number, cause), signature in zip(causes.items(), self._graph.signatures(list(causes)), strict=True):
            if number not in self._waiting[signature] and self._visits[number] <= MAX_VISITS:
                self._visits[number] += 1
                self._waiting[signature][number] = cause
                heappush(self._queue, (self._graph.namesakes(signature), number, signature))

    def _solve(self, origin: int, further: bool) -> None:
        canopy = gather_canopy(self._batch, self._graph, origin, self._waiting)
        numbers = sorted(chain.from_iterable(canopy.parts.values()))
        signatures, waiting = self._graph.signatures(numbers), self._waiting
        changed = {n: waiting[key].pop(n) for n, key in zip(numbers, signatures, strict=True) if n in waiting[key]}
        if len(numbers) == 1:
            return
        batch, graph = self._batch, self._graph
        self._budget -= further * min(canopy.size, graph.config.window)
        clusters = cluster_canopy(graph, batch.partition, canopy, numbers, self._newcomers(canopy, changed))
        batch.stats.solves.append(Solve("relational", canopy.size, False, None))
        changes = regroup(batch, canopy, clusters.members.values(), lambda members: cause_of(members, graph, changed))
        if self._budget > 0 and (batch.deadline is None or time.monotonic() < batch.deadline):
            self._enqueue(affected_by(changes, graph, batch.partition))

    def _newcomers(self, canopy: Canopy, changed: Causes) -> set[int]:
        """The arrivals, if they are all that has changed and the canopy has not grown enough to be solved afresh."""
        new = self._arrived.intersection(changed)
        if not self._only_grows or not canopy.whole or len(new) < len(changed) or len(new) == canopy.size:
            return set()
        alone = all(len(canopy.parts[part]) == 1 for part in self._batch.partition.parts_of(list(new)))
        return new if alone and not has_outgrown(canopy.size - len(new), canopy.size) else set()
