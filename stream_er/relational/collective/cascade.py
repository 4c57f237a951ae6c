"""The `relational` solver: collective resolution (Bhattacharya and Getoor, 2007), one family at a time.

The paper has one queue for all pairs. Here each family has its own, and the families wait in a second queue, the
least ambiguous first, so that a change reads only the families that it reaches.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from itertools import chain

from stream_er.engine.batch import Batch
from stream_er.matching.interface import Numbered
from stream_er.model import Link
from stream_er.relational.canopies import Family, gather_family, has_outgrown
from stream_er.relational.collective.canopy_clustering import cluster_family
from stream_er.relational.propagation import cause_of, regroup, unsettled_by
from stream_er.relational.reference_graph import Surroundings
from stream_er.relational.retraction import Causes, unsettle
from stream_er.relational.signatures.encoder import Describer
from stream_er.stats import Solve
from stream_er.store.transaction import Transaction

MAX_VISITS = 4
"""How often merges may put one mention back in the queue, in one batch."""


class Collective:
    """It links no entities, and its matcher keeps the indexes."""

    def __init__(self, describer: Describer) -> None:
        self._describer = describer

    def repartition(self, batch: Batch) -> None:
        around = Surroundings(batch.tx, self._describer)
        _Cascade(batch, around).run(unsettle(batch, around))

    def links(self, batch: Batch, entities: Sequence[int]) -> Mapping[int, tuple[Link, ...]]:
        return {}

    def reindex(self, tx: Transaction, arrivals: Sequence[Numbered], departures: Sequence[Numbered]) -> None:
        return


class _Cascade:
    def __init__(self, batch: Batch, around: Surroundings) -> None:
        self._batch, self._around = batch, around
        self._waiting: dict[int, Causes] = defaultdict(dict)
        self._queue: list[tuple[float, int, int]] = []
        self._arrived = {number for number, _ in batch.arrivals}
        self._only_grows = not batch.departures and not batch.retries and self._arrived.issuperset(batch.seeds)
        self._visits: Counter[int] = Counter()
        self._budget = around.config.cascade * (len(batch.seeds) + len(batch.departures) + len(batch.retries))

    def run(self, changed: Causes) -> None:
        self._enqueue(changed)
        while self._queue:
            _, origin, signature = heappop(self._queue)
            if origin in self._waiting[signature]:
                self._solve(origin, further=origin not in changed or self._visits[origin] > 1)

    def _enqueue(self, causes: Causes) -> None:
        """A mention that waits already keeps its place. One that has been put back too often gets none."""
        for (number, cause), signature in zip(causes.items(), self._around.signatures(list(causes)), strict=True):
            if number not in self._waiting[signature] and self._visits[number] <= MAX_VISITS:
                self._visits[number] += 1
                self._waiting[signature][number] = cause
                heappush(self._queue, (self._around.namesakes(signature), number, signature))

    def _solve(self, origin: int, further: bool) -> None:
        family = gather_family(self._batch, self._around, origin, self._waiting)
        numbers = sorted(chain.from_iterable(family.parts.values()))
        signatures, waiting = self._around.signatures(numbers), self._waiting
        changed = {n: waiting[key].pop(n) for n, key in zip(numbers, signatures, strict=True) if n in waiting[key]}
        if len(numbers) == 1:
            return
        batch, around = self._batch, self._around
        self._budget -= further * min(family.size, around.config.window)
        clusters = cluster_family(around, batch.partition, family, numbers, self._newcomers(family, changed))
        batch.stats.solves.append(Solve("relational", family.size, False, None))
        changes = regroup(batch, family, clusters.members.values(), lambda members: cause_of(members, around, changed))
        if self._budget > 0 and (batch.deadline is None or time.monotonic() < batch.deadline):
            self._enqueue(unsettled_by(changes, around, batch.partition))

    def _newcomers(self, family: Family, changed: Causes) -> set[int]:
        """The arrivals, if they are all that has changed and the family has not grown enough to be solved afresh."""
        new = self._arrived.intersection(changed)
        if not self._only_grows or not family.whole or len(new) < len(changed) or len(new) == family.size:
            return set()
        alone = all(len(family.parts[part]) == 1 for part in self._batch.partition.parts_of(list(new)))
        return new if alone and not has_outgrown(family.size - len(new), family.size) else set()
