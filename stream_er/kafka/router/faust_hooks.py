"""All that overrides or reads Faust's protected members. Check each against a new version of Faust.

`CommittedApp` is for users' apps, and the rest is the router's.
"""

import time
from collections.abc import AsyncIterator
from typing import Any

import faust
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from faust.stores import rocksdb
from faust.transport.drivers import aiokafka

from stream_er.kafka.client.connection import Connection
from stream_er.kafka.client.transport import Partition
from stream_er.kafka.router.faust_settings import open_client

_OVERDUE_SECONDS = 3


class _CommittedThread(aiokafka.AIOKafkaConsumerThread):
    def _create_worker_consumer(self, transport: Any) -> Any:
        """Faust skips aborted messages only in its exactly-once mode, which is what it asks this flag about."""
        self.consumer.in_transaction = True
        try:
            return super()._create_worker_consumer(transport)
        finally:
            self.consumer.in_transaction = False


class _CommittedConsumer(aiokafka.Consumer):
    def _new_consumer_thread(self) -> Any:
        return _CommittedThread(self, loop=self.loop, beacon=self.beacon)


class _CommittedTransport(aiokafka.Transport):
    Consumer = _CommittedConsumer


class CommittedApp(faust.App):
    """Reads only committed messages."""

    def _new_transport(self) -> Any:
        return _CommittedTransport(self.conf.broker_consumer, self)


class _RouterThread(aiokafka.AIOKafkaConsumerThread):
    def _create_worker_consumer(self, transport: Any) -> Any:
        """Faust's own passes on only a few settings, and reads aborted transactions."""
        app: Any = self.app
        self._assignor = app.assignor
        session_ms = int(app.connection.config.session_seconds * 1000)
        ours = {
            "bootstrap_servers": aiokafka.server_list(transport.url, transport.default_port),
            "client_id": app.conf.broker_client_id,
            "group_id": app.conf.id,
            "partition_assignment_strategy": [app.assignor],
            "isolation_level": "read_committed",
            "enable_auto_commit": False,
            "auto_offset_reset": "earliest",
            "max_poll_records": app.conf.broker_max_poll_records,
            "max_poll_interval_ms": int(app.conf.broker_max_poll_interval * 1000),
            "fetch_max_wait_ms": 1500,
            "request_timeout_ms": max(90_000, session_ms),
            "rebalance_timeout_ms": 60_000,
            "session_timeout_ms": session_ms,
            "heartbeat_interval_ms": 500,
        }
        return open_client(AIOKafkaConsumer, app.connection, ours)


class _RouterConsumer(aiokafka.Consumer):
    """Faust may drop messages in a rebalance. The router reads such a hole itself, once it sees a message behind it."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self._latest: dict[Any, tuple[Any, float]] = {}
        """The last record fetched from each input partition, and when."""

    async def getmany(self, timeout: float) -> AsyncIterator[Any]:
        """A partition's last record comes again until it is done, as no other may follow to show the hole."""
        async for fetched in super().getmany(timeout):
            yield fetched
        for tp in list(self._latest):
            if tp in self._latest and self.flow_active and tp in self._get_active_partitions():
                record, since = self._latest[tp]
                if record.offset < (self._done(tp) or 0):
                    del self._latest[tp]
                elif time.monotonic() > since + _OVERDUE_SECONDS:
                    self._latest[tp] = record, time.monotonic()
                    yield tp, self._to_message(tp, record)

    def stop_flow(self) -> None:
        self._latest.clear()  # the partitions may go to another router
        super().stop_flow()

    async def _getmany(self, active_partitions: Any, timeout: float) -> Any:
        fetched = await super()._getmany(active_partitions, timeout)
        for tp, records in fetched.items():
            if records and not self._is_changelog_tp(tp):
                self._latest[tp] = records[-1], time.monotonic()
        return fetched

    def _new_consumer_thread(self) -> Any:
        return _RouterThread(self, loop=self.loop, beacon=self.beacon)

    def _new_offset(self, tp: Any) -> int | None:
        """Faust commits only runs of acknowledged offsets, and so never again after a hole."""
        for bookkeeping in (self._acked, self._acked_index, self._gap):
            bookkeeping[tp].clear()
        return self._done(tp)

    def _done(self, tp: Any) -> int | None:
        app: Any = self.app
        done: int | None = app.done.get((tp.topic, tp.partition))
        return done


class _RouterProducer(aiokafka.Producer):
    def _new_producer(self, transactional_id: str | None = None) -> Any:
        app: Any = self.app
        return open_client(AIOKafkaProducer, app.connection, self._settings_default())


class _RouterTransport(aiokafka.Transport):
    Consumer = _RouterConsumer
    Producer = _RouterProducer


class RouterApp(faust.App):
    """Reads only committed messages, and commits the offsets that are put in `done`."""

    def __init__(self, group: str, connection: Connection, **settings: Any) -> None:
        super().__init__(group, broker=[f"kafka://{address}" for address in connection.addresses], **settings)
        self.connection = connection
        self.done: dict[Partition, int] = {}

    def trouble(self) -> BaseException | None:
        """Faust never asks aiokafka why it has stopped taking part in the group, and would wait for ever."""
        consumer: Any = self._consumer
        coordinator = getattr(consumer and consumer._thread._consumer, "_coordinator", None)
        return self.crash_reason or getattr(coordinator, "_pending_exception", None)

    async def check_settings(self) -> None:
        """Faust makes its consumer on a thread, which would print a traceback."""
        await open_client(AIOKafkaConsumer, self.connection, {}).stop()

    def _new_transport(self) -> Any:
        return _RouterTransport(self.conf.broker_consumer, self)

    def _new_producer_transport(self) -> Any:
        return _RouterTransport(self.conf.broker_producer, self)


class _OnePartitionStore(rocksdb.Store):
    def _set(self, key: bytes, value: bytes | None) -> None:
        """Faust would take the partition from the current event, and a batch has none."""
        self._db_for_partition(0).put(key, value)


class OnePartitionTable(faust.GlobalTable):
    """A table in RocksDB that every process has whole, whatever partitions of the input it reads."""

    def __init__(self, app: Any, topic: str) -> None:
        super().__init__(app, name="places", partitions=1, is_global=True, standby_buffer_size=1)
        self._topic = topic

    def _changelog_topic_name(self) -> str:
        return self._topic

    def partition_for_key(self, key: Any) -> int:
        return 0

    def _new_store(self) -> Any:
        options = {"block_cache_size": 64 << 20, "write_buffer_size": 16 << 20, "driver": "rocksdict"}
        formats: dict[str, Any] = {"key_serializer": "json", "value_serializer": "json"}
        return _OnePartitionStore("rocksdb://", self.app, self, table_name=self.name, options=options, **formats)
