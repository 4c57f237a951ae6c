"""The transport on confluent-kafka, which the `fast` extra installs."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer, TopicPartition

from stream_er.kafka.client.connection import Connection
from stream_er.kafka.client.deadlines import started
from stream_er.kafka.client.refusals import broker_error
from stream_er.kafka.client.transport import (
    COMMIT_SECONDS,
    PATIENCE_SECONDS,
    UNREADABLE_HEADER,
    Headers,
    Message,
    OutOfRangeError,
    Partition,
    Row,
)
from stream_er.kafka.errors import UnavailableError


class ConfluentReader:
    def __init__(self, connection: Connection, offsets: Mapping[Partition, int]) -> None:
        settings = {
            "group.id": connection.config.app,  # librdkafka wants one, though the reader never joins it
            "isolation.level": "read_committed",
            "enable.auto.commit": False,
            "auto.offset.reset": "error",
            "queued.max.messages.kbytes": 16 << 10,
            "fetch.max.bytes": 8 << 20,
            "fetch.queue.backoff.ms": 10,  # by default a full queue stops fetching for a second
            "receive.message.max.bytes": 128 << 20,
        }
        self._offsets = dict(offsets)
        with _explained("read messages"):
            self._consumer: Any = Consumer(connection.librdkafka(settings))
            self._consumer.assign([TopicPartition(*partition, offset) for partition, offset in offsets.items()])

    def poll(self, limit: int, timeout: float) -> list[Message]:
        with _explained("read messages"):
            # `consume` would wait for a full batch.
            first = self._consumer.poll(timeout)
            if first is None:
                return []
            records = [first, *(self._consumer.consume(min(limit - 1, 1_000_000), 0) if limit > 1 else ())]
            for error in filter(None, [record.error() for record in records]):
                if error.code() in (KafkaError._AUTO_OFFSET_RESET, KafkaError.OFFSET_OUT_OF_RANGE):
                    raise OutOfRangeError(error.str())
                raise KafkaException(error)
        return [
            Message(r.topic(), r.partition(), r.offset(), r.key(), r.value(), _headers(r), r.timestamp()[1])
            for r in records
        ]

    def positions(self) -> dict[Partition, int]:
        with _explained("find the reader's position"):
            found = self._consumer.position([TopicPartition(*partition) for partition in self._offsets])
        return self._offsets | {(p.topic, p.partition): p.offset for p in found if p.offset >= 0}

    def close(self) -> None:
        with suppress(UnavailableError):
            started(self._consumer.close)(2)


def _headers(record: Any) -> Any:
    try:
        return record.headers()
    except (UnicodeDecodeError, SystemError):
        return [(UNREADABLE_HEADER, b"")]


class ConfluentWriter:
    def __init__(self, connection: Connection, batch_bytes: int, transactional_id: str | None) -> None:
        self._failures: list[KafkaError] = []
        self._last_offset = -1
        self._topics: set[str] = set()
        settings: dict[str, Any] = {
            "enable.idempotence": True,
            "allow.auto.create.topics": False,
            "partitioner": "murmur2_random",
            "batch.size": batch_bytes,
            "message.max.bytes": connection.config.max_message_bytes,
            "queue.buffering.max.kbytes": 128 << 10,
            "linger.ms": 20,  # a flush does not wait for it
            "retry.backoff.ms": 3,  # the default stalls back-to-back transactions
        }
        # A transaction with a refused message cannot commit, so it needs no report on each.
        settings |= {"transactional.id": transactional_id} if transactional_id else {"on_delivery": self._delivered}
        with _explained("start transactions"):
            self._producer: Any = Producer(connection.librdkafka(settings))
            if transactional_id:
                self._group = _group_metadata(connection.config.app)
                self._producer.init_transactions(PATIENCE_SECONDS)

    def begin(self) -> None:
        with _explained("begin a transaction"):
            self._producer.poll(0)  # a token that ran out while it was idle is renewed only in a poll
            self._producer.begin_transaction()

    def send(self, topic: str, partition: int | None, rows: Iterable[Row], headers: Headers | None = None) -> None:
        produce, number = self._producer.produce, -1 if partition is None else partition
        extras = {"headers": list(headers)} if headers else {}
        with _explained(f"write to {topic}"):
            if topic not in self._topics:
                # Left to itself, librdkafka looks up a new topic within a second.
                self._producer.list_topics(topic, PATIENCE_SECONDS)
                self._topics.add(topic)
            for key, value in rows:
                try:
                    produce(topic, value, key, number, **extras)
                except BufferError:
                    self.flush()
                    produce(topic, value, key, number, **extras)

    def send_last(self, topic: str, partition: int, key: bytes, value: bytes) -> None:
        def note_offset(error: KafkaError | None, message: Any) -> None:
            self._delivered(error, message)
            self._last_offset = message.offset()

        with _explained(f"write to {topic}"):
            try:
                self._producer.produce(topic, value, key, partition, on_delivery=note_offset)
            except BufferError:
                self.flush()
                self._producer.produce(topic, value, key, partition, on_delivery=note_offset)

    def flush(self) -> None:
        with _explained("write messages"):
            left = self._producer.flush(PATIENCE_SECONDS)
            if self._failures:
                raise KafkaException(self._failures[0])
        if left:
            raise UnavailableError(f"the broker did not take {left} messages in {PATIENCE_SECONDS} s")

    def commit(self, offsets: Mapping[Partition, int]) -> int:
        producer, group = self._producer, self._group
        marks = [TopicPartition(*partition, offset) for partition, offset in offsets.items()]
        with _explained("commit a transaction"):
            await_offsets = started(
                lambda: marks and producer.send_offsets_to_transaction(marks, group, COMMIT_SECONDS)
            )
            producer.flush(0.1)  # ends the lingering; a longer wait would hide a failure of the offsets
            await_offsets(COMMIT_SECONDS)
            self.flush()
            started(lambda: producer.commit_transaction(COMMIT_SECONDS))(COMMIT_SECONDS)
        if self._last_offset is None or self._last_offset < 0:
            raise UnavailableError("the broker did not say where a repeated message went")
        return self._last_offset

    def close(self) -> None:
        self._producer.purge(blocking=False)
        last_reference, self._producer = [self._producer], None
        started(last_reference.clear)  # destroying it waits for its threads

    def _delivered(self, error: KafkaError | None, _message: Any) -> None:
        if error:
            self._failures.append(error)


def _group_metadata(group: str) -> Any:
    """Names the group without a membership. Only a consumer can make it; this one has no broker."""
    consumer = Consumer({"group.id": group, "log_level": 0})
    try:
        return consumer.consumer_group_metadata()
    finally:
        consumer.close()


@contextmanager
def _explained(doing: str) -> Iterator[None]:
    try:
        yield
    except KafkaException as error:
        cause = error.args[0]
        raise broker_error(doing, f"{cause.name()}: {cause.str()}") from error
    except SystemError as error:  # `flush` can lose the error that a fencing raises
        raise broker_error(doing, str(error)) from error
