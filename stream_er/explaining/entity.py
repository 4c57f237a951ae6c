"""One entity explained: its members' margins, and how it came to be."""

import heapq
from collections.abc import Iterator
from itertools import islice

from msgspec import Struct, field

from stream_er.explaining.margins import Margin, margins
from stream_er.model import ChangeType, EntityId, Fields, MentionId
from stream_er.view import View


class Step(Struct, frozen=True):
    """A change of the entity, or of one that it absorbed."""

    seq: int
    entity: EntityId
    type: ChangeType
    added: tuple[MentionId, ...]
    removed: tuple[MentionId, ...]
    from_: tuple[EntityId, ...] = field(name="from")
    into: tuple[EntityId, ...]
    cause: tuple[MentionId, ...]
    time: str


class EntityExplanation(Struct, frozen=True):
    entity: EntityId
    members: tuple[MentionId, ...]
    record: Fields
    margins: list[Margin]
    history: list[Step]
    """The latest steps, oldest first."""
    origins: dict[str, MentionId] = {}
    """For each field of the record, the mention that its value came from."""


def explain_entity(view: View, subject: MentionId | EntityId, max_steps: int = 200) -> EntityExplanation:
    """`subject` is a mention's id, or else an entity's; a retired one leads to its heir."""
    if view.has_entity(subject) and not view.has_mention(subject):
        number = view.entity_number(view.entity(subject).id)
    else:
        number = view.home_of(view.number_of(subject))
    entity = view.entity_numbered(number)
    steps, origins = history(view, number, max_steps), view.origins(entity.id)
    return EntityExplanation(entity.id, entity.members, entity.record, margins(view, number), steps, origins)


def history(view: View, entity: int, limit: int = 200) -> list[Step]:
    return list(islice(_steps_back(view, entity), limit))[::-1]


def _steps_back(view: View, entity: int) -> Iterator[Step]:
    """Follows the entity's own journal, and from each merge that of the entity that it absorbed."""
    latest, followed = [-view.stored_entity(entity).last_seq], {entity}
    while latest:
        seq = -heapq.heappop(latest)
        event = view.event(seq)
        if event.previous_seq:
            heapq.heappush(latest, -event.previous_seq)
        for giver in event.givers:
            if (stored := view.stored_entity(giver)).heir == event.entity and giver not in followed:
                followed.add(giver)
                heapq.heappush(latest, -stored.last_seq)
        givers, takers = (tuple(map(view.entity_id, numbers)) for numbers in (event.givers, event.takers))
        yield Step(
            seq,
            view.entity_id(event.entity),
            event.type,
            event.added,
            event.removed,
            givers,
            takers,
            event.cause,
            event.time,
        )
