"""Checks that a state and its changelog tell one story. A broker can abort a transaction that it has acknowledged."""

from stream_er.kafka.changelog import CHECKPOINT_KEY
from stream_er.kafka.errors import ACCEPT_LOSS, LostDataError, RebuildNeededError
from stream_er.kafka.replica import Bookmark, Replica
from stream_er.kafka.transport import Message
from stream_er.store.entities import JOURNAL

_AHEAD = "the brokers have lost the last transaction that the state holds"


class History:
    """For one reading of the changelog, from the state's bookmark."""

    def __init__(self, replica: Replica, bookmark: Bookmark, topic: str) -> None:
        self._replica, self._bookmark, self._topic = replica, bookmark, topic
        self._held_seq = bookmark.checkpoint.seq if bookmark.whole else 0
        self._last_seq = 0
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
            raise RebuildNeededError(_AHEAD)

    def check_row(self, key: bytes) -> None:
        """Compaction keeps every row of the journal, so each `seq` comes once and none is missing."""
        if key[:1] != JOURNAL.prefix:
            return
        seq = JOURNAL.keys.decode(key[1:])
        if seq <= self._held_seq:
            raise RebuildNeededError(_AHEAD)
        if seq > self._last_seq + 1 and self._replica.resolver.store.tx[JOURNAL].get(seq - 1) is None:
            raise LostDataError(
                f"the topic {self._topic} lacks a transaction of shard {self._replica.shard}, the one before seq "
                f"{seq}.\nKeep a state folder that is up to date, delete the topic, and {ACCEPT_LOSS}: it fills the "
                "topic from that state."
            )
        self._last_seq = seq
