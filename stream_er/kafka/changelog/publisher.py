"""The commit: one Kafka transaction, and only then one write to RocksDB."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from stream_er.engine.pending import Pending
from stream_er.kafka.changelog.output_messages import assignment_rows, assignments, change_rows, entity_rows
from stream_er.kafka.changelog.receipts import Receipts
from stream_er.kafka.changelog.replica import Bookmark, Replica
from stream_er.kafka.changelog.row_messages import CHECKPOINT_KEY, Checkpoint, encode_checkpoint, send_rows
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.libraries import open_writer
from stream_er.kafka.client.transport import Partition, Row, Writer
from stream_er.kafka.input.dead_letters import DeadLetter, letter_row
from stream_er.kafka.router.routed import restate_rows
from stream_er.kafka.topics import Layout, Role
from stream_er.model import Change, EntityId, MentionId
from stream_er.store.cache.rows import RawRow

_BATCH_BYTES = 512 << 10
_ABORTED_KEY = b"stream-er:aborted"


@dataclass
class Extras:
    """What a transaction carries beside a batch's own changes."""

    letters: Sequence[DeadLetter] = ()
    rows: Sequence[RawRow] = ()
    changes: Sequence[Change] = ()
    entities: Sequence[Row] = ()
    assigned: Mapping[MentionId, EntityId | None] = field(default_factory=dict)


class Publisher:
    """The one writer of a shard. Making one fences the last; after any error, make another and catch up."""

    def __init__(self, cluster: Cluster, topics: Mapping[Role, Layout], replica: Replica) -> None:
        self.topics, self.replica = topics, replica
        self.receipts = Receipts(cluster, topics, replica)
        self._connection, self._config = cluster.connection, cluster.config
        self._writer = self._open_writer()

    def publish(self, pending: Pending, checkpoint: Checkpoint | None = None, extras: Extras | None = None) -> None:
        """Without a checkpoint, the inputs stand where they stood."""
        bookmark = self.transact(pending, checkpoint or self.replica.checkpoint, extras or Extras())
        self.replica.commit(pending, bookmark)

    def transact(self, pending: Pending, checkpoint: Checkpoint, extras: Extras) -> Bookmark:
        """The Kafka half of `publish`."""
        writer, shard, changes = self._writer, self.replica.shard, pending.changes
        log = self.topics["changelog"]
        self.replica.claim(pending)
        with pending.stats.timing("publish"):
            writer.begin()
            self._send("changes", shard, change_rows([*extras.changes, *changes], self.topics["changes"].limit))
            self._send("entities", None, [*extras.entities, *entity_rows(changes, self.topics["entities"].limit)])
            assigned = {**extras.assigned, **assignments(changes)}
            self._send("assignments", None, assignment_rows(assigned.items()))
            self._tell_other_shards([mention for mention, entity in assigned.items() if entity is None])
            self._send("dead-letters", None, [letter_row(x, self.topics["dead-letters"].limit) for x in extras.letters])

            split = send_rows(
                writer, log.name, shard, log.limit, [*extras.rows, *pending.changelog()], checkpoint.split
            )
            seq, confirmed = self.replica.resolver.counters.last_seq, self.receipts.confirmed
            checkpoint = replace(checkpoint, seq=seq, split=split, confirmed=confirmed)
            writer.send_last(log.name, shard, CHECKPOINT_KEY, encode_checkpoint(checkpoint))
            end = writer.commit(self._offsets(checkpoint)) + 1
        return Bookmark(self._config.app, log.id, end, time.time(), checkpoint, had_changes=bool(changes))

    def abort_in(self, partitions: Iterable[Partition]) -> None:
        """Aborts what this shard has left open there. Only a transaction that wrote to a partition marks it."""
        self._writer.begin()
        for topic, number in partitions:
            self._writer.send(topic, number, [(_ABORTED_KEY, None)])
        self._writer.flush()
        abandoned, self._writer = self._writer, self._open_writer()
        abandoned.close()

    def close(self) -> None:
        self._writer.close()

    def _open_writer(self) -> Writer:
        batch_bytes = min(_BATCH_BYTES, *(topic.limit for topic in self.topics.values()))
        return open_writer(self._connection, batch_bytes, f"{self._config.app}.shard-{self.replica.shard}")

    def _send(self, role: Role, partition: int | None, rows: Sequence[Row]) -> None:
        topic = self.topics[role]
        if rows:
            self._writer.send(topic.name, 0 if topic.partitions == 1 else partition, rows)

    def _tell_other_shards(self, gone: list[str]) -> None:
        """A mention may have moved to a shard that was quicker, whose assignment this tombstone would undo."""
        if gone and self._config.shards > 1:
            rows = restate_rows(gone, self.topics["routed"].limit)
            for shard in range(self._config.shards):
                if shard != self.replica.shard:
                    self._send("routed", shard, rows)

    def _offsets(self, checkpoint: Checkpoint) -> dict[Partition, int]:
        """Those that moved. The group's offsets are for lag monitors; a worker goes by the checkpoint."""
        before = self.replica.checkpoint.offsets
        return {
            (topic, partition): offset
            for topic, offsets in checkpoint.offsets.items()
            for partition, offset in offsets.items()
            if before.get(topic, {}).get(partition, 0) != offset
        }
