"""An event of the journal, with the entity's members, becomes the change that is published."""

from collections.abc import Sequence

from stream_er.config.golden import GoldenConfig
from stream_er.entities.golden import golden_record
from stream_er.model import CHANGE_SCHEMA, Change, ChangeType, Link, Mention
from stream_er.store.entities import Event, entity_id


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
    members: Sequence[Mention],
    golden: GoldenConfig,
    links: tuple[Link, ...] | None = None,
) -> Change:
    """`members` come newest first."""
    return Change(
        schema=CHANGE_SCHEMA,
        shard=shard,
        seq=seq,
        type=event.type,
        entity=entity_id(shard, event.entity),
        members=tuple(sorted([member.id for member in members])),
        added=event.added,
        removed=event.removed,
        from_=tuple([entity_id(shard, number) for number in event.givers]),
        into=tuple([entity_id(shard, number) for number in event.takers]),
        record=golden_record([member.fields for member in members], golden),
        cause=event.cause,
        time=event.time,
        links=links,
    )
