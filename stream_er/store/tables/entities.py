"""The entities by number, the entity of each mention, and the journal of what happened to them."""

import re

from msgspec import Struct

from stream_er.model import ChangeType, EntityId, MentionId
from stream_er.store.table import BYTES, NUMBER, Table, packed


class Doubt(Struct, frozen=True, array_like=True):
    """Marks one entity of a component whose partition is not proven optimal.

    `gap` bounds what the component could gain; it is None when only a window of it was solved.
    """

    gap: float | None
    retried: bool = False


class StoredEntity(Struct, frozen=True, array_like=True, gc=False):
    """Members come newest first. A retired entity has none, and `heir` is the number it redirects to, or 0."""

    members: tuple[int, ...]
    last_seq: int
    heir: int = 0
    doubt: Doubt | None = None


class Event(Struct, frozen=True, array_like=True, gc=False):
    """A change without its record or full membership, so that the journal is small and holds no field values."""

    entity: int
    type: ChangeType
    added: tuple[MentionId, ...]
    removed: tuple[MentionId, ...]
    givers: tuple[int, ...]
    takers: tuple[int, ...]
    cause: tuple[MentionId, ...]
    time: str
    previous_seq: int
    """Of this entity's event before, or 0."""
    model: int | None = None


ENTITIES: Table[int, StoredEntity] = Table(b"e", NUMBER, packed(StoredEntity), logged=True, expansion=9)
ENTITY_OF: Table[int, int] = Table(b"a", NUMBER, NUMBER, logged=False)
TO_RETRY: Table[int, bytes] = Table(b"r", NUMBER, BYTES, logged=False)
"""The entities with a doubt that has not had its second attempt."""
JOURNAL: Table[int, Event] = Table(b"h", NUMBER, packed(Event), logged=True, expansion=6, cached=False)

_ENTITY_ID = re.compile(r"e(0|[1-9][0-9]{0,8})-([1-9][0-9]{0,17})")


def entity_id(shard: int, number: int) -> EntityId:
    return f"e{shard}-{number}"


def parse_entity_id(text: EntityId) -> tuple[int, int] | None:
    """The shard and the number, or None if this is no entity id."""
    match = _ENTITY_ID.fullmatch(text)
    return (int(match[1]), int(match[2])) if match else None


def awaits_retry(entity: StoredEntity | None) -> bool:
    return entity is not None and entity.doubt is not None and not entity.doubt.retried
