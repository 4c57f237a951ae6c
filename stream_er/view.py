"""Reading a state: a consistent snapshot that neither waits for the writer nor holds it up."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from stream_er.config.matching import FieldConfig
from stream_er.engine.graph import Graph
from stream_er.engine.judgements import Judgements
from stream_er.entities.changes import describe
from stream_er.errors import NotFoundError
from stream_er.lifecycle.rescore import is_rescoring
from stream_er.matching.alignment.sources import stored_sample
from stream_er.matching.found_fields import found_fields
from stream_er.matching.interface import Matches, PairScore
from stream_er.matching.tables import SharedValue, shared_values
from stream_er.model import Change, Entity, EntityId, Mention, MentionId
from stream_er.settings import Settings
from stream_er.store.generations import Spare
from stream_er.store.paced import Paced
from stream_er.store.reader import Reader
from stream_er.store.spans import Integers
from stream_er.store.tables.entities import Event, entity_id, parse_entity_id
from stream_er.store.tables.mentions import MENTIONS, NUMBERS
from stream_er.store.tables.ties import EDGE_KINDS, Ties
from stream_er.store.transaction import Transaction


class View(Reader):
    """All that code outside the write path knows of a state. Use one view in one thread at a time.

    To the reads by number it adds those by id, and those that need the settings, the graph or the matcher.
    """

    def __init__(self, tx: Transaction, settings: Settings, shard: int = 0) -> None:
        super().__init__(tx, shard)
        self.settings = settings

    def paced(self, pause: Callable[[], None]) -> "View":
        """The same snapshot, which calls `pause` throughout any long read. That may sleep, or raise to end it."""
        return View(Paced(self.tx, pause), self.settings, self.counters.shard)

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
        return self.mention_numbered(self.number_of(mention))

    def entity_of(self, mention: MentionId) -> Entity:
        return self.entity_numbered(self.home_of(self.number_of(mention)))

    def entity(self, entity: EntityId) -> Entity:
        """A retired id leads to its heir, so the entity returned may have another id."""
        number = self.entity_number(entity)
        while not (stored := self.stored_entity(number)).members:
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
        members = self.mentions_in(number)
        record = self.settings.golden.record([member.fields for member in members])
        return Entity(self.entity_id(number), tuple(sorted(member.id for member in members)), record)

    def origins(self, entity: EntityId) -> dict[str, MentionId]:
        """For each field of a live entity's golden record, the mention that its value came from."""
        return self.settings.golden.origins(self.mentions_in(self.entity_number(entity)))

    def entity_ids(self, mentions: Sequence[MentionId | None]) -> list[EntityId | None]:
        """Of many mentions at once; None for one that is not there."""
        self._make_room(len(mentions))
        numbers = self.tx[NUMBERS].get_many([mention or "" for mention in mentions])
        entities = self.homes_of([number or 0 for number in numbers])
        return [self.entity_id(entity) if entity else None for entity in entities]

    def entity_id(self, number: int) -> EntityId:
        return entity_id(self.counters.shard, number)

    def entities(self) -> Iterator[Entity]:
        return (self.entity_numbered(number) for number, _ in self.stored_entities())

    def assignments(self) -> Iterator[tuple[MentionId, EntityId]]:
        """Each live mention with its entity, in the order of their last arrival."""
        for mention, (_, entity) in zip(self.mentions(), self.homes(), strict=True):
            yield mention.id, self.entity_id(entity)

    def changes(self, after: int = 0, limit: int = 1000) -> list[Change]:
        """The changes that followed a `seq`, as they were published but for `record` and `links`.

        The journal keeps no values, so `record` is made from what those members hold now.
        """
        page = dict(islice(self.journal(min(max(after, 0), self.counters.last_seq) + 1), limit))
        self._make_room(len(page))
        changes = []
        for entity in {event.entity for event in page.values()}:
            members = {mention.id for mention in self.mentions_in(entity)}
            for seq, event in self.events(entity):
                if seq <= after:
                    break
                if seq in page:
                    changes.append(self._retell(seq, event, members))
                members.difference_update(event.added)
                members.update(event.removed)
        return sorted(changes, key=lambda change: change.seq)

    def ties(self, numbers: Sequence[int] | Integers) -> Ties:
        """Of live mentions, end to end, as the kernels read them; see store/tables/ties.py."""
        self._make_room(len(numbers))
        return Graph(self.tx).array(numbers)

    def edge_weight(self, left: int, right: int) -> float | None:
        """None if the two have no edge."""
        return next((weight for _, weight, kind in Graph(self.tx).between(left, right) if kind in EDGE_KINDS), None)

    def is_contradicted(self, left: MentionId, right: MentionId, same: bool) -> bool:
        """Whether the stored judgements imply the opposite."""
        return bool(Judgements(self.tx).chain_against(left, right, same))

    def check_judgement(self, left: MentionId, right: MentionId, same: bool) -> None:
        """Raises the `ContradictionError` that the writer would."""
        if self.is_contradicted(left, right, same):  # any other would be written, and show in this view
            Judgements(self.tx).judge(left, right, same)

    def probe(self, mention: Mention) -> Matches:
        """Scores a record, which need not be stored, against its candidates."""
        return self.settings.matcher.probe(self.tx, mention)

    def score(self, left: Mention, right: Mention, settings: Settings | None = None) -> PairScore:
        """Field by field. Other `settings` cannot read the index that is in use, and are given the spare one."""
        if settings is None:
            return self.settings.matcher.explain(self.tx, left, right)
        return settings.matcher.explain(Spare(self.tx), left, right)

    def guessed_fields(self, kind: str) -> dict[str, FieldConfig]:
        """Of a type of mention for which the settings name none."""
        return found_fields(self.tx, kind)

    def shared_values(self) -> list[SharedValue]:
        """Those that too many unrelated mentions have for them to count, the commonest first."""
        return shared_values(self.tx)

    def oldest_and_latest(self, count: int) -> list[Mention]:
        """About so many mentions in all."""
        return stored_sample(self.tx, count)

    def is_rescoring(self) -> bool:
        """Whether a rescore has begun and not ended."""
        return is_rescoring(self.tx)

    def _retell(self, seq: int, event: Event, members: set[MentionId]) -> Change:
        ids = sorted(members)
        numbers = self.tx[NUMBERS].get_many(ids)
        # With no trim, as the next change of the entity needs the same rows.
        live = self.tx[MENTIONS].require(sorted(filter(None, numbers), reverse=True))
        record = self.settings.golden.record([mention.fields for mention in live])
        return describe(event, self.counters.shard, seq, tuple(ids), record)
