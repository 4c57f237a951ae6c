"""Fills an app's compacted topics from a state, such as one that `resolve --state` has built."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from msgspec.structs import replace

from stream_er.kafka.changelog.output_messages import snapshot_row
from stream_er.kafka.changelog.publisher import Extras, Publisher
from stream_er.kafka.changelog.row_messages import Checkpoint
from stream_er.store.cache.rows import RawRow
from stream_er.store.table import TABLES
from stream_er.store.tables.meta import SETTINGS

T = TypeVar("T")

_CHUNK = 10_000
_CHUNK_BYTES = 16 << 20


def seed_changelog(publisher: Publisher, fingerprint: str, progress: Callable[[int, int], None]) -> None:
    """Until the last transaction the checkpoint says `seeding` and the state is untouched, so it can be repeated."""
    resolver = publisher.replica.resolver
    _ = resolver.settings.matcher, resolver.settings.strategy  # loading them declares their tables
    logged = sorted(prefix for prefix, table in TABLES.items() if table.logged)
    rows: Iterator[RawRow] = (row for prefix in logged for row in resolver.store.scan(prefix, prefix))
    checkpoint = replace(publisher.replica.checkpoint, seed=fingerprint, seeding=True, split={})
    # A worker with an empty state may have come first, and left its model.
    checkpoint = _transact(publisher, checkpoint, Extras(rows=[(SETTINGS.prefix + b"model", None)]))
    for chunk in _chunks(rows, lambda row: len(row[1] or b"")):
        checkpoint = _transact(publisher, checkpoint, Extras(rows=chunk))
        progress(0, resolver.counters.mentions)
    publish_snapshot(publisher, checkpoint, progress)
    with resolver.prepare([]) as pending:
        publisher.publish(pending, replace(checkpoint, seeding=False))


def publish_snapshot(publisher: Publisher, checkpoint: Checkpoint, progress: Callable[[int, int], None]) -> None:
    """Writes every entity and assignment to its topic."""
    view, limit, done = publisher.replica.resolver.view(), publisher.topics["entities"].limit, 0
    entities = ((view.entity_numbered(number), stored.last_seq) for number, stored in view.stored_entities())
    rows = ((entity, snapshot_row(entity, view.counters.shard, seq, limit)) for entity, seq in entities)
    for chunk in _chunks(rows, lambda pair: len(pair[1][1] or b"")):
        assigned = {mention: entity.id for entity, _ in chunk for mention in entity.members}
        _transact(publisher, checkpoint, Extras(entities=[row for _, row in chunk], assigned=assigned))
        done += len(assigned)
        progress(done, view.counters.mentions)


def _transact(publisher: Publisher, checkpoint: Checkpoint, extras: Extras) -> Checkpoint:
    with publisher.replica.resolver.prepare([]) as pending:
        return publisher.transact(pending, checkpoint, extras).checkpoint


def _chunks(items: Iterable[T], size_of: Callable[[T], int]) -> Iterator[list[T]]:
    chunk, size = [], 0
    for item in items:
        chunk.append(item)
        size += size_of(item)
        if len(chunk) >= _CHUNK or size >= _CHUNK_BYTES:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk
