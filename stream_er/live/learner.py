"""Watches a running app, trains a candidate when there is something new to learn, and posts the better ones."""

import logging
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from threading import Event, Thread
from typing import Literal, NamedTuple

import msgspec

from stream_er.learning.type_fit import SMALL
from stream_er.live.backend import Backend, UnavailableError
from stream_er.live.candidate import SAMPLE, Candidate, Request
from stream_er.live.field_statistics import Columns, latest_columns, usual_columns
from stream_er.monitoring.metrics import Metrics
from stream_er.settings import RELATIONAL_SOLVERS, Settings
from stream_er.store.board import next_version, open_proposal
from stream_er.store.tables.meta import Counters
from stream_er.store.tables.models import Basis, History, Plan
from stream_er.view import View

Mode = Literal["auto", "propose", "off"]

_LOOK_SECONDS = 2.0
_CALM_SECONDS = 8.0
"""How long input, judgements or new columns must have stood still to be taken for complete."""
_TO_THINK = 8
"""A person who is judging may pause for so many times as long."""
_RETRY_SECONDS = 300.0
_GROWN, _GROWN_AT_REST = 2.0, 1.5
_FEW_JUDGEMENTS, _MOST_JUDGEMENTS = 5, 2_000
_SOURCE = "the source "
"""Marks a source's name among `Basis.columns`. States and boards have it stored, so it must not change."""
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Policy:
    mode: Mode | None = None
    """None is auto for a state that began with no model, and propose for any other."""
    most_changed: float = 0.1
    large_store: int = 100_000
    """From so many mentions, a switch that changes more than that share of the entities waits for a person."""

    def mode_for(self, history: History) -> Mode:
        return self.mode or ("auto" if history.self_taught else "propose")


class _Look(NamedTuple):
    settings: Settings
    counters: Counters
    history: History
    is_switching: bool
    basis: Basis


class _Watched(NamedTuple):
    """A shard's columns, which hold while its settings and counters do."""

    settings: Settings
    counters: Counters
    usual: set[str]
    latest: Columns


