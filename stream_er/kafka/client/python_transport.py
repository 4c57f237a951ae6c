"""The transport on kafka-python."""

from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from typing import Any

from kafka import KafkaConsumer, KafkaProducer, OffsetAndMetadata, TopicPartition
from kafka.errors import CorruptRecordError, KafkaError, OffsetOutOfRangeError

from stream_er.kafka.client.connection import Connection
from stream_er.kafka.client.deadlines import started
from stream_er.kafka.client.refusals import explained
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


class PythonReader:
    def __init__(self, connection: Connection, offsets: Mapping[Partition, int]) -> None:
        self._connection = connection
        self._consumer = self._open(offsets)

    def poll(self, limit: int, timeout: float) -> list[Message]:
        with explained("read messages"):
            try:
                fetched = self._consumer.poll(timeout * 1000, limit)
            except OffsetOutOfRangeError as error:
                raise OutOfRangeError(str(error)) from error
            except CorruptRecordError as error:
                if "UnicodeDecodeError" not in str(error):
                    raise
                return self._pass_unreadable()
        return [
            Message(r.topic, r.partition, r.offset, r.key, r.value, r.headers, r.timestamp)
            for records in fetched.values()
            for r in records
        ]

    def positions(self) -> dict[Partition, int]:
        with explained("find the reader's position"):
            return {(p.topic, p.partition): self._consumer.position(p, 1000) for p in self._consumer.assignment()}

    def close(self) -> None:
        self._consumer.close(timeout_ms=1000)

    def _open(self, offsets: Mapping[Partition, int]) -> Any:
        consumer = self._connection.open(
            KafkaConsumer,
            isolation_level="read_committed",
            enable_auto_commit=False,
            auto_offset_reset="none",
            allow_auto_create_topics=False,
            fetch_max_bytes=8 << 20,
        )
        consumer.assign([TopicPartition(*partition) for partition in offsets])
        for partition, offset in offsets.items():
            consumer.seek(TopicPartition(*partition), offset)
        return consumer

    def _pass_unreadable(self) -> list[Message]:
        """kafka-python neither names the partition of a message that it cannot parse, nor reads on after it."""
        offsets, passed = self.positions(), []
        for partition, offset in offsets.items():
            with closing(self._open({partition: offset})) as probe:
                try:
                    probe.poll(2000, 1)
                except CorruptRecordError:
                    passed.append(Message(*partition, offset, None, None, [(UNREADABLE_HEADER, b"")], 0))
                    offsets[partition] += 1
        self.close()
        self._consumer = self._open(offsets)
        return passed


class PythonWriter:
    def __init__(self, connection: Connection, batch_bytes: int, transactional_id: str | None) -> None:
        self._group = connection.config.app
        self._sent: list[Any] = []
        self._last: Any = None
        self._producer = connection.open(
            KafkaProducer,
            transactional_id=transactional_id,
            allow_auto_create_topics=False,
            batch_size=batch_bytes,
            max_request_size=connection.config.max_message_bytes,
            max_block_ms=PATIENCE_SECONDS * 1000,
            linger_ms=100,  # a flush does not wait for it
            retry_backoff_ms=3,  # the default stalls back-to-back transactions for 100 ms or more
        )
        if transactional_id:
            try:
                with explained("start transactions"):
                    self._producer.init_transactions()
            except BaseException:
                self.close()
                raise

    def begin(self) -> None:
        with explained("begin a transaction"):
            self._producer.begin_transaction()

    def send(self, topic: str, partition: int | None, rows: Iterable[Row], headers: Headers | None = None) -> None:
        send, listed = self._producer.send, list(headers or ())
        with explained(f"write to {topic}"):
            self._sent += [send(topic, value, key, listed, partition) for key, value in rows]

    def send_last(self, topic: str, partition: int, key: bytes, value: bytes) -> None:
        self.send(topic, partition, [(key, value)])
        self._last = self._sent[-1]

    def flush(self) -> None:
        sent, self._sent = self._sent, []
        with explained("write messages"):
            self._producer.flush(PATIENCE_SECONDS)
            for future in sent:
                if not future.succeeded():
                    future.get(PATIENCE_SECONDS)

    def commit(self, offsets: Mapping[Partition, int]) -> int:
        # After a refused message kafka-python may renew its epoch and commit nothing, without an error.
        self.flush()
        marks = {TopicPartition(*partition): OffsetAndMetadata(offset, "", -1) for partition, offset in offsets.items()}

        def finish() -> None:
            if marks:
                self._producer.send_offsets_to_transaction(marks, self._group)
            self._producer.commit_transaction()

        with explained("commit a transaction"):
            started(finish)(COMMIT_SECONDS)
        return int(self._last.value.offset)

    def close(self) -> None:
        with suppress(KafkaError):
            self._producer.close(timeout=0)
