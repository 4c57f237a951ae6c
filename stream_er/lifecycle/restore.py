"""Rebuilds a state from changelog rows.

A compacted changelog holds the last value of each key, and is read in chunks that ignore batch boundaries. So
each row updates the indexes by itself, whatever other rows have or have not been seen.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from stream_er.bulk.layout import why_no_index
from stream_er.bulk.runners.local import local_runner
from stream_er.bulk.stage_order import index_stored
from stream_er.engine.assign import put_entity
from stream_er.engine.batch import Batch
from stream_er.errors import StateError
from stream_er.lifecycle.rescore import clear_scoring_indexes, is_rescoring
from stream_er.lifecycle.switch import Switch
from stream_er.matching.found_fields import FIELDS_ROW, GUESSED_LOCALLY
from stream_er.matching.interface import Numbered
from stream_er.model import Mention
from stream_er.relational.signatures.former_indexes import has_former_indexes
from stream_er.settings import RELATIONAL_SOLVERS, Settings
from stream_er.store.cache.rows import RawRow
from stream_er.store.database import Store
from stream_er.store.table import TABLES, Table
from stream_er.store.tables.entities import ENTITIES, ENTITY_OF, StoredEntity
from stream_er.store.tables.mentions import MENTIONS, NUMBERS
from stream_er.store.tables.meta import POSITIONS, SETTINGS
from stream_er.store.tables.ties import OWN_TIES
from stream_er.store.transaction import Transaction

REINDEX_CHUNK = 5_000
_STALE = "stale-indexes"
"""A position that is set from a change of settings until the scoring indexes have been rebuilt for them."""


def restore_rows(
    store: Store,
    switch: Switch,
    batch: Batch,
    settings: Settings,
    rows: Iterable[RawRow],
    positions: Mapping[str, Any],
    more: bool,
) -> Settings:
    """Commits the rows, and returns the settings that the state has afterwards."""
    tx = batch.tx
    latest = dict(rows)
    scoring_before, spare = _scoring_settings(tx, settings), switch.spare_for(tx)
    settings_rows = {key[1:].decode(): value for key, value in latest.items() if key[:1] == SETTINGS.prefix}
    # Mentions that came in an earlier chunk than their fields' types were indexed by guesses of their own.
    retyped = FIELDS_ROW in settings_rows and any(tx[GUESSED_LOCALLY].scan())
    if settings_rows:
        tx[SETTINGS].put_many(settings_rows.items())
        settings = Settings.read(tx) or settings
    scoring = _scoring_settings(tx, settings)

    stale = more or retyped or bool(tx[POSITIONS].get(_STALE))
    spare = spare if spare and not stale and _same(spare[0], scoring) else None
    stale |= scoring is not scoring_before and not _same(scoring, scoring_before)
    tables = _decoded(latest)
    arrivals, departures = _restore_mentions(tx, tables.pop(MENTIONS, {}))
    switch.unindex(tx, departures)
    batch.graph.replace_rows(tables.pop(OWN_TIES, {}))
    _restore_entities(tx, tables.pop(ENTITIES, {}))
    for table, values in tables.items():
        tx[table].put_many(values.items())
    if scoring and not stale:
        _index(tx, scoring, arrivals, departures)
    tx[POSITIONS].put_many([*positions.items(), (_STALE, stale or None)])
    store.commit()
    if scoring and stale and spare:
        switch.promote(scoring, spare[1])
        store.tx[POSITIONS].delete(_STALE)
        store.commit()
    elif scoring and stale and not more:
        _index_all(store, scoring)
    switch.tidy()
    return settings


def needs_reindexing(tx: Transaction, settings: Settings) -> bool:
    """Whether a relational solver's indexes are of format 1, or the rebuilding of any was cut short."""
    if not _scoring_settings(tx, settings):
        return False
    is_relational = settings.config.solver.name in RELATIONAL_SOLVERS
    return (is_relational and has_former_indexes(tx)) or bool(tx[POSITIONS].get(_STALE))


def reindex(store: Store, settings: Settings) -> None:
    store.tx[POSITIONS].put(_STALE, True)
    store.commit()
    _index_all(store, settings)


def _scoring_settings(tx: Transaction, settings: Settings) -> Settings | None:
    """None until the log has said which settings apply, and while a rescore is changing them."""
    return settings if tx[SETTINGS].get("config") and not is_rescoring(tx) else None


def _same(one: Settings | None, other: Settings | None) -> bool:
    return bool(one and other and not one.differences(other))


def _decoded(rows: Mapping[bytes, bytes | None]) -> dict[Table[Any, Any], dict[Any, Any]]:
    tables: dict[Table[Any, Any], dict[Any, Any]] = defaultdict(dict)
    for key, value in rows.items():
        table = TABLES.get(key[:1])
        if table is None or not table.logged:
            raise StateError(f"the changelog has the key {key!r}, which this stream-er does not know. Upgrade it.")
        tables[table][table.keys.decode(key[1:])] = None if value is None else table.values.decode(value)
    return tables


def _restore_mentions(tx: Transaction, rows: Mapping[int, Mention | None]) -> tuple[list[Numbered], list[Numbered]]:
    """A number only ever holds one record, so a row that is stored already changes nothing."""
    held = dict(zip(rows, tx[MENTIONS].get_many(list(rows)), strict=True))
    arrivals = sorted((number, mention) for number, mention in rows.items() if mention and not held[number])
    departures = [(number, mention) for number, mention in held.items() if mention and not rows[number]]
    tx[MENTIONS].put_many(rows.items())
    for number, mention in departures:
        if tx[NUMBERS].get(mention.id) == number:
            tx[NUMBERS].delete(mention.id)
    tx[NUMBERS].put_many((mention.id, number) for number, mention in arrivals)
    return arrivals, departures


def _restore_entities(tx: Transaction, rows: Mapping[int, StoredEntity]) -> None:
    entity_of = tx[ENTITY_OF]
    for (number, entity), before in zip(rows.items(), tx[ENTITIES].get_many(list(rows)), strict=True):
        former = set(before.members if before else ())
        entity_of.put_many(
            [(gone, None) for gone in former.difference(entity.members) if entity_of.get(gone) == number]
        )
        # A member that it had before may have been in another entity meanwhile, in a row that compaction dropped.
        entity_of.put_many([(m, number) for m in entity.members if m not in former or entity_of.get(m) != number])
        put_entity(tx, number, before, entity)


def _index(tx: Transaction, settings: Settings, arrivals: list[Numbered], departures: list[Numbered]) -> None:
    if departures:
        settings.matcher.unindex(tx, departures)
    if arrivals:
        settings.matcher.index(tx, arrivals)
    settings.strategy.reindex(tx, arrivals, departures)


def _index_all(store: Store, settings: Settings) -> None:
    clear_scoring_indexes(store)
    # An index that is built in the caches need not be read back into them.
    if why_no_index(settings) or store.fits_in_memory():
        mentions = store.tx[MENTIONS].scan()
        while chunk := list(islice(mentions, REINDEX_CHUNK)):
            _index(store.tx, settings, chunk, [])
            store.commit()
    else:
        with local_runner(store.path, store.memory_mb) as runner:
            index_stored(store, settings, runner, scores=False)
    store.tx[POSITIONS].delete(_STALE)
    store.commit()
