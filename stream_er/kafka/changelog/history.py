"""Checks that a state and its changelog tell one story. A broker can abort a transaction that it has acknowledged."""

from stream_er.kafka.changelog.replica import Bookmark
from stream_er.kafka.changelog.row_messages import CHECKPOINT_KEY, Checkpoint
from stream_er.kafka.client.transport import Message
from stream_er.kafka.errors import ACCEPT_LOSS, LostDataError, StateAheadError
from stream_er.store.tables.entities import JOURNAL


class History:
    """For one reading of the changelog, from the state's bookmark."""

    def __init__(self, shard: int, bookmark: Bookmark, topic: str) -> None:
        self._shard, self._bookmark, self._topic = shard, bookmark, topic
        self._held_seq = bookmark.checkpoint.seq if bookmark.whole else 0
        self._last_seq = self._held_seq
        self._early: set[int] = set()
        """A row that is sent in parts comes after the others of its transaction."""
        self._unconfirmed = False

    def start(self, end: int) -> int:
        """The offset to read from. Once a marker has followed the state's own checkpoint, that is read again."""
        offset = self._bookmark.offset
        self._unconfirmed = self._bookmark.whole and 0 < offset < end
        return offset - 1 if self._unconfirmed else offset

    def unseen(self, messages: list[Message]) -> list[Message]:
        """Compaction may have dropped the state's checkpoint, but only for a later one."""
        if self._unconfirmed and any(message.key == CHECKPOINT_KEY for message in messages):
            self._unconfirmed = False
        return messages[1:] if messages and messages[0].offset < self._bookmark.offset else messages

    def check_confirmed(self) -> None:
        """Once the changelog has been read to its end."""
        if self._unconfirmed:
            raise StateAheadError

    def check_row(self, key: bytes) -> None:
        """Compaction keeps every row of the journal, so each `seq` comes once and none is missing."""
        if key[:1] != JOURNAL.prefix or not self._bookmark.whole:
            return
        seq = JOURNAL.keys.decode(key[1:])
        if seq <= self._held_seq:
            raise StateAheadError
        if seq > self._last_seq:
            self._early.add(seq)
        while self._last_seq + 1 in self._early:
            self._last_seq += 1
            self._early.remove(self._last_seq)

    def check_checkpoint(self, checkpoint: Checkpoint) -> None:
        if self._bookmark.whole and not checkpoint.seeding and checkpoint.seq > self._last_seq:
            raise LostDataError(
                f"the topic {self._topic} lacks a transaction of shard {self._shard}, the one with seq "
                f"{self._last_seq + 1}.\nKeep a state folder that is up to date, delete the topic, and {ACCEPT_LOSS}: "
                "it fills the topic from that state."
            )
