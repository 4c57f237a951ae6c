"""One run of the engine over a feed: every batch, then the second attempts."""

import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from stream_er.bulk.operations import MAX_CHECKED
from stream_er.bulk.stage_order import Loaded
from stream_er.embedded.changes_file import ChangesFile
from stream_er.embedded.checks.column_check import ColumnCheck
from stream_er.embedded.checks.id_check import IdCheck
from stream_er.embedded.input.bookmark import Bookmark
from stream_er.embedded.input.feeds import Feed, FileRow
from stream_er.embedded.time_limit import TimeLimit
from stream_er.engine.pending import Pending
from stream_er.errors import InputError
from stream_er.formats.output.rejects import Rejects
from stream_er.model import Change, Delete, Improve, Operation
from stream_er.resolver import Resolver

_UNLIMITED_WORK = 10**15
_SLICE = 1_000
_QUICK_SHARE = 20
"""Under a time limit, a first pass with this fraction of the budget finds the components that are hard."""


@dataclass
class Tally:
    """What a run's batches add up to."""

    operations: Counter[str] = field(default_factory=Counter)
    changes: Counter[str] = field(default_factory=Counter)
    solves: Counter[str] = field(default_factory=Counter)
    proven_solves: int = 0
    loaded: int = 0
    """The entities that a first load created."""
    seconds: dict[str, float] = field(default_factory=dict)

    def add(self, pending: Pending) -> None:
        self.operations.update(pending.stats.operations)
        self.changes.update([change.type for change in pending.changes])
        self.solves.update([solve.method for solve in pending.stats.solves])
        self.proven_solves += sum([solve.optimal for solve in pending.stats.solves])
        self._add_seconds(pending.stats.seconds)

    def add_load(self, loaded: Loaded) -> None:
        self.operations += loaded.stats.operations
        self.loaded = loaded.entities
        self.changes += Counter(created=loaded.entities)
        self.solves += loaded.solves
        self.proven_solves += loaded.proven_solves
        self._add_seconds(loaded.stats.seconds)

    def _add_seconds(self, stages: Mapping[str, float]) -> None:
        for stage, seconds in stages.items():
            self.seconds[stage] = self.seconds.get(stage, 0.0) + seconds


def reject(rejects: Rejects, refused: FileRow, error: InputError) -> None:
    file, row = refused
    rejects.add(file, row, InputError(f"{file}, line {row.line}: {error}", error.cause))


@dataclass
class Run:
    resolver: Resolver
    changes_file: ChangesFile
    on_change: Callable[[Change], None] | None = None
    limit: TimeLimit | None = None
    tally: Tally = field(default_factory=Tally)
    columns: ColumnCheck | None = None
    ids: IdCheck = field(default_factory=IdCheck)

    def stream(
        self, feed: Feed, batch_size: int, bookmark: Bookmark, rejects: Rejects, advance: Callable[[int], object]
    ) -> None:
        while (rows := feed.take(batch_size)) is not None:
            if rows:
                self._apply_rows(rows, bookmark, rejects)
                advance(len(rows))
            elif improvements := self.resolver.improvements():
                self.apply(improvements)

    def settle(self, advance: Callable[[int], object] = lambda count: None) -> None:
        """Gives each unproven neighbourhood its second attempt, and with a limit, the time that is left."""
        while self.resolver.switching:  # which serve began
            with self.resolver.switch_slice(_SLICE) as pending:
                self.commit(pending)
        while not self._is_late() and (improvements := self.resolver.improvements()):
            share = _QUICK_SHARE if self.limit else 1
            self.apply([Improve(improvement.id, improvement.work // share) for improvement in improvements])
            advance(1)
        if self.limit:
            self._spend_the_rest(self.limit)

    def apply(self, operations: Sequence[Operation], deadline: float | None = None) -> list[Change]:
        with self.resolver.prepare(operations, deadline or self._deadline()) as pending:
            if pending.refusals:
                raise pending.refusals[0].error
            self.commit(pending)
        return pending.changes

    def commit(self, pending: Pending, positions: Mapping[str, Any] | None = None) -> None:
        pending.commit({**(positions or {}), **self.changes_file.positions(pending.changes)})
        self.changes_file.write(pending.changes)
        self.tally.add(pending)
        if self.on_change:
            for change in pending.changes:
                self.on_change(change)

    def _apply_rows(self, rows: list[FileRow], bookmark: Bookmark, rejects: Rejects) -> None:
        good, operations = [], []
        for file, row in rows:
            if isinstance(row.operation, InputError):
                rejects.add(file, row, row.operation)
            else:
                good.append(FileRow(file, row))
                operations.append(row.operation)
        with self.resolver.prepare(operations, self._deadline()) as pending:
            for position, error in pending.refusals:
                reject(rejects, good[position], error)
            if self.columns:
                self.columns.see(good)
            overwrites = pending.stats.operations["replace"] or Delete in map(type, operations)
            if overwrites and self.ids.checked < MAX_CHECKED:
                refused = {position for position, _ in pending.refusals}
                self.ids.see([each for at, each in enumerate(operations) if at not in refused], self.resolver.view())
            bookmark.advance(rows)
            self.commit(pending, bookmark.positions())

    def _spend_the_rest(self, limit: TimeLimit) -> None:
        """The smallest gaps go first, and what they leave of their share goes to the others."""
        view = self.resolver.view()
        gaps = sorted((e.doubt.gap, e.members[0]) for _, e in view.stored_entities() if e.doubt and e.doubt.gap)
        for done, (_, number) in enumerate(gaps):
            if self._is_late():
                break
            improve = Improve(view.mention_numbered(number).id, _UNLIMITED_WORK)
            self.apply([improve], time.monotonic() + limit.remaining / (len(gaps) - done))

    def _is_late(self) -> bool:
        return self.limit is not None and self.limit.remaining <= 0

    def _deadline(self) -> float | None:
        return self.limit.deadline if self.limit else None
