"""Moves a state to a new model in slices, between batches that go on arriving.

While mentions are scored again, in their order of arrival, the new model builds a spare index, and the old one serves
the stream from its own. When the cursor has caught up, the two change places in one commit. Then every entity is solved
again. The cursor is a logged row, so another process can take over at any slice. The indexes are not, so each replica
keeps its own note of how far its spare one has come.
"""

from collections.abc import Sequence
from hashlib import blake2b
from itertools import islice, takewhile

import msgspec
from msgspec.structs import replace

from stream_er.engine.batch import Batch
from stream_er.errors import ConfigError
from stream_er.lifecycle.rescore import score_again, solve_seeded
from stream_er.matching.alignment.sources import with_found_sources
from stream_er.matching.interface import Numbered
from stream_er.model import Change
from stream_er.settings import RELATIONAL_SOLVERS, Settings
from stream_er.store.database import Store
from stream_er.store.generations import SPARE_POSITION, Spare, clear_spare, flip_on_commit
from stream_er.store.tables.entities import ENTITIES
from stream_er.store.tables.mentions import MENTIONS
from stream_er.store.tables.meta import POSITIONS, Counters, read_counters
from stream_er.store.tables.models import (
    HISTORY,
    OTHER_SETTINGS,
    PROGRESS,
    Plan,
    Progress,
    read_history,
    read_progress,
)
from stream_er.store.transaction import Transaction

_CHUNK = 5_000
_LARGE = 500
_REMEMBERED = 200
_SCORING_SHARE = 0.6
"""About how much of a switch's time goes into scoring."""


