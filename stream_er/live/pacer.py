"""Takes a writer through the switches that the board asks for, in slices that keep the stream waiting only briefly."""

import logging
import time
from collections.abc import Callable

from stream_er.engine.pending import Pending
from stream_er.errors import ConfigError, StateError
from stream_er.lifecycle.switch import share_done
from stream_er.monitoring.metrics import Metrics
from stream_er.resolver import Resolver
from stream_er.store.board import Board
from stream_er.store.tables.models import Plan

_BUSY_SECONDS, _IDLE_SECONDS = 0.04, 0.25
"""Of work in one slice."""
_GAIN, _LONGEST_SECONDS = 1.5, 0.12
"""A slice grows with the batch before it, but only so far, as a long one makes the next batch larger still."""
_QUIET_SECONDS = 1.0
_RETRY_SECONDS = 60.0
_FEWEST, _MOST = 20, 4_000
_BACKLOG = 1_000
"""After a batch of so many, more input is waiting."""
_log = logging.getLogger(__name__)


class Pacer:
    def __init__(self, resolver: Resolver, board: Board, metrics: Metrics, commit: Callable[[Pending], None]) -> None:
        self._resolver, self._board, self._metrics, self._commit = resolver, board, metrics, commit
        self._rate = 1_000.0
        """Mentions a second."""
        self._last_input = self._not_before = 0.0
        self._refused: Plan | None = None
        self._report()

    def step(self, arrivals: int) -> bool:
        """Call it after each poll, with the size of that batch. Returns whether a switch is under way."""
        resolver, shard = self._resolver, self._resolver.counters.shard
        self._last_input = time.monotonic() if arrivals else self._last_input
        progress, plan = resolver.switch_progress, self._board.latest("switch")
        may_begin = not progress or progress.stage == "scoring"
        if plan and may_begin and plan != self._refused and resolver.model_history.is_behind(plan):
            self._begin(plan)
        elif progress and time.monotonic() >= self._not_before:
            self._slice(arrivals)
            if not resolver.switching:
                _log.info("shard %d: now on model %d", shard, resolver.model_history.version)
        else:
            return False
        self._report()
        return resolver.switching

    def _begin(self, plan: Plan) -> None:
        shard = self._resolver.counters.shard
        try:
            pending = self._resolver.begin_switch(plan)
        except ConfigError as error:
            self._refused = plan
            self._metrics.models.training("unusable")
            _log.error("shard %d: model %d cannot be used here: %s", shard, plan.version, error)
            return
        with pending:
            self._commit(pending)
        self._metrics.models.switch()
        self._not_before = 0.0
        _log.info("shard %d: switching to model %d: %s", shard, plan.version, plan.reason)

    def _slice(self, arrivals: int) -> None:
        started = time.monotonic()
        size = self._rate * (_BUSY_SECONDS if started < self._last_input + _QUIET_SECONDS else _IDLE_SECONDS)
        if arrivals < _BACKLOG:  # the cursor must gain on the stream, or the switch would never end
            size = max(size, min(_GAIN * arrivals, self._rate * _LONGEST_SECONDS))
        try:
            pending = self._resolver.switch_slice(int(min(max(size, _FEWEST), _MOST)))
        except (StateError, OSError, MemoryError):
            raise
        except Exception:  # such as the user's own scorer failing on a stored record
            self._not_before = started + _RETRY_SECONDS
            self._metrics.models.training("unusable")
            _log.exception(
                "the switch cannot go on. It is tried again in a minute; stream-er model --rollback ends it."
            )
            return
        with pending:
            if done := pending.stats.operations["rescore"]:
                self._rate = (self._rate + done / (time.monotonic() - started)) / 2
            self._commit(pending)
        _log.debug("a slice of %d mentions took %.3f s", done, time.monotonic() - started)

    def _report(self) -> None:
        resolver, counters = self._resolver, self._resolver.counters
        self._metrics.models.state(
            counters.shard, resolver.model_history.version, share_done(resolver.switch_progress, counters)
        )
