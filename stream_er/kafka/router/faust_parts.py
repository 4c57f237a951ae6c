"""Where the router's table and users' apps depart from Faust's defaults. These override its own hooks."""

from typing import Any

import faust
from faust.stores import rocksdb
from faust.transport.drivers import aiokafka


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
