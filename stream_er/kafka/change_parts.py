"""A change that is too large for its topic is published in parts, one after another in the same transaction."""

import msgspec
from msgspec import Struct

from stream_er.errors import InputError
from stream_er.formats.messages import decode_change
from stream_er.model import CHANGE_SCHEMA, Change, EntityId

_PART_START = b'{"part":'


class Part(Struct, frozen=True):
    """It has no `members`, so that a consumer that does not know of parts fails instead of storing half an entity."""

    part: int
    """From 1."""
    parts: int
    schema: int
    shard: int
    seq: int
    entity: EntityId
    text: str
    """A slice of the change's JSON."""


def split_change(change: Change, encoded: bytes, limit: int) -> list[bytes]:
    text, size = encoded.decode(), limit // 4  # no character of JSON text takes more when it is quoted again
    slices = [text[start : start + size] for start in range(0, len(text), size)]
    return [
        msgspec.json.encode(Part(number, len(slices), CHANGE_SCHEMA, change.shard, change.seq, change.entity, piece))
        for number, piece in enumerate(slices, 1)
    ]


class ChangeJoiner:
    """Decodes the messages of the changes topic."""

    def __init__(self) -> None:
        self._texts: dict[int, list[str]] = {}

    def change(self, value: bytes) -> Change | None:
        """The change that this message completes."""
        if not value.startswith(_PART_START):
            return decode_change(value)
        try:
            part = msgspec.json.decode(value, type=Part)
        except msgspec.DecodeError as error:
            raise InputError(f"the message is not a part of a change: {error}.", "json") from None
        if part.part == 1:
            self._texts[part.shard] = []
        texts = self._texts.setdefault(part.shard, [])
        texts.append(part.text)
        if part.part < part.parts:
            return None
        del self._texts[part.shard]
        # With its first parts expired, the change is missed, and the next one shows the gap.
        return decode_change("".join(texts).encode()) if len(texts) == part.parts else None
