"""Reading a state: a consistent snapshot that neither waits for the writer nor holds it up."""

from collections.abc import Iterator, Sequence
from itertools import islice

from stream_er.entities.changes import describe
from stream_er.errors import NotFoundError
from stream_er.model import Change, Entity, EntityId, Mention, MentionId
from stream_er.settings import Settings
from stream_er.store.entities import ENTITIES, ENTITY_OF, JOURNAL, Event, StoredEntity, entity_id, parse_entity_id
from stream_er.store.mentions import JUDGEMENTS, MENTIONS, NUMBERS
from stream_er.store.meta import read_counters
from stream_er.store.transaction import Transaction

_SCAN_CHUNK = 500


class View:
    """Use one view in one thread at a time."""

    def __init__(self, tx: Transaction, settings: Settings, shard: int = 0) -> None:
        self.tx = tx
        self.settings = settings
        self.counters = read_counters(tx, shard)

    def has_mention(self, mention: MentionId) -> bool:
        # A command line can hold bytes that are no text, and so no id.
        return mention.encode(errors="replace").decode() == mention and self.tx[NUMBERS].get(mention) is not None

    def has_entity(self, entity: EntityId) -> bool:
        """Whether this shard ever gave out the id."""
        shard, number = parse_entity_id(entity) or (None, 0)
        return shard == self.counters.shard and number <= self.counters.last_entity

    def number_of(self, mention: MentionId) -> int:
        if not self.has_mention(mention):
            raise NotFoundError(f'there is no mention "{mention}". It has not arrived, or has been deleted.')
        return self.tx[NUMBERS][mention]

    def mention(self, mention: MentionId) -> Mention:
        return self.tx[MENTIONS][self.number_of(mention)]

    def entity_of(self, mention: MentionId) -> Entity:
        return self.entity_numbered(self.tx[ENTITY_OF][self.number_of(mention)])

    def entity(self, entity: EntityId) -> Entity:
        """A retired id leads to its heir, so the entity returned may have another id."""
        number = self.entity_number(entity)
        while not (stored := self.tx[ENTITIES][number]).members:
            if not stored.heir:
                raise NotFoundError(f'the entity "{entity}" is gone: its mentions have been deleted.')
            number = stored.heir
        return self.entity_numbered(number)

    def entity_number(self, entity: EntityId) -> int:
        """Of a live or a retired entity."""
        parsed = parse_entity_id(entity)
        if not parsed or not self.has_entity(entity):
            raise NotFoundError(f'there is no entity "{entity}".')
        return parsed[1]

    def entity_numbered(self, number: int) -> Entity:
        members = self.tx[MENTIONS].require(self.tx[ENTITIES][number].members)
        record = self.settings.golden.record([member.fields for member in members])
        return Entity(self.entity_id(number), tuple(sorted(member.id for member in members)), record)

    def origins(self, entity: EntityId) -> dict[str, MentionId]:
        """For each field of a live entity's golden record, the mention that its value came from."""
        members = self.tx[ENTITIES][self.entity_number(entity)].members
        return self.settings.golden.origins(self.tx[MENTIONS].require(members))

    def entity_ids(self, mentions: Sequence[MentionId | None]) -> list[EntityId | None]:
        """Of many mentions at once; None for one that is not there."""
        self.tx.trim()
        numbers = self.tx[NUMBERS].get_many([mention or "" for mention in mentions])
        entities = self.tx[ENTITY_OF].get_many([number or 0 for number in numbers])
        return [self.entity_id(entity) if entity else None for entity in entities]

    def entity_id(self, number: int) -> EntityId:
        return entity_id(self.counters.shard, number)

    def stored_entities(self, start: int = 0) -> Iterator[tuple[int, StoredEntity]]:
        """The live entities, oldest first. The view's cache stays bounded while they are read."""
        live = ((number, entity) for number, entity in self.tx[ENTITIES].scan(start) if entity.members)
        while chunk := list(islice(live, _SCAN_CHUNK)):
            self.tx.trim()
            yield from chunk

    def entities(self) -> Iterator[Entity]:
        return (self.entity_numbered(number) for number, _ in self.stored_entities())

    def assignments(self) -> Iterator[tuple[MentionId, EntityId]]:
        """Each live mention with its entity, in the order of their last arrival."""
        for (_, mention), (_, entity) in zip(self.tx[MENTIONS].scan(), self.tx[ENTITY_OF].scan(), strict=True):
            yield mention.id, self.entity_id(entity)

    def judgements(self, mention: MentionId | None = None) -> Iterator[tuple[MentionId, MentionId, bool]]:
        """(left, right, same) for one mention, or for all."""
        if mention is not None:
            return ((mention, other, same) for other, same in (self.tx[JUDGEMENTS].get(mention) or {}).items())
        rows = self.tx[JUDGEMENTS].scan()
        return ((left, right, same) for left, others in rows for right, same in others.items() if left < right)

    def events(self, entity: int) -> Iterator[tuple[int, Event]]:
        """An entity's journal, the latest `seq` first."""
        seq = self.tx[ENTITIES][entity].last_seq
        while seq:
            event = self.tx[JOURNAL][seq]
            yield seq, event
            seq = event.previous_seq

    def changes(self, after: int = 0, limit: int = 1000) -> list[Change]:
        """The changes that followed a `seq`, as they were published but for `record` and `links`.

        The journal keeps no values, so `record` is made from what those members hold now.
        """
        page = dict(islice(self.tx[JOURNAL].scan(min(max(after, 0), self.counters.last_seq) + 1), limit))
        changes = []
        for entity in {event.entity for event in page.values()}:
            members = {mention.id for mention in self.tx[MENTIONS].require(self.tx[ENTITIES][entity].members)}
            for seq, event in self.events(entity):
                if seq <= after:
                    break
                if seq in page:
                    changes.append(self._retell(seq, event, members))
                members.difference_update(event.added)
                members.update(event.removed)
        return sorted(changes, key=lambda change: change.seq)

    def _retell(self, seq: int, event: Event, members: set[MentionId]) -> Change:
        ids = sorted(members)
        numbers = self.tx[NUMBERS].get_many(ids)
        live = self.tx[MENTIONS].require(sorted(filter(None, numbers), reverse=True))
        record = self.settings.golden.record([mention.fields for mention in live])
        return describe(event, self.counters.shard, seq, tuple(ids), record)
