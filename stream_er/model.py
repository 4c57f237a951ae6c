"""The words of the domain as types: operations come in, changes go out."""

from typing import Any, Literal, TypeAlias

from msgspec import Struct, field

MentionId: TypeAlias = str
EntityId: TypeAlias = str
Fields: TypeAlias = dict[str, Any]
"""Field name to JSON value: text, a number, a boolean, null or a list of those. Nested names are dotted."""

CHANGE_SCHEMA = 1


class Mention(Struct, frozen=True, omit_defaults=True, gc=False):
    """One record. As an operation it adds the record, or replaces the one that has its id."""

    id: MentionId
    fields: Fields = {}
    type: str = ""
    """Only mentions of one type are compared."""
    group: str | None = None
    """Mentions that occurred together share a group, and are never one entity."""
    refs: tuple[MentionId, ...] = ()
    """Mentions of other types that this one refers to. They may arrive later."""
    version: int | None = None
    """When given, an operation with a lower version than the last one for this id is ignored."""


class Delete(Struct, frozen=True):
    """Erases a mention with its edges and judgements. Deleting an unknown id does nothing."""

    id: MentionId
    version: int | None = None


class MustLink(Struct, frozen=True):
    """A person's word that two mentions are one entity."""

    left: MentionId
    right: MentionId


class CannotLink(Struct, frozen=True):
    """A person's word that two mentions are different entities."""

    left: MentionId
    right: MentionId


class Forget(Struct, frozen=True):
    """Withdraws the judgement on a pair."""

    left: MentionId
    right: MentionId


class Edge(Struct, frozen=True):
    """The user's own weight for a pair, which overrides the scorer's. An unknown end becomes an empty mention."""

    left: MentionId
    right: MentionId
    weight: float


class Nested(Struct, frozen=True):
    """A parent and its members (a paper and its authors), applied together or not at all.

    Each member refers to the parent. Members that an earlier message for this parent had and this one lacks
    are deleted, and deleting the parent deletes them all.
    """

    parent: Mention
    members: tuple[Mention, ...]


class Improve(Struct, frozen=True):
    """Solves the neighbourhood of a mention again, wider and with `work` units of budget."""

    id: MentionId
    work: int


Judgement: TypeAlias = MustLink | CannotLink | Forget
Operation: TypeAlias = Mention | Delete | Judgement | Edge | Nested | Improve
ChangeType: TypeAlias = Literal["created", "updated", "merged", "split", "deleted"]


class Link(Struct, frozen=True):
    """A weighted link to an entity of another type."""

    entity: EntityId
    weight: float


class Change(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What one batch did to one entity. `view[change.entity] = change.members`, in `seq` order, rebuilds them all."""

    schema: int
    shard: int
    seq: int
    type: ChangeType
    entity: EntityId
    members: tuple[MentionId, ...]
    """The whole membership afterwards; empty when the id is retired."""
    added: tuple[MentionId, ...]
    removed: tuple[MentionId, ...]
    from_: tuple[EntityId, ...] = field(name="from")
    """The other entities that gave it members."""
    into: tuple[EntityId, ...]
    """The other entities that took members from it, the main heir first."""
    record: Fields
    """The golden record."""
    cause: tuple[MentionId, ...]
    """The mentions named by the operations that led to this change."""
    time: str
    links: tuple[Link, ...] | None = None
    """Present only with a solver that links entities of different types."""
    model: int | None = None
    """Present only if a switch to this version of the model caused the change."""


class Entity(Struct, frozen=True):
    """A set of mentions with a stable id, and their golden record."""

    id: EntityId
    members: tuple[MentionId, ...]
    record: Fields
