"""The last stage: gives the new parts their ids, stores them, and says what changed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import compress, repeat
from operator import ne

from msgspec.structs import replace

from stream_er.engine.batch import Batch, Strategy
from stream_er.entities.changes import change_type, describe, timestamp
from stream_er.entities.golden_record import Golden
from stream_er.entities.ids import inherit
from stream_er.entities.summaries import Summaries
from stream_er.model import Change, Mention, MentionId
from stream_er.store.cache.rows import Rows
from stream_er.store.tables.entities import ENTITIES, ENTITY_OF, JOURNAL, TO_RETRY, Event, StoredEntity, awaits_retry
from stream_er.store.tables.mentions import MENTIONS
from stream_er.store.transaction import Transaction


@dataclass(slots=True)
class _Difference:
    """What the batch did to one entity, in mention numbers."""

    added: list[int] = field(default_factory=list)
    removed: list[int] = field(default_factory=list)
    givers: list[int] = field(default_factory=list)
    takers: list[int] = field(default_factory=list)
    """One entry for each member that moved."""
    indirect_cause: Iterable[MentionId] = ()


def assign_ids(batch: Batch, strategy: Strategy, golden: Golden, restated: Iterable[int] = ()) -> list[Change]:
    """`restated` entities are published even if their members are the same."""
    first_new = batch.counters.last_entity + 1
    differences = _store_parts(batch)
    links = strategy.links(batch, list(differences))
    for entity in (*links, *restated):
        differences.setdefault(entity, _Difference())

    entities, mentions, journal = batch.tx[ENTITIES], batch.tx[MENTIONS], batch.tx[JOURNAL]
    # Losses come first, so that a subscriber seldom sees a mention in two entities at once.
    order = sorted(differences, key=lambda entity: (not differences[entity].removed, entity))
    changed = dict(zip(order, entities.require(order), strict=True))
    summaries = Summaries(batch.tx, golden, changed, {entity: differences[entity].added for entity in order})
    departed = {number: mention.id for number, mention in batch.departures}
    time = timestamp()
    seq, live = batch.counters.last_seq, batch.counters.entities
    changes = []
    for entity, stored in changed.items():
        difference = differences[entity]
        existed, exists = entity < first_new, bool(stored.members)
        takers = _most_common(difference.takers)
        event = Event(
            entity,
            change_type(existed, exists, bool(difference.givers), bool(takers)),
            _ids(mentions, difference.added, departed),
            _ids(mentions, difference.removed, departed),
            _most_common(difference.givers),
            takers,
            _cause(batch, stored, difference, differences, departed),
            time,
            stored.last_seq,
            batch.model,
        )
        seq += 1
        live += exists - existed
        journal.put(seq, event)
        entities.put(entity, StoredEntity(stored.members, seq, takers[0] if takers and not exists else 0, stored.doubt))
        changes.append(describe(event, batch.counters.shard, seq, *summaries.of(entity, seq), links.get(entity)))
    batch.counters = replace(batch.counters, last_seq=seq, entities=live)
    return changes


def put_entity(tx: Transaction, number: int, before: StoredEntity | None, after: StoredEntity) -> None:
    tx[ENTITIES].put(number, after)
    if awaits_retry(before) != awaits_retry(after):
        tx[TO_RETRY].put_many([(number, b"" if awaits_retry(after) else None)])


def _store_parts(batch: Batch) -> dict[int, _Difference]:
    partition, tx, entity_of = batch.partition, batch.tx, batch.tx[ENTITY_OF]
    origin: dict[int, int] = {}
    for entity, members in partition.before.items():
        origin.update(dict.fromkeys(members, entity))
    differences: dict[int, _Difference] = defaultdict(_Difference)
    for old, new in batch.successors.items():
        entity = origin.pop(old)
        entity_of.delete(old)
        if new is None:
            differences[entity].removed.append(old)
        else:
            origin[new] = entity
            entity_of.put(new, entity)

    parts = sorted(partition.after.items(), key=lambda item: min(item[1]))
    origins = {part: list(map(origin.get, members)) for part, members in parts}
    inherited = inherit({part: _tally(entities) for part, entities in origins.items()})
    last = batch.counters.last_entity
    for part, members in parts:
        entity = inherited.get(part) or (last := last + 1)
        before = tx[ENTITIES][entity] if part in inherited else None
        newest_first = tuple(sorted(members, reverse=True))
        put_entity(
            tx, entity, before, StoredEntity(newest_first, before.last_seq if before else 0, 0, partition.doubt(part))
        )
        for number, giver in compress(zip(members, origins[part], strict=True), map(ne, origins[part], repeat(entity))):
            entity_of.put(number, entity)
            differences[entity].added.append(number)
            differences[entity].indirect_cause = partition.causes.get(part, ())
            if giver:
                differences[entity].givers.append(giver)
                differences[giver].removed.append(number)
                differences[giver].takers.append(entity)
    batch.counters = replace(batch.counters, last_entity=last)

    for entity, newcomers in partition.joined.items():
        before = tx[ENTITIES][entity]
        doubt = partition.doubts.pop(entity)
        put_entity(tx, entity, before, StoredEntity(newcomers + before.members, before.last_seq, 0, doubt))
        differences[entity].added += newcomers
        for number in newcomers:
            entity_of.put(number, entity)

    for entity in partition.before.keys() - inherited.values():
        before = tx[ENTITIES][entity]
        put_entity(tx, entity, before, StoredEntity((), before.last_seq))
    for entity, doubt in partition.doubts.items():
        if entity > 0 and (stored := tx[ENTITIES][entity]).doubt != doubt:
            put_entity(tx, entity, stored, replace(stored, doubt=doubt))
    for new in filter(None, batch.successors.values()):
        differences.setdefault(entity_of[new], _Difference())
    return dict(differences)


def _tally(entities: list[int | None]) -> dict[int, int]:
    distinct = set(entities) - {None}
    if len(distinct) > 2:
        return Counter(filter(None, entities))
    return {entity: entities.count(entity) for entity in distinct if entity}  # the usual case, and far quicker


def _cause(
    batch: Batch,
    stored: StoredEntity,
    difference: _Difference,
    differences: Mapping[int, _Difference],
    departed: Mapping[int, MentionId],
) -> tuple[MentionId, ...]:
    """The operations on its own members, past or present; failing those, the ones that set off its neighbourhood."""
    seeds = batch.seeds
    cause = {
        mention for n in filter(seeds.__contains__, (*stored.members, *difference.removed)) for mention in seeds[n]
    }
    cause.update([departed[number] for number in difference.removed if number in departed])
    if not cause:
        cause.update(difference.indirect_cause, *(differences[taker].indirect_cause for taker in difference.takers))
    return tuple(sorted(cause))


def _ids(mentions: Rows[int, Mention], numbers: list[int], departed: Mapping[int, MentionId]) -> tuple[MentionId, ...]:
    return tuple(sorted([departed.get(number) or mentions[number].id for number in numbers])) if numbers else ()


def _most_common(entities: list[int]) -> tuple[int, ...]:
    return tuple([entity for entity, _ in Counter(sorted(entities)).most_common()]) if entities else ()
