"""How far a shard's commits are known to have reached their readers.

A commit is acknowledged before its markers are written, and Kafka 4.3 skips the marker of a partition without a leader.
The transaction then stays open there, and shares the fate of the writer's next one in that partition.
"""

import time
from collections.abc import Mapping
from typing import NamedTuple

from stream_er.kafka.changelog.replica import Replica
from stream_er.kafka.changelog.row_messages import Confirmed
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.transport import Partition
from stream_er.kafka.errors import UnavailableError
from stream_er.kafka.topics import Layout, Role

_MARKER_SECONDS = 15
"""Longer than a marker takes, or another shard's transaction."""


class _Awaited(NamedTuple):
    seq: int
    ends: dict[Partition, int]
    since: float


class Receipts:
    """Of one writer. It aborts nothing, so what is no longer open while it lives has been committed."""

    def __init__(self, cluster: Cluster, topics: Mapping[Role, Layout], replica: Replica) -> None:
        self.confirmed: Confirmed | None = None
        """Goes into each checkpoint. The next writer repairs what came after it."""
        self.changes = (topics["changes"].name, replica.shard)
        self.shared = [
            (topic.name, number)
            for topic in (topics["entities"], topics["assignments"])
            for number in range(topic.partitions)
        ]
        """The partitions that other shards write to as well."""
        self._cluster, self._replica = cluster, replica
        self._awaited: _Awaited | None = None

    def begin_anew(self) -> None:
        """Takes all that has been published so far as it is."""
        self.confirmed = Confirmed(self._replica.checkpoint.seq, self._cluster.ends([self.changes])[self.changes])

    def inspect(self) -> None:
        """Between transactions. Raises `UnavailableError` if one stays open, as recovery deals with that."""
        if self._awaited:
            self._collect(self._awaited)
        seq = self._replica.checkpoint.seq
        if not self._awaited and self.confirmed and self.confirmed.seq < seq:
            self._awaited = _Awaited(seq, self._cluster.ends([self.changes, *self.shared]), time.monotonic())

    def _collect(self, awaited: _Awaited) -> None:
        readable = self._cluster.ends(awaited.ends, committed=True)
        held_up = [topic for (topic, number), end in awaited.ends.items() if readable[topic, number] < end]
        if not held_up:
            self.confirmed, self._awaited = Confirmed(awaited.seq, awaited.ends[self.changes]), None
        elif time.monotonic() > awaited.since + _MARKER_SECONDS:
            raise UnavailableError(f"a transaction has stayed open in {held_up[0]}, and holds up its readers")
