"""Writes operations to an app's mentions topic."""

from collections.abc import Iterable
from contextlib import closing

from stream_er.config import Config
from stream_er.errors import InputError
from stream_er.formats.messages import encode_operation, operation_key
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.connection import Connection
from stream_er.kafka.client.libraries import open_writer
from stream_er.kafka.client.transport import Headers
from stream_er.kafka.input.dead_letters import DECODED_HEADER
from stream_er.kafka.topics import ensure_topic
from stream_er.model import Operation

_UNCONFIRMED_MESSAGES = 20_000
_UNCONFIRMED_BYTES = 16 << 20


class Sender:
    """Creates the topic if it is missing, so that messages can be sent before the first worker starts."""

    def __init__(self, cluster: Cluster) -> None:
        self.topic = ensure_topic(cluster, "mentions")
        self._writer = open_writer(cluster.connection, min(self.topic.limit, 256 << 10))
        self._messages = self._bytes = 0

    def send(
        self, key: bytes | None, value: bytes | None, *, decoded: bool, topic: str | None = None, headers: Headers = ()
    ) -> None:
        """`decoded` says that `[input]` has been applied, and that the worker must not apply it again."""
        size = len(key or b"") + len(value or b"")
        if size > self.topic.limit:
            raise InputError(
                f"the message has {size:,} bytes, and {self.topic.name} takes {self.topic.limit:,}.", "limit"
            )
        self._writer.send(
            topic or self.topic.name, None, [(key, value)], [(DECODED_HEADER, b"")] if decoded else headers
        )
        self._messages += 1
        self._bytes += size
        if self._messages >= _UNCONFIRMED_MESSAGES or self._bytes >= _UNCONFIRMED_BYTES:
            self.flush()

    def send_all(self, operations: Iterable[Operation]) -> int:
        """Sends decoded operations, and returns their number once the broker has them."""
        count = 0
        for operation in operations:
            self.send(operation_key(operation), encode_operation(operation), decoded=True)
            count += 1
        self.flush()
        return count

    def flush(self) -> None:
        self._messages = self._bytes = 0
        self._writer.flush()

    def close(self) -> None:
        self._writer.close()


def send_operations(config: Config, brokers: str, operations: Iterable[Operation]) -> int:
    with Cluster(Connection(brokers, config.kafka)) as cluster, closing(Sender(cluster)) as sender:
        return sender.send_all(operations)
