"""Where the router departs from Faust's defaults. These override hooks of Faust's own classes."""

import ssl
from typing import Any

import faust
from faust.stores import rocksdb
from faust.transport.drivers import aiokafka

from stream_er.kafka.clients import Connection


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

    def _new_offset(self, tp: Any) -> int | None:
        """Faust commits only runs of acknowledged offsets, and so never again once it has dropped a message, as it
        may in a rebalance. The router reads such holes itself, and says how far it has come."""
        for bookkeeping in (self._acked, self._acked_index, self._gap):
            bookkeeping[tp].clear()
        app: Any = self.app
        done: int | None = app.done.get((tp.topic, tp.partition))
        return done


class _CommittedTransport(aiokafka.Transport):
    Consumer = _CommittedConsumer


class CommittedApp(faust.App):
    """Reads only committed messages, and commits the offsets that are put in `done`."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.done: dict[tuple[str, int], int] = {}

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


def credentials(connection: Connection) -> Any:
    """TLS and SASL as Faust takes them, for its `broker_credentials`."""
    security, context = connection.security(), None
    if connection.config.security_protocol.endswith("SSL"):
        context = ssl.create_default_context(cafile=security.get("ssl_cafile"))
        if "ssl_certfile" in security:
            context.load_cert_chain(security["ssl_certfile"], security.get("ssl_keyfile"), security.get("ssl_password"))
    if "sasl_mechanism" not in security:
        return faust.SSLCredentials(context) if context else None
    return faust.SASLCredentials(
        username=security["sasl_plain_username"],
        password=security["sasl_plain_password"],
        mechanism=security["sasl_mechanism"],
        ssl_context=context,
    )
