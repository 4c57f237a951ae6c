"""A dead letter: a refused message, with its cause and its position."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from stream_er.errors import InputError
from stream_er.formats.messages.framing import KEY_SCHEMA_HEADER, VALUE_SCHEMA_HEADER
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.offset_ranges import read_spans
from stream_er.kafka.client.transport import Message, Partition, Row

DECODED_HEADER = "stream-er-decoded"
"""Marks a message that `[input]` has been applied to already, so that its prefixes and renamings are not repeated."""

_EXCERPT = 500


class DeadLetter(Struct, frozen=True, omit_defaults=True):
    cause: str
    error: str
    topic: str
    partition: int
    offset: int
    time: str
    key: str | None = None
    value: str | None = None
    key_base64: bytes | None = None
    value_base64: bytes | None = None
    """In place of a key or a value that is not UTF-8."""
    decoded: bool = False
    truncated: bool = False
    """The message did not fit, and this is its start."""
    headers_base64: dict[str, bytes] = {}
    """Those that name its schemas."""

    @property
    def original(self) -> Row:
        return (
            self.key_base64 if self.key is None else self.key.encode(),
            self.value_base64 if self.value is None else self.value.encode(),
        )


def dead_letter(message: Message, error: InputError) -> DeadLetter:
    (key, binary_key), (value, binary_value) = _text_or_bytes(message.key), _text_or_bytes(message.value)
    time = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    reason = str(error).encode(errors="backslashreplace").decode()
    decoded = message.header(DECODED_HEADER) is not None
    position = (message.topic, message.partition, message.offset)
    headers = {name: found for name in (KEY_SCHEMA_HEADER, VALUE_SCHEMA_HEADER) if (found := message.header(name))}
    letter = DeadLetter(error.cause, reason, *position, time, key, value, binary_key, binary_value, decoded)
    return replace(letter, headers_base64=headers)


def fitted(letter: DeadLetter, limit: int) -> DeadLetter:
    """The letter, cut short if it takes more than `limit` bytes."""
    if len(msgspec.json.encode(letter)) <= limit:
        return letter
    size = min(_EXCERPT, limit // 20)
    key, value = (data and data[:size].decode(errors="replace") for data in letter.original)
    error = letter.error[:size]
    return replace(
        letter,
        error=error,
        key=key or None,
        value=value or None,
        key_base64=None,
        value_base64=None,
        headers_base64={},
        truncated=True,
    )


def letter_row(letter: DeadLetter, limit: int) -> Row:
    return f"{letter.topic}:{letter.partition}:{letter.offset}".encode(), msgspec.json.encode(fitted(letter, limit))


def read_letters(cluster: Cluster, spans: Mapping[Partition, range]) -> Iterator[DeadLetter]:
    """The letters within these offsets."""
    return map(_decoded, read_spans(cluster, spans))


def _decoded(message: Message) -> DeadLetter:
    try:
        return msgspec.json.decode(message.value or b"", type=DeadLetter)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        return replace(dead_letter(message, InputError(f"this is no dead letter: {error}", "foreign")), truncated=True)


def _text_or_bytes(data: bytes | None) -> tuple[str | None, bytes | None]:
    try:
        return None if data is None else data.decode(), None
    except UnicodeDecodeError:
        return None, data
