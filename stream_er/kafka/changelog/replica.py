"""A shard's state on this machine: a copy of its changelog that may lag, and is never ahead."""

import gc
import logging
from collections.abc import Iterable
from pathlib import Path

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from stream_er.config import Config
from stream_er.config.kafka import KafkaConfig
from stream_er.engine.batch import Batch
from stream_er.engine.pending import Pending
from stream_er.errors import CorruptStateError, StateError
from stream_er.kafka.changelog.row_messages import APP, Checkpoint
from stream_er.kafka.folders import SET_ASIDE, empty_folder, mark_as_ours
from stream_er.live.backend import OpenShards
from stream_er.model import Mention
from stream_er.resolver import Resolver
from stream_er.store.cache.rows import RawRow
from stream_er.store.tables.entities import JOURNAL
from stream_er.store.tables.mentions import MENTIONS

_POSITION = "kafka"
_INDEXED_AT_ONCE = 2_000
_log = logging.getLogger(__name__)


class Bookmark(Struct, frozen=True):
    """How much of the changelog a state holds."""

    app: str
    changelog: str
    """The topic's id."""
    offset: int = 0
    synced: float = 0
    """When the state last lacked nothing, or was begun."""
    checkpoint: Checkpoint = Checkpoint()
    whole: bool = True
    """False while it holds a part of a transaction."""
    had_changes: bool = False
    """Whether the last transaction was this state's own, and published changes."""


class Replica:
    """One thread writes it. Other threads read it through `readable`, while it holds whole transactions."""

    def __init__(self, folder: Path, shard: int, config: KafkaConfig, memory_mb: int, readable: OpenShards) -> None:
        self.folder, self.shard = folder, shard
        self.bookmark: Bookmark | None = None
        """None for a state that no changelog has met: an empty one, or a seed."""
        self.lacks_index = False
        self.chunk_bytes = (memory_mb << 20) // 16
        """How much of the changelog to restore at once."""
        self._app, self._memory_mb = config.app, memory_mb
        self._resolver: Resolver | None = None
        self._readable = readable
        self._was_reset = False

    @property
    def resolver(self) -> Resolver:
        """Opens the state if need be."""
        return self._resolver or self._open()

    @property
    def checkpoint(self) -> Checkpoint:
        return self.bookmark.checkpoint if self.bookmark else Checkpoint()

    def fingerprint(self) -> str | None:
        """Tells one state from another, and is None for an empty one."""
        counters = self.resolver.counters
        if not counters.last_seq:
            return None
        return f"{counters.last_mention}/{counters.last_seq}/{self.resolver.store.tx[JOURNAL][counters.last_seq].time}"

    def offer(self) -> None:
        """Lets other threads read it, until it is closed or takes a part of a transaction."""
        if not self.lacks_index and (self.bookmark is None or self.bookmark.whole):
            self._readable.add(self.shard, self.resolver)

    def restore(self, rows: Iterable[RawRow], bookmark: Bookmark, more: bool = False) -> None:
        """With `more`, the index waits for `finish_restoring`."""
        if more or not bookmark.whole:
            self._readable.withdraw(self.shard)
        self.resolver.restore(rows, {_POSITION: msgspec.to_builtins(bookmark)}, more=more)
        self.bookmark, self.lacks_index = bookmark, more

    def finish_restoring(self) -> None:
        if self.lacks_index:
            self.resolver.restore([])
            self.lacks_index = False

    def empty_batch(self) -> Pending:
        """For a transaction that only repeats what the state holds. It can be had in the middle of a rescore too."""
        store = self.resolver.store
        return Pending(store, Batch(store.tx, self.resolver.counters), [])

    def claim(self, pending: Pending) -> None:
        if pending.tx[APP].get("") is None:
            pending.tx[APP].put("", self._app)

    def commit(self, pending: Pending, bookmark: Bookmark) -> None:
        pending.commit({_POSITION: msgspec.to_builtins(bookmark)})
        self.bookmark = bookmark

    def configure(self, config: Config) -> None:
        """Raises if the state was built with other scoring."""
        if self.resolver.rescoring:
            raise StateError(
                f"a rescore of the app {self._app} is under way or was cut short. "
                "Run stream-er rescore with --brokers to its end, and then start the workers."
            )
        if config is not self.resolver.config:
            self.resolver.configure(replace(config, kafka=KafkaConfig()))

    def follow_switch(self) -> bool:
        """Of a standby. Returns whether it found work."""
        return bool(self.bookmark and self.bookmark.whole) and self.resolver.follow_switch(_INDEXED_AT_ONCE)

    def warm_up(self) -> None:
        """Loads the model and the compiled code on a batch that is thrown away, so that the first real one is quick."""
        resolver = self.resolver
        resolver.warm_up()
        fields = dict.fromkeys(resolver.config.input.columns or ("name",), "warm up")
        _, sample = next(resolver.store.tx[MENTIONS].scan(), (0, Mention("", fields)))
        try:
            resolver.prepare([replace(sample, id=f"\0{n}", group=None) for n in range(3)]).discard()
        except StateError:
            raise
        except Exception:
            _log.debug("the warm-up failed", exc_info=True)

    def reset(self, reason: str, *, keep_copy: bool = False) -> None:
        """Empties the state, so that it is rebuilt from the changelog."""
        kept = f" Its files are in {self.folder / SET_ASIDE} until you delete them." if keep_copy else ""
        _log.warning("shard %d: %s; rebuilding it from the changelog.%s", self.shard, reason, kept)
        self.close()
        empty_folder(self.folder, keep_copy=keep_copy)
        self._was_reset = True

    def close(self) -> None:
        self._readable.withdraw(self.shard)
        resolver, self._resolver, self.bookmark = self._resolver, None, None
        self.lacks_index = False  # a state that is opened builds what it lacks
        if resolver:
            try:
                resolver.close()
            except CorruptStateError:
                _log.debug("a damaged state did not close cleanly", exc_info=True)

    def _open(self) -> Resolver:
        if self._was_reset:
            gc.collect()  # a scan that an error cut short may still hold the folder's last database open
        mark_as_ours(self.folder)
        resolver = Resolver(self.folder, shard=self.shard, memory_mb=self._memory_mb)
        try:
            stored = resolver.position(_POSITION)
            bookmark = msgspec.convert(stored, Bookmark, str_keys=True) if stored else None
            self._check(resolver, bookmark)
        except BaseException:
            resolver.close()
            raise
        self._resolver, self.bookmark = resolver, bookmark
        return resolver

    def _check(self, resolver: Resolver, bookmark: Bookmark | None) -> None:
        counters = resolver.counters
        if bookmark and bookmark.app != self._app:
            raise StateError(
                f'the state in {self.folder} belongs to another app: "{bookmark.app}", not "{self._app}". '
                f"Pass --app {bookmark.app}, or give this app a folder of its own."
            )
        if counters.shard != self.shard:
            raise StateError(
                f"the state in {self.folder} is of shard {counters.shard}, not {self.shard}. Move it away."
            )
        if bookmark and bookmark.whole and bookmark.checkpoint.seq != counters.last_seq:
            raise StateError(
                f"the state in {self.folder} has been written without Kafka: it is at seq {counters.last_seq}, and "
                f"its changelog at {bookmark.checkpoint.seq}. Delete the folder, and the worker rebuilds it."
            )
