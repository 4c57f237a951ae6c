"""An event of the journal, with the entity's members, becomes the change that is published."""

from datetime import UTC, datetime

from stream_er.model import CHANGE_SCHEMA, Change, ChangeType, EntityId, Fields, Link, MentionId
from stream_er.store.tables.entities import Event, entity_id


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def change_type(existed: bool, exists: bool, took: bool, gave: bool) -> ChangeType:
    """`took` and `gave` say whether members came from, or went to, other entities."""
    if not exists:
        return "merged" if gave else "deleted"
    if not existed:
        return "split" if took else "created"
    return "merged" if took else "split" if gave else "updated"


def describe(
    event: Event,
    shard: int,
    seq: int,
    members: tuple[MentionId, ...],
    record: Fields,
    links: tuple[Link, ...] | None = None,
) -> Change:
    return Change(
        schema=CHANGE_SCHEMA,
        shard=shard,
        seq=seq,
        type=event.type,
        entity=entity_id(shard, event.entity),
        members=members,
        added=event.added,
        removed=event.removed,
        from_=_ids(shard, event.givers),
        into=_ids(shard, event.takers),
        record=record,
        cause=event.cause,
        time=event.time,
        links=links,
        model=event.model,
    )


def _ids(shard: int, entities: tuple[int, ...]) -> tuple[EntityId, ...]:
    return tuple([entity_id(shard, number) for number in entities]) if entities else ()