class Learner:
    """Every process watches the shards that it has. The one that `leads` trains, on the first shard, in `folder`."""

    def __init__(
        self, backend: Backend, metrics: Metrics, policy: Policy, folder: Path, leads: Callable[[], bool]
    ) -> None:
        self._backend, self._metrics, self._policy, self._folder, self._leads = backend, metrics, policy, folder, leads
        self._stopping = Event()
        self._columns: dict[int, _Watched] = {}
        self._said: set[str] = set()
        self._tried: Basis | None = None
        self._still: dict[str, tuple[object, float]] = {}
        self._not_before = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = Thread(target=self._run, name="stream-er-learner", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._stopping.set()
            thread.join(_CALM_SECONDS)

    def _run(self) -> None:
        while not self._stopping.wait(_LOOK_SECONDS):
            try:
                with suppress(UnavailableError):
                    self._round()
            except Exception:
                self._fail("learning met a fault", exc_info=True)

    def _round(self) -> None:
        shards, looks = self._backend.shards, {}
        for shard in range(self._backend.config.kafka.shards):
            if shard in shards:
                looks[shard] = shards.read(shard, self._look)
            elif self._columns.pop(shard, None):
                self._metrics.models.columns(shard, {}, {}, {})
        self._metrics.models.proposal(open_proposal(self._backend.board) is not None)
        if (look := looks.get(0)) and self._leads() and (request := self._due(look)):
            _log.info("training a candidate on %d mentions", min(look.counters.mentions, SAMPLE))
            self._tried, switch = look.basis, self._backend.board.latest("switch")
            # A person's decision meanwhile has the last word.
            if (candidate := self._train(request)) and self._leads() and self._backend.board.latest("switch") == switch:
                self._decide(candidate, look)

    def _look(self, view: View) -> _Look:
        history, columns = view.model_history(), self._latest_columns(view)
        self._say_once(view, history, columns)
        sources = [_SOURCE + each.name for each in view.settings.config.matching.sources]
        judgements = sum(1 for _ in islice(view.judgements(), _MOST_JUDGEMENTS))
        basis = Basis(view.counters.mentions, judgements, (*sorted(columns.uncompared), *sources))
        return _Look(view.settings, view.counters, history, view.switch_progress() is not None, basis)

    def _latest_columns(self, view: View) -> Columns:
        shard = view.counters.shard
        known = self._columns.get(shard)
        if known and known.settings is not view.settings:
            known = None
        if known and known.counters == view.counters:
            return known.latest
        usual = known.usual if known and known.usual else usual_columns(view)
        columns = latest_columns(view, usual)
        self._columns[shard] = _Watched(view.settings, view.counters, usual, columns)
        self._metrics.models.columns(shard, *columns)
        return columns

    def _say_once(self, view: View, history: History, columns: Columns) -> None:
        lines = [
            f"the field {name!r} is stored, but not compared until a model takes it in" for name in columns.uncompared
        ]
        if not view.settings.model and view.settings.config.solver.name not in RELATIONAL_SOLVERS:
            then = {
                "auto": f"It trains itself from {SMALL} mentions on.",
                "propose": "A trained one will be proposed on the page and at /api/model.",
                "off": "--learn auto trains one.",
            }
            lines.append(f"there is no model, so default weights score. {then[self._policy.mode_for(history)]}")
        for line in lines:
            if line not in self._said and len(self._said) < _MOST_JUDGEMENTS:
                self._said.add(line)
                _log.info("%s", line)

    def _due(self, look: _Look) -> Request | None:
        now, board = look.basis, self._backend.board
        is_at_rest, are_judged = (
            self._is_still("input", look.counters),
            self._is_still("judgements", now.judgements, _TO_THINK),
        )
        are_known = self._is_still("columns", now.columns)
        waiting = (switch := board.latest("switch")) and look.history.is_behind(switch)
        if self._policy.mode_for(look.history) == "off" or look.settings.config.solver.name in RELATIONAL_SOLVERS:
            return None
        if look.is_switching or waiting or now.mentions < SMALL or time.monotonic() < self._not_before:
            return None
        proposal = board.latest("proposal")
        known = filter(None, (self._tried, proposal.basis if proposal else None, look.history.basis))
        was = max(known, key=lambda each: (each.mentions, each.judgements), default=None) or _as_given(look)
        self._tried = was
        has_new_columns = are_known and not set(now.columns) <= set(was.columns)
        if has_new_columns or now.mentions >= was.mentions * (_GROWN_AT_REST if is_at_rest else _GROWN):
            return Request(tuple(self._columns[0].latest.uncompared))
        if are_judged and abs(now.judgements - was.judgements) >= max(_FEW_JUDGEMENTS, was.judgements / 4):
            return Request(afresh=False)
        return None

    def _is_still(self, what: str, value: object, times: float = 1) -> bool:
        if what not in self._still or self._still[what][0] != value:
            self._still[what] = value, time.monotonic()
        return time.monotonic() >= self._still[what][1] + times * _CALM_SECONDS

    def _train(self, request: Request) -> Candidate | None:
        command = [sys.executable, "-m", "stream_er.live.candidate", str(self._folder)]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
        pipe, sent = subprocess.PIPE, msgspec.json.encode(request)
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment) as child:
            while True:
                try:
                    answer, errors = child.communicate(sent, timeout=0.5)
                    break
                except subprocess.TimeoutExpired:
                    sent = b""
                    if self._stopping.is_set():
                        child.kill()
                        return None
        if child.returncode:
            self._fail(
                f"training failed with code {child.returncode}", extra={"contents": errors.decode(errors="replace")}
            )
            return None
        return msgspec.msgpack.decode(answer, type=Candidate)

    def _decide(self, candidate: Candidate, look: _Look) -> None:
        board, policy, share = self._backend.board, self._policy, candidate.changed_share
        if not candidate.settings:
            self._metrics.models.training("no_better")
            _log.info("the candidate is dropped: %s", candidate.reason)
            return
        version = next_version(board, look.history.version)
        plan = Plan(
            version=version, settings=candidate.settings, reason=candidate.reason, changed_share=share, basis=look.basis
        )
        is_drastic = look.counters.mentions >= policy.large_store and (share or 0) > policy.most_changed
        if policy.mode_for(look.history) == "auto" and not is_drastic:
            board.post("switch", plan)
        else:
            board.post("proposal", plan)
            _log.warning(
                "a better model (%s) would change %.1f%% of the entities. Accept it on the page, or with "
                "stream-er model --accept, given this process's --url, or its --brokers, --app and --state.",
                *(candidate.reason, 100 * (share or 0)),
            )
        self._metrics.models.training("better")

    def _fail(self, what: str, **details: object) -> None:
        self._tried, self._not_before = None, time.monotonic() + _RETRY_SECONDS
        self._metrics.models.training("failed")
        _log.error("%s. The model stays, and it is tried again in five minutes.", what, **details)  # type: ignore[arg-type]


def _as_given(look: _Look) -> Basis:
    """Of a model that the user brought. One of an earlier release, or none, knows nothing."""
    model = look.settings.model
    if not model or look.settings.is_frozen:
        return Basis()
    seen = sum(own.vocabulary.mentions for own in model.types.values())
    is_taught = any(own.is_supervised for own in model.types.values())
    sources = tuple(name for name in look.basis.columns if name.startswith(_SOURCE))
    return Basis(
        max(seen, look.basis.mentions) if seen >= SAMPLE / 2 else seen, look.basis.judgements * is_taught, sources
    )