class Switch:
    """One for each open state. Only the writer's thread may use it."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._decoded: dict[str, tuple[bytes, Settings]] = {}

    def begin(self, batch: Batch, current: Settings, plan: Plan) -> Settings:
        """Returns the settings that the state has once the batch is committed."""
        tx, target = batch.tx, Settings.from_bytes(plan.settings)
        target = _merged(target, current, plan.whole)
        if {current.config.solver.name, target.config.solver.name} & set(RELATIONAL_SOLVERS):
            raise ConfigError("a relational solver cannot change its settings live. Stop the workers, and rescore.")
        _ = target.matcher, target.strategy  # settings that cannot be used must fail before the state is marked
        note_plan(tx, plan)
        if read_progress(tx) or target.differences(current):
            self._start(tx, current, target, plan.whole)
            return current
        target.write(tx)
        return target

    def advance(self, batch: Batch, current: Settings, size: int) -> tuple[list[Change], Settings]:
        """One slice of about so many mentions. Also returns the settings that the state has once it is committed."""
        tx, progress = batch.tx, batch.tx[PROGRESS][""]
        if progress.stage == "solving":
            return self._solve(batch, current, progress, size), current
        if progress.sources != _digest(current):  # a source has been lined up meanwhile, which the new model must read
            self._start(tx, current, _merged(self._other(tx, "next"), current, progress.whole), progress.whole)
        elif not self.catch_up(tx, size):
            return [], self._score(batch, current, progress, size)
        return [], current

    def catch_up(self, tx: Transaction, size: int) -> bool:
        """Indexes some mentions that another process has scored. Returns whether there were any."""
        progress = read_progress(tx)
        if not progress or progress.stage != "scoring":
            return False
        attempt, indexed = tx[POSITIONS].get(SPARE_POSITION) or ("", 0)
        if attempt != progress.attempt:
            clear_spare(self._store)
            tx[POSITIONS].put(SPARE_POSITION, [progress.attempt, indexed := 0])
        if indexed >= progress.cursor:
            return False
        mentions = list(islice(takewhile(lambda row: row[0] <= progress.cursor, tx[MENTIONS].scan(indexed + 1)), size))
        self._other(tx, "next").matcher.index(Spare(tx), mentions)
        tx[POSITIONS].put(
            SPARE_POSITION, [progress.attempt, mentions[-1][0] if len(mentions) == size else progress.cursor]
        )
        return True

    def unindex(self, tx: Transaction, departures: Sequence[Numbered]) -> None:
        """Takes mentions that have gone out of the spare index too."""
        indexed = self._indexed(tx) if departures else 0
        if held := [row for row in departures if row[0] <= indexed]:
            self._other(tx, "next").matcher.unindex(Spare(tx), held)

    def spare_for(self, tx: Transaction) -> tuple[Settings, int] | None:
        """The settings that the spare index was built with, and its last mention."""
        return (self._other(tx, "next"), indexed) if (indexed := self._indexed(tx)) else None

    def promote(self, settings: Settings, indexed: int) -> None:
        """Of a replica that has learnt of the change of places: completes its spare index, and puts it to use."""
        tx = self._store.tx
        mentions = tx[MENTIONS].scan(indexed + 1)
        while chunk := list(islice(mentions, _CHUNK)):
            settings.matcher.index(Spare(tx), chunk)
            self._store.commit()
        flip_on_commit(tx)
        self._store.commit()
        self.tidy()

    def tidy(self) -> None:
        """An index that is out of use must not outlive the mentions in it."""
        tx = self._store.tx
        if tx[POSITIONS].get(SPARE_POSITION) and not ((progress := read_progress(tx)) and progress.stage == "scoring"):
            clear_spare(self._store)
            tx[POSITIONS].delete(SPARE_POSITION)
            self._store.commit()

    def _indexed(self, tx: Transaction) -> int:
        """The last mention in the spare index, if that is for the present attempt."""
        progress, spare = read_progress(tx), tx[POSITIONS].get(SPARE_POSITION)
        return (
            int(spare[1]) if progress and progress.stage == "scoring" and spare and spare[0] == progress.attempt else 0
        )

    def _start(self, tx: Transaction, current: Settings, target: Settings, whole: bool) -> None:
        stored, before = target.to_bytes(), read_progress(tx)
        attempt = blake2b(stored + msgspec.json.encode((read_history(tx), before)), digest_size=8).hexdigest()
        tx[OTHER_SETTINGS].put("next", stored)
        tx[PROGRESS].put("", Progress("scoring", attempt, whole, _digest(current)))

    def _score(self, batch: Batch, current: Settings, progress: Progress, size: int) -> Settings:
        tx, target = batch.tx, self._other(batch.tx, "next")
        mentions = list(islice(tx[MENTIONS].scan(progress.cursor + 1), size))
        if mentions:
            score_again(target, mentions, batch, Spare(tx))
        if len(mentions) == size:
            tx[PROGRESS].put("", replace(progress, cursor=mentions[-1][0]))
            tx[POSITIONS].put(SPARE_POSITION, [progress.attempt, mentions[-1][0]])
            return current
        target = target if progress.whole else _merged(target, current, False)
        note_predecessor(tx, current)
        target.write(tx)
        tx[OTHER_SETTINGS].delete("next")
        tx[PROGRESS].put("", replace(progress, stage="solving", cursor=0, end=batch.counters.last_entity))
        flip_on_commit(tx)
        return target

    def _solve(self, batch: Batch, current: Settings, progress: Progress, size: int) -> list[Change]:
        tx, entities, room = batch.tx, [], size
        batch.model, after = read_history(tx).version, None
        end = progress.end
        for number, entity in takewhile(lambda row: row[0] <= end, tx[ENTITIES].scan(progress.cursor + 1)):
            waiting = [member for member in reversed(entity.members) if member > progress.member]
            if room <= 0 or (len(waiting) > _LARGE and room < size):
                after = replace(progress, cursor=number - 1)
                break
            # A large entity is solved a window at a time, each as dear as its size, so it takes slices of its own.
            share = max(size * _LARGE // max(len(entity.members), 1), current.config.solver.window)
            if len(entity.members) > _LARGE and len(waiting) > share:
                batch.seed(waiting[:share])
                after = replace(progress, cursor=number - 1, member=waiting[share - 1])
                break
            entities += [number] * bool(entity.members)
            room -= len(waiting) or 1
            batch.seed(waiting)
            progress = replace(progress, member=0)
        tx[PROGRESS].put_many([("", after)])
        return solve_seeded(current, self._other(tx, "previous").golden, entities, batch)

    def _other(self, tx: Transaction, which: str) -> Settings:
        stored = tx[OTHER_SETTINGS][which]
        if self._decoded.get(which, (None,))[0] != stored:
            self._decoded[which] = stored, Settings.from_bytes(stored)
        return self._decoded[which][1]


def note_origin(tx: Transaction, settings: Settings) -> None:
    """With the first batch of a stream. A state that is empty and has no model may train itself."""
    if not read_counters(tx).last_mention:
        history, self_taught = read_history(tx), settings.can_align and not settings.model
        noted = replace(
            history, self_taught=self_taught, own_fields=self_taught and not settings.config.matching.fields
        )
        if noted != history:
            tx[HISTORY].put("", noted)


def note_plan(tx: Transaction, plan: Plan) -> None:
    history = read_history(tx)
    taken_up = replace(history, version=plan.version, reason=plan.reason, board=plan.board, number=plan.number)
    tx[HISTORY].put("", replace(taken_up, basis=plan.basis or history.basis))


def note_predecessor(tx: Transaction, settings: Settings) -> None:
    """So that the state can go back to them, and a file that still holds them is not refused."""
    history = read_history(tx)
    known = [*history.superseded, settings.fingerprint(True), settings.fingerprint(False)]
    tx[HISTORY].put("", replace(history, superseded=tuple(known[:2] + known[2:][-_REMEMBERED:])))
    tx[OTHER_SETTINGS].put("previous", settings.to_bytes())


def share_done(progress: Progress | None, counters: Counters) -> float:
    if progress is None:
        return 1.0
    if progress.stage == "scoring":
        return _SCORING_SHARE * progress.cursor / max(counters.last_mention, 1)
    return _SCORING_SHARE + (1 - _SCORING_SHARE) * progress.cursor / max(progress.end, 1)


def _merged(target: Settings, current: Settings, whole: bool) -> Settings:
    matching = with_found_sources(target.config.matching, current.config.matching, rescoring=True)
    config = replace(
        target.config if whole else replace(current.config, golden=target.config.golden), matching=matching
    )
    return Settings(config, target.model, target.frozen_defaults)


def _digest(settings: Settings) -> str:
    return blake2b(msgspec.json.encode(settings.config.matching.sources), digest_size=8).hexdigest()
