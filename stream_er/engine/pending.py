"""A resolved batch that has not reached the disk."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from types import TracebackType
from typing import Any, Self

from stream_er.engine.batch import Batch
from stream_er.engine.ingest import Refusal
from stream_er.errors import StateError
from stream_er.model import Change
from stream_er.runtime.garbage_collector import collector_paused
from stream_er.store.cache.rows import RawRow
from stream_er.store.database import Store
from stream_er.store.tables.meta import POSITIONS, write_counters


class Pending:
    """Publish it if need be, then `commit` it. As a context manager it is discarded unless it was committed."""

    def __init__(
        self,
        store: Store,
        batch: Batch,
        changes: list[Change],
        refusals: Sequence[Refusal] = (),
        on_commit: Callable[[], None] | None = None,
        guard: AbstractContextManager[Any] | None = None,
    ) -> None:
        write_counters(batch.tx, batch.counters)
        self.changes = changes
        self.refusals = refusals
        self.stats = batch.stats
        self.tx = batch.tx
        """For a caller's own rows, which then commit with the batch. Write logged ones before `changelog`."""
        self.is_open = True
        self._store = store
        self._on_commit = on_commit
        self._guard = guard or nullcontext()
        self._changelog: list[RawRow] | None = None

    def changelog(self) -> list[RawRow]:
        """The rows that cannot be derived. `Resolver.restore` rebuilds a state from them."""
        if self._changelog is None:
            self._changelog = self.tx.encode_writes(logged=True)
        return self._changelog

    def commit(self, positions: Mapping[str, Any] | None = None) -> None:
        """One atomic write of the batch, with JSON values that say how far the inputs have been read."""
        if not self.is_open:
            raise StateError("this batch has been committed or discarded already.")
        with self._guard:
            with self, collector_paused(), self.stats.timing("commit"):
                self.tx[POSITIONS].put_many((positions or {}).items())
                self._store.commit(self._changelog)
            if self._on_commit:
                self._on_commit()

    def discard(self) -> None:
        if self.is_open:
            self.is_open = False
            self.tx.drop_writes()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.discard()
