"""Reading a state by the numbers of its mentions and entities, without knowing its tables."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from stream_er.model import Mention, MentionId
from stream_er.store.tables.entities import ENTITIES, ENTITY_OF, JOURNAL, Event, StoredEntity
from stream_er.store.tables.mentions import JUDGEMENTS, MENTIONS
from stream_er.store.tables.meta import read_counters
from stream_er.store.tables.models import OTHER_SETTINGS, History, Progress, read_history, read_progress
from stream_er.store.transaction import Transaction

_ROWS_BETWEEN_TRIMS = 500


class Reader:
    """A mention's *home* is the number of its entity. The reads of many rows keep the caches within their budget."""

    def __init__(self, tx: Transaction, shard: int = 0) -> None:
        self.tx = tx
        self.counters = read_counters(tx, shard)
        self._untrimmed = 0

    def mention_numbered(self, number: int) -> Mention:
        return self.tx[MENTIONS][number]

    def mentions_numbered(self, numbers: Sequence[int]) -> list[Mention]:
        """Of live mentions."""
        self._make_room(len(numbers))
        return self.tx[MENTIONS].require(numbers)

    def mentions(self, start: int = 0, limit: int | None = None) -> Iterator[Mention]:
        """The live ones from a number on, in the order of their last arrival."""
        return (mention for _, mention in islice(self.tx[MENTIONS].scan(start), limit))

    def home_of(self, number: int) -> int:
        return self.tx[ENTITY_OF][number]

    def homes_of(self, numbers: Sequence[int]) -> list[int]:
        """0 for a mention that has gone, which a tie may still name."""
        self._make_room(len(numbers))
        return [home or 0 for home in self.tx[ENTITY_OF].get_many(numbers)]

    def homes(self, start: int = 0, limit: int | None = None) -> Iterator[tuple[int, int]]:
        """(number, home) for the same mentions as `mentions`."""
        return islice(self.tx[ENTITY_OF].scan(start), limit)

    def members_of(self, entity: int) -> tuple[int, ...]:
        """The newest first. A retired entity has none."""
        return self.tx[ENTITIES][entity].members

    def members_of_each(self, entities: Sequence[int]) -> list[tuple[int, ...]]:
        self._make_room(len(entities))
        return [entity.members for entity in self.tx[ENTITIES].require(entities)]

    def mentions_in(self, entity: int) -> list[Mention]:
        """Its members. It never trims, or a large entity that is asked several things would be read for each."""
        members = self.members_of(entity)
        self._untrimmed += len(members)
        return self.tx[MENTIONS].require(members)

    def stored_entity(self, number: int) -> StoredEntity:
        """Live or retired."""
        return self.tx[ENTITIES][number]

    def live_entities(self, numbers: Sequence[int]) -> dict[int, StoredEntity]:
        """Those among these, in their order."""
        self._make_room(len(numbers))
        found = zip(numbers, self.tx[ENTITIES].get_many(numbers), strict=True)
        return {number: entity for number, entity in found if entity and entity.members}

    def stored_entities(self, start: int = 0) -> Iterator[tuple[int, StoredEntity]]:
        """The live entities, oldest first. The cache stays bounded, whatever is read for each."""
        for number, entity in self.tx[ENTITIES].scan(start):
            if entity.members:
                self._make_room(1)
                yield number, entity

    def judgements(self, mention: MentionId | None = None) -> Iterator[tuple[MentionId, MentionId, bool]]:
        """(left, right, same) for one mention, or for all."""
        if mention is not None:
            return ((mention, other, same) for other, same in self.judged_against(mention).items())
        rows = self.judged_mentions()
        return ((left, right, same) for left, others in rows for right, same in others.items() if left < right)

    def judged_against(self, mention: MentionId) -> Mapping[MentionId, bool]:
        """The other end of each of its judgements, and whether they are the same."""
        return self.tx[JUDGEMENTS].get(mention) or {}

    def judged_mentions(self, start: MentionId = "") -> Iterator[tuple[MentionId, Mapping[MentionId, bool]]]:
        """In the order of their ids, each with what it was judged against."""
        return self.tx[JUDGEMENTS].scan(start)

    def event(self, seq: int) -> Event:
        """There is one for each `seq` from 1 to the last."""
        return self.tx[JOURNAL][seq]

    def journal(self, start: int = 0) -> Iterator[tuple[int, Event]]:
        """The events of all entities, from a `seq` on."""
        return self.tx[JOURNAL].scan(start)

    def events(self, entity: int) -> Iterator[tuple[int, Event]]:
        """An entity's journal, the latest `seq` first."""
        seq = self.stored_entity(entity).last_seq
        while seq:
            event = self.event(seq)
            yield seq, event
            seq = event.previous_seq

    def model_history(self) -> History:
        return read_history(self.tx)

    def switch_progress(self) -> Progress | None:
        """None unless a switch is under way."""
        return read_progress(self.tx)

    def replaced_settings(self) -> bytes | None:
        """Those that the last switch took the place of."""
        return self.tx[OTHER_SETTINGS].get("previous")

    def _make_room(self, rows: int) -> None:
        """Call it before a read, so that what is read stays cached. A trim costs more than a few rows, so it waits."""
        if self._untrimmed >= _ROWS_BETWEEN_TRIMS:
            self.tx.trim()
            self._untrimmed = 0
        self._untrimmed += rows
