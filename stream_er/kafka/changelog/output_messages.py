"""From changes to the messages of the changes, entities and assignments topics."""

from collections.abc import Iterable, Sequence

import msgspec
from msgspec import Struct

from stream_er.formats.messages import encode_change
from stream_er.kafka.change_parts import split_change
from stream_er.kafka.client.transport import Row
from stream_er.model import Change, Entity, EntityId, Fields, Link, MentionId

_encode = msgspec.json.Encoder().encode


class EntityRow(Struct, omit_defaults=True, gc=False):
    """The value of the entities topic. It names no former member, so compaction leaves nothing of a deleted one."""

    entity: EntityId
    shard: int
    seq: int
    members: tuple[MentionId, ...] | None = None
    record: Fields | None = None
    links: tuple[Link, ...] | None = None
    too_large: bool = False
    """It does not fit the topic. The changes and assignments topics have what is left out."""


def change_rows(changes: Iterable[Change], limit: int) -> list[Row]:
    rows: list[Row] = []
    for change in changes:
        key, value = change.entity.encode(), encode_change(change)
        if len(value) <= limit:
            rows.append((key, value))
        else:
            rows += [(key, part) for part in split_change(change, value, limit)]
    return rows


def entity_rows(changes: Iterable[Change], limit: int) -> list[Row]:
    return [
        _entity_row(EntityRow(c.entity, c.shard, c.seq, c.members, c.record, c.links), limit)
        if c.members
        else (c.entity.encode(), None)
        for c in changes
    ]


def snapshot_row(entity: Entity, shard: int, seq: int, limit: int) -> Row:
    return _entity_row(EntityRow(entity.id, shard, seq, entity.members, entity.record), limit)


def assignments(changes: Sequence[Change]) -> dict[MentionId, EntityId | None]:
    """The new entity of each mention that moved; None for one that is gone."""
    moved: dict[MentionId, EntityId | None] = {mention: None for change in changes for mention in change.removed}
    moved.update({mention: change.entity for change in changes for mention in change.added})
    return moved


def assignment_rows(assigned: Iterable[tuple[MentionId, EntityId | None]]) -> list[Row]:
    return [(mention.encode(), entity.encode() if entity else None) for mention, entity in assigned]


def _entity_row(row: EntityRow, limit: int) -> Row:
    value = _encode(row)
    if len(value) > limit:
        value = _encode(EntityRow(row.entity, row.shard, row.seq, too_large=True))
    return row.entity.encode(), value
