"""The changelog's messages: a state's rows, and a checkpoint that ends each transaction.

A row that is too large for the topic goes in parts. The first has the row's key, and the others have keys of their own.
"""

from collections.abc import Iterator, Sequence

import msgspec
from msgspec import Struct

from stream_er.kafka.client.transport import Message, Writer
from stream_er.model import MentionId
from stream_er.store.cache.rows import RawRow
from stream_er.store.database import Store
from stream_er.store.table import TEXT, Table

CHECKPOINT_KEY = b"\xfecheckpoint"
_PART_PREFIX = b"\xff"
_PART_HEADER = "part"

APP: Table[str, str] = Table(b"U", TEXT, TEXT, logged=True)
"""Holds the app's name, which tells the embedded commands that this state is not theirs to write."""
BROKERS = "brokers"
"""A position: where the worker of this folder last found them, so that a command can be printed whole."""
ORIGINS: Table[MentionId, str] = Table(b"V", TEXT, TEXT, logged=True)
"""The topic that last wrote each mention, where the ids of two sources could collide."""


def app_of(store: Store) -> str | None:
    """The name of the Kafka app that a state belongs to."""
    return store.tx[APP].get("")


class Confirmed(Struct, frozen=True):
    """Readers are known to have every change up to `seq`. Later ones come after `offset` of the changes topic."""

    seq: int
    offset: int


class Checkpoint(Struct, frozen=True, omit_defaults=True):
    """What a shard has done, as of one transaction."""

    seq: int = 0
    offsets: dict[str, dict[int, int]] = {}
    """The next offset of each input partition."""
    topics: dict[str, str] = {}
    """The id of each topic that has been read or written."""
    routed: dict[str, int] = {}
    """The next offset of each partition that the router reads, by topic id and number."""
    split: dict[str, int] = {}
    """The number of parts of each row that has several, by its key in hexadecimal."""
    seed: str | None = None
    """The fingerprint of the state that the changelog began with."""
    seeding: bool = False
    confirmed: Confirmed | None = None

    @property
    def has_history(self) -> bool:
        return bool(self.seq or self.seed or any(any(offsets.values()) for offsets in self.offsets.values()))


encode_checkpoint = msgspec.json.Encoder().encode
decode_checkpoint = msgspec.json.Decoder(Checkpoint).decode


def send_rows(
    writer: Writer, topic: str, shard: int, limit: int, rows: Sequence[RawRow], split: dict[str, int]
) -> dict[str, int]:
    """Returns `split` as it is afterwards. Parts that a row no longer has are deleted."""
    large = {key: value for key, value in rows if value and len(key) + len(value) > limit}
    if not large and not split:
        writer.send(topic, shard, rows)
        return split
    writer.send(topic, shard, [row for row in rows if row[0] not in large])
    after = dict(split)
    for key, _ in rows:
        parts = list(_slices(large[key], limit - len(key))) if key in large else []
        for number, part in enumerate(parts):
            label = b"%d/%d" % (number, len(parts))
            writer.send(topic, shard, [(_part_key(key, number), part)], [(_PART_HEADER, label)])
        if before := after.pop(key.hex(), 0):
            writer.send(topic, shard, [(_part_key(key, number), None) for number in range(len(parts) or 1, before)])
        if parts:
            after[key.hex()] = len(parts)
    return after


class RowJoiner:
    """Puts the parts of a row together. If compaction has taken one, a later version of the row follows."""

    def __init__(self) -> None:
        self._parts: list[Message] = []

    def row(self, message: Message) -> RawRow | None:
        """The row that this message completes."""
        key, label = message.key or b"", message.header(_PART_HEADER)
        if label is None:
            return None if key[:1] == _PART_PREFIX else (key, message.value)
        number, count = map(int, label.split(b"/"))
        if number == 0:
            self._parts = []
        elif len(self._parts) != number or self._parts[-1].offset != message.offset - 1:
            return None
        self._parts.append(message)
        if len(self._parts) < count:
            return None
        parts, self._parts = self._parts, []
        return parts[0].key or b"", b"".join(part.value or b"" for part in parts)


def _slices(value: bytes, size: int) -> Iterator[bytes]:
    size = max(size, 1024)
    return (value[start : start + size] for start in range(0, len(value), size))


def _part_key(key: bytes, number: int) -> bytes:
    return _PART_PREFIX + number.to_bytes(4) + key if number else key
