"""The two things that a worker does with messages, whichever client library does them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol, TypeAlias

from msgspec import Struct

from stream_er.kafka.errors import LostDataError

Partition: TypeAlias = tuple[str, int]
Headers: TypeAlias = Sequence[tuple[str, bytes]]
Row: TypeAlias = tuple[bytes | None, bytes | None]
"""A message's key and value."""

PATIENCE_SECONDS = 30
"""How long a writer waits for the broker to take its messages, before it takes the outcome as unknown."""
COMMIT_SECONDS = 10
"""The same for the small requests that end a transaction."""
UNREADABLE_HEADER = "stream-er-unreadable"
"""Marks what a reader returns in place of a message that its library cannot parse."""
ENVELOPE_BYTES = 4096
"""More than Kafka adds to a key and a value."""


class Message(Struct, gc=False):
    topic: str
    partition: int
    offset: int
    key: bytes | None
    value: bytes | None
    headers: Headers | None
    timestamp: int
    """In milliseconds."""

    def header(self, name: str) -> bytes | None:
        return next((value for key, value in self.headers if key == name), None) if self.headers else None


class OutOfRangeError(LostDataError):
    """A partition does not hold the offset that was asked for."""


class Reader(Protocol):
    """Reads committed messages from given offsets. It belongs to no group."""

    def poll(self, limit: int, timeout: float) -> list[Message]:
        """Whatever has arrived; waits only while that is nothing."""

    def positions(self) -> dict[Partition, int]:
        """The next offsets. They also pass transaction markers, which `poll` does not return."""

    def close(self) -> None: ...


class Writer(Protocol):
    """Opening one with a transactional id fences the last. After any error it must be closed."""

    def begin(self) -> None: ...

    def send(self, topic: str, partition: int | None, rows: Iterable[Row], headers: Headers | None = None) -> None:
        """Without a partition, the key decides it as in Kafka's Java client."""

    def send_last(self, topic: str, partition: int, key: bytes, value: bytes) -> None:
        """Sends the message whose offset `commit` returns."""

    def commit(self, offsets: Mapping[Partition, int]) -> int:
        """Commits the messages, with these offsets for the app's group."""

    def flush(self) -> None:
        """Waits until the broker has every message, and raises if it refused one."""

    def close(self) -> None: ...
