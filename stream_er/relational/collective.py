"""The `relational` solver: collective resolution (Bhattacharya and Getoor, 2007), one family at a time.

The paper has one queue for all pairs. Here each family has its own, and the families wait in a second queue, the
least ambiguous first, so that a change reads only the families that it reaches.
"""

import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from heapq import heappop, heappush
from itertools import chain

from stream_er.config import Config
from stream_er.engine.batch import Batch
from stream_er.matching.interface import Numbered
from stream_er.model import Link, MentionId
from stream_er.relational.agglomeration import agglomerate
from stream_er.relational.bootstrap import bootstrap
from stream_er.relational.clusters import Clusters
from stream_er.relational.describing import Describer
from stream_er.relational.families import Family, gather_family
from stream_er.relational.posing import pose
from stream_er.relational.surroundings import Surroundings
from stream_er.relational.tables import by_key
from stream_er.relational.withdrawal import Causes, dissolve, unsettle
from stream_er.stats import Solve
from stream_er.store.transaction import Transaction

MAX_VISITS = 4
"""How often merges may put one mention back in the queue, in one batch."""
MAX_CAUSES = 16


class Collective:
    """It links no entities, and its matcher keeps the indexes."""

    def __init__(self, config: Config) -> None:
        self._config = config.relational
        self._describer = Describer(config)

    def repartition(self, batch: Batch) -> None:
        around = Surroundings(batch.tx, self._config)
        _Cascade(batch, around).run(unsettle(batch, around, self._describer))

    def links(self, batch: Batch, entities: Sequence[int]) -> Mapping[int, tuple[Link, ...]]:
        return {}

    def reindex(self, tx: Transaction, arrivals: Sequence[Numbered], departures: Sequence[Numbered]) -> None:
        return


class _Cascade:
    def __init__(self, batch: Batch, around: Surroundings) -> None:
        self._batch, self._around = batch, around
        self._waiting: Causes = {}
        self._queue: list[tuple[float, int]] = []
        self._visits: Counter[int] = Counter()
        self._budget = around.config.cascade * (len(batch.seeds) + len(batch.departures) + len(batch.retries))

    def run(self, changed: Causes) -> None:
        self._enqueue(changed)
        while self._queue:
            _, origin = heappop(self._queue)
            if origin in self._waiting:
                self._solve(origin, further=origin not in changed or self._visits[origin] > 0)

    def _enqueue(self, causes: Causes) -> None:
        numbers = [number for number in causes if number not in self._waiting]
        for number, signature in zip(numbers, self._around.signatures(numbers), strict=True):
            self._waiting[number] = causes[number]
            heappush(self._queue, (self._around.namesakes(signature), number))

    def _solve(self, origin: int, further: bool) -> None:
        family = gather_family(self._batch, self._around, origin, self._waiting)
        numbers = sorted(chain.from_iterable(family.parts.values()))
        causes = [self._waiting.pop(number) for number in numbers if number in self._waiting]
        if len(numbers) == 1:
            return
        self._budget -= further * min(family.size, self._around.config.window)
        clusters = self._cluster(family, numbers)
        self._batch.stats.solves.append(Solve("relational", family.size, False, None))
        cause = list(dict.fromkeys(chain.from_iterable(causes[:MAX_CAUSES])))[:MAX_CAUSES]
        merged, split = regroup(self._batch, family, clusters.members.values(), cause)
        deadline = self._batch.deadline
        if self._budget > 0 and (deadline is None or time.monotonic() < deadline):
            self._requeue(merged, split, cause)

    def _cluster(self, family: Family, numbers: list[int]) -> Clusters:
        around, partition = self._around, self._batch.partition
        clusters = Clusters([[number] for number in numbers] if family.whole else family.parts.values(), family.ties)
        newest = max(8, 4 * around.config.window // len(clusters.members))
        if not family.whole:
            numbers = sorted([n for members in clusters.members.values() for n in sorted(members)[-newest:]])
        bootstrap(around, clusters, numbers)
        if len(clusters.members) > 1:
            samples = by_key([(clusters.root[number], number) for number in numbers])
            roots = list(samples)

            def join(kept: int, absorbed: int) -> bool:
                left, right = roots[kept], roots[absorbed]
                if not clusters.may_join(left, right):
                    return False
                if around.contradict(around.signatures(samples[left]), around.signatures(samples[right])):
                    return False
                clusters.join(left, right)
                samples[left] += samples[right]
                return True

            agglomerate(pose(around, partition, list(samples.values())), join)
        return clusters

    def _requeue(self, merged: list[list[int]], split: list[Sequence[int]], cause: Sequence[MentionId]) -> None:
        """A merge gives its neighbours' candidates a neighbour in common, and a split takes one away."""
        around, partition = self._around, self._batch.partition
        reopened: list[int] = []
        for members in merged:
            near = self._near(members)
            signatures = around.signatures(near)
            parts = {key: set(found) for key, found in by_key(zip(signatures, partition.parts_of(near), strict=True)).items()}
            for signature, number in dict(zip(signatures, near, strict=True)).items():
                alike = [parts[other] for other in around.similar(signature) if other in parts]
                if len(set().union(*alike, parts[signature])) > 1:
                    reopened.append(number)
        for members in split:
            near = self._near(members)
            reopened += [found[0] for found in by_key(zip(partition.parts_of(near), near, strict=True)).values() if found[1:]]
        self._visits.update(reopened := [n for n in dict.fromkeys(reopened) if n not in self._waiting])
        self._enqueue({number: cause for number in reopened if self._visits[number] <= MAX_VISITS})

    def _near(self, members: Sequence[int]) -> list[int]:
        newest = sorted(members)[-self._around.config.window :]
        return list(dict.fromkeys(chain.from_iterable(self._around.neighbours(newest))))


def regroup(
    batch: Batch, family: Family, clusters: Iterable[list[int]], cause: Sequence[MentionId]
) -> tuple[list[list[int]], list[Sequence[int]]]:
    """Applies a solution. Returns the clusters that draw on several entities, and the entities that were split."""
    partition = batch.partition
    changed, merged, pieces = [], [], Counter[int]()
    for members in clusters:
        sources = set(partition.parts_of(members))
        if len(sources) > 1:
            merged.append(members)
        elif len(family.parts[next(iter(sources))]) == len(members):
            continue
        changed.append(members)
        pieces.update(sources)
    partition.regroup(sorted(pieces), changed, cause)
    return merged, [family.parts[part] for part in sorted(pieces) if pieces[part] > 1]
