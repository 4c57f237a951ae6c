"""Brings a replica up to date from the changelog: for a standby, a takeover or a rebuild."""

import math
import time
from collections.abc import Callable

from msgspec.structs import replace

from stream_er.errors import StateError
from stream_er.kafka.changelog.history import History
from stream_er.kafka.changelog.replica import Bookmark, Replica
from stream_er.kafka.changelog.row_messages import CHECKPOINT_KEY, Checkpoint, RowJoiner, decode_checkpoint
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.libraries import open_reader
from stream_er.kafka.client.transport import Message, OutOfRangeError, Reader
from stream_er.kafka.errors import ACCEPT_LOSS, LostDataError, RebuildNeededError
from stream_er.kafka.topics import Layout
from stream_er.store.cache.rows import RawRow

_ROW_BYTES = 100
"""What a row costs in memory beside its value."""
_LONG_LOG, _MOSTLY = 20_000, 2
_LONGEST_PAUSE_SECONDS = 60
"""A standby that is running looks at the changelog's end far more often than this."""


class Follower:
    """A state that is a seed takes no rows. It is only compared with the changelog's checkpoints."""

    def __init__(self, cluster: Cluster, changelog: Layout, replica: Replica, accept_loss: bool) -> None:
        self._cluster, self._changelog, self._replica = cluster, changelog, replica
        self._partition = (changelog.name, replica.shard)
        fingerprint, bookmark = replica.fingerprint(), replica.bookmark
        if bookmark and bookmark.changelog != changelog.id:
            if not (accept_loss and bookmark.whole):
                raise LostDataError(
                    f"the topic {changelog.name} is not the one that the state in {replica.folder} came from: it was "
                    "deleted and re-created, or this is another cluster.\nTo start afresh, delete that folder. "
                    f"To fill the topic from this state instead, {ACCEPT_LOSS}."
                )
            if not fingerprint:
                raise RebuildNeededError("the state is empty")
            bookmark = None
        self.seed = None if bookmark else fingerprint
        self._read = bookmark or Bookmark(cluster.config.app, changelog.id, synced=time.time())
        """Where the state will be once `_rows` are written."""
        self._rows: list[RawRow] = []
        self._bytes, self._is_rebuilding = 0, False
        self._last_whole: tuple[int, Bookmark] | None = None
        self._joiner = RowJoiner()
        self._history = History(replica.shard, self._read, changelog.name)
        self._reader: Reader | None = None
        self._expires = self._read.synced + changelog.tombstone_seconds if self._read.offset else math.inf

    def catch_up(self, progress: Callable[[int, int], None], *, committed: bool = False) -> None:
        """Reads to the changelog's present end. `progress` is told the offsets done and due, and may raise."""
        started, end = time.time(), self._end(committed)
        if self._reader is None:
            self._open(end)
        first = max(self._position(), self._read.offset)
        if end < first and not committed:
            raise self._mismatch()
        # An index is built faster all at once, if most of it is yet to come.
        self._is_rebuilding = self._replica.lacks_index or end - first > max(_LONG_LOG, _MOSTLY * first)
        while (position := self._position()) < end:
            progress(max(position - first, 0), end - first)
            if not self._take(0.1) and self._position() == position:
                self._end(committed)  # raises if the broker or the topic has gone
        self._history.check_confirmed()
        self._write_whole()
        self._is_rebuilding = False
        self._replica.finish_restoring()
        self._read = replace(self._read, synced=started)
        self._expires = time.time() + max(self._changelog.tombstone_seconds, _LONGEST_PAUSE_SECONDS)
        progress(end - first, end - first)

    def follow(self, timeout: float) -> None:
        """Applies the transactions that have arrived."""
        self._take(timeout)
        self._write_whole()

    def close(self) -> None:
        reader, self._reader = self._reader, None
        if reader:
            reader.close()

    def _open(self, end: int) -> None:
        """Not sooner: in a takeover, the last writer's transaction has only now been settled."""
        start = self._history.start(end)
        self._reader = open_reader(self._cluster.connection, {self._partition: start})

    def _position(self) -> int:
        return self._reader.positions()[self._partition] if self._reader else self._read.offset

    def _end(self, committed: bool) -> int:
        return self._cluster.ends([self._partition], committed=committed)[self._partition]

    def _take(self, timeout: float) -> bool:
        try:
            messages = self._history.unseen(self._reader.poll(10_000, timeout) if self._reader else [])
        except OutOfRangeError:
            raise self._mismatch() from None
        if messages and time.time() > self._expires:
            raise RebuildNeededError("the state is so old that compaction may have dropped deletions that it lacks")
        if self.seed:
            for message in messages:
                if message.key == CHECKPOINT_KEY and message.value:
                    self._compare_with_seed(decode_checkpoint(message.value))
        elif messages:
            self._gather(messages)
        return bool(messages)

    def _gather(self, messages: list[Message]) -> None:
        rows, last = self._rows, None
        for message in messages:
            if message.key == CHECKPOINT_KEY and message.value:
                checkpoint = decode_checkpoint(message.value)
                self._history.check_checkpoint(checkpoint)
                whole = not checkpoint.seeding
                self._read = replace(
                    self._read, offset=message.offset + 1, checkpoint=checkpoint, whole=whole, had_changes=False
                )
                self._last_whole, last = (len(rows), self._read), None
            elif row := self._joiner.row(message):
                self._history.check_row(row[0])
                rows.append(row)
                self._bytes += len(row[1] or b"") + _ROW_BYTES
                last = message
        if last:
            self._read = replace(self._read, offset=last.offset + 1, whole=False)
        # Large chunks rewrite the indexes least. But the first brings the settings, for which all is indexed afresh.
        if self._bytes >= self._replica.chunk_bytes or (self._replica.bookmark is None and self._read.offset):
            self._last_whole = self._last_whole or (len(rows), self._read)
            self._write_whole()

    def _write_whole(self) -> None:
        """Writes up to the last checkpoint, so that a standby's readers see whole batches."""
        if self._last_whole:
            count, bookmark = self._last_whole
            self._replica.restore(self._rows[:count], bookmark, self._is_rebuilding)
            self._rows, self._last_whole = self._rows[count:], None
            self._bytes = sum(len(value or b"") + _ROW_BYTES for _, value in self._rows)

    def _compare_with_seed(self, checkpoint: Checkpoint) -> None:
        if checkpoint.seed == self.seed:
            if not checkpoint.seeding:
                raise RebuildNeededError("the app has been seeded with this state already")
        elif checkpoint.has_history:
            raise StateError(
                f"the state in {self._replica.folder} was not built by the app {self._read.app}, which has a history "
                "of its own.\nGive the worker an empty folder, or use a new app name to seed that with this state."
            )

    def _mismatch(self) -> LostDataError:
        return LostDataError(
            f"the topic {self._changelog.name} no longer holds offset {self._position()} of shard "
            f"{self._replica.shard}: it has been cut short or re-created.\nKeep a state folder that is up to date, "
            f"delete the topic, and {ACCEPT_LOSS}: it fills the topic from that state."
        )
