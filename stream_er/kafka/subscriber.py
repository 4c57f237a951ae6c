"""`stream_er.subscribe`: an app's changes as typed values. It does not load the engine."""

import os
import time
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Any, Literal

from kafka import ConsumerRebalanceListener, KafkaConsumer, OffsetAndMetadata, TopicPartition
from msgspec.structs import replace

from stream_er.config import Config
from stream_er.config.loader import apply_environment
from stream_er.errors import ConfigError
from stream_er.kafka.change_parts import ChangeJoiner
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.connection import Connection, subscribe_informed
from stream_er.kafka.client.refusals import explained
from stream_er.kafka.errors import SequenceError, UnavailableError
from stream_er.kafka.topics import topic_name
from stream_er.model import Change

_COMMIT_SECONDS = 1


def subscribe(
    brokers: str,
    app: str | None = None,
    *,
    group: str | None = None,
    start: Literal["earliest", "latest"] = "earliest",
    idle_timeout: float | None = None,
    on_gap: Callable[[SequenceError], None] | None = None,
    config: Config | None = None,
) -> Generator[Change, None, None]:
    """Yields the changes of each shard in `seq` order, and ends once none has come for `idle_timeout` seconds.

    A `group` resumes where it stopped; a change counts as handled when the next is asked for. If a `seq` is not
    the next one, `SequenceError` is raised, or is handed to `on_gap`.
    """
    kafka = (config or apply_environment(Config(), os.environ)).kafka
    try:
        kafka = replace(kafka, app=app or kafka.app)
    except ValueError as error:
        raise ConfigError(f"{error}.") from None
    if group == kafka.app:
        raise ConfigError(f'the group "{group}" is that of the workers. Give the subscriber a name of its own.')
    connection, topic = Connection(brokers, kafka), topic_name(kafka, "changes")
    with Cluster(connection) as cluster:
        began = time.monotonic()
        while not (partitions := cluster.partitions([topic])):
            if idle_timeout is not None and time.monotonic() - began > idle_timeout:
                return
            start = "earliest"  # all that it will hold is new
            time.sleep(0.3)
    subscription = _Subscription(connection, group, start, on_gap)
    try:
        yield from subscription.changes([TopicPartition(*partition) for partition in partitions], idle_timeout)
    finally:
        subscription.close()


class _Subscription(ConsumerRebalanceListener):
    """The last `seq` is committed with each offset, so that a gap shows after a restart too."""

    def __init__(
        self, connection: Connection, group: str | None, start: str, on_gap: Callable[[SequenceError], None] | None
    ) -> None:
        self._group, self._on_gap = group, on_gap
        self._last_seq: dict[TopicPartition, int | None] = {}
        self._handled: dict[TopicPartition, OffsetAndMetadata] = {}
        self._joined = group is None
        self._consumer = connection.open(
            KafkaConsumer,
            group_id=group,
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset=start,
            allow_auto_create_topics=False,
            session_timeout_ms=10_000,
            heartbeat_interval_ms=1000,
        )

    def changes(self, partitions: list[TopicPartition], idle_timeout: float | None) -> Generator[Change, None, None]:
        if self._group:
            subscribe_informed(self._consumer, partitions[0].topic, self)
        else:
            self._consumer.assign(partitions)
        joiner, heard, committed = ChangeJoiner(), time.monotonic(), time.monotonic()
        while True:
            with explained("read the changes"):
                fetched = self._consumer.poll(200)
            for partition, records in fetched.items():
                for record in records:
                    if change := joiner.change(record.value or b""):
                        self._check(partition, change)
                        yield change
                        self._handled[partition] = OffsetAndMetadata(record.offset + 1, str(change.seq), -1)
            if time.monotonic() - committed > _COMMIT_SECONDS:
                self._commit()
                committed = time.monotonic()
            if fetched or not self._joined:
                heard = time.monotonic()
            elif idle_timeout is not None and time.monotonic() - heard > idle_timeout:
                return

    def close(self) -> None:
        try:
            self._commit()
        finally:
            self._consumer.close(autocommit=False, timeout_ms=2000)

    def on_partitions_revoked(self, revoked: Any) -> None:
        """What was handled since the last commit comes again, here or to another member."""
        self._handled.clear()
        self._last_seq.clear()

    def on_partitions_assigned(self, assigned: Any) -> None:
        self._joined = True

    def _check(self, partition: TopicPartition, change: Change) -> None:
        if partition not in self._last_seq:
            with explained(f"read the offsets of the group {self._group}"):
                mark = self._consumer.committed(partition, metadata=True) if self._group else None
            self._last_seq[partition] = int(mark.metadata) if mark and (mark.metadata or "").isdecimal() else None
        last, self._last_seq[partition] = self._last_seq[partition], change.seq
        if last is not None and change.seq != last + 1:
            error = SequenceError(change.shard, last + 1, change.seq)
            if self._on_gap is None:
                raise error
            self._on_gap(error)

    def _commit(self) -> None:
        if self._group and self._handled:
            # A commit that fails is made up for by the next, or the changes come again.
            with suppress(UnavailableError), explained(f"store the offsets of the group {self._group}"):
                self._consumer.commit(dict(self._handled), timeout_ms=5000)
                self._handled.clear()
