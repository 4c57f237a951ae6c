"""Opens readers and writers on the client library that is configured or installed."""

from collections.abc import Mapping
from importlib.util import find_spec

from stream_er.errors import ConfigError
from stream_er.kafka.client.connection import Connection
from stream_er.kafka.client.transport import Partition, Reader, Writer


def library(connection: Connection) -> str:
    name, installed = connection.config.transport, find_spec("confluent_kafka") is not None
    if name == "confluent-kafka" and not installed:
        raise ConfigError("kafka.transport is confluent-kafka, which is not installed. Install the fast extra.")
    return "confluent-kafka" if installed and name != "kafka-python" else "kafka-python"


def open_reader(connection: Connection, offsets: Mapping[Partition, int]) -> Reader:
    if library(connection) == "confluent-kafka":
        from stream_er.kafka.client.confluent_transport import ConfluentReader

        return ConfluentReader(connection, offsets)
    from stream_er.kafka.client.python_transport import PythonReader

    return PythonReader(connection, offsets)


def open_writer(connection: Connection, batch_bytes: int, transactional_id: str | None = None) -> Writer:
    """`batch_bytes` must not exceed the smallest message limit of the topics."""
    if library(connection) == "confluent-kafka":
        from stream_er.kafka.client.confluent_transport import ConfluentWriter

        return ConfluentWriter(connection, batch_bytes, transactional_id)
    from stream_er.kafka.client.python_transport import PythonWriter

    return PythonWriter(connection, batch_bytes, transactional_id)
