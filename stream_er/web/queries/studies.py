"""Questions that take seconds of study. What they find is kept until the state has moved on."""

import time
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, NamedTuple, TypeVar

from msgspec import Meta, Struct

from stream_er.errors import InputError, StateError
from stream_er.learning.quality.verdict import Quality, Verdict, assess
from stream_er.learning.questions import lesson
from stream_er.learning.questions.lesson import Forecast, Lesson
from stream_er.live.backend import UnavailableError
from stream_er.reporting.overview import Overview, overview
from stream_er.settings import Settings
from stream_er.store.tables.meta import Counters
from stream_er.view import View
from stream_er.web.queries.questions import A, Id, LaneName, Question, Shard

T = TypeVar("T")

_GROWN = 0.2
"""The share by which mentions may be added, replaced or deleted before a finding is out of date."""
_KEPT_SECONDS = 900.0


class _Finding(NamedTuple):
    value: Any
    settings: Settings
    counters: Counters
    made: float
    is_switching: bool

    def holds_for(self, view: View) -> bool:
        was, now = self.counters, view.counters
        arrived = now.last_mention - was.last_mention
        moved = max(arrived, was.mentions + arrived - now.mentions)
        is_recent = now == was or time.monotonic() < self.made + _KEPT_SECONDS
        is_same = self.settings is view.settings and self.is_switching == (view.switch_progress() is not None)
        return is_same and moved <= _GROWN * was.mentions and is_recent


class Findings:
    """Of one shard."""

    def __init__(self) -> None:
        self._kept: dict[Callable[[View], Any], _Finding] = {}

    def of(self, view: View, study: Callable[[View], T]) -> T:
        if view.is_rescoring():
            raise UnavailableError("the state is moving to a new model. Try again shortly.")
        if not (found := self._kept.get(study)) or not found.holds_for(view):
            self._kept.pop(study, None)
            found = self._kept[study] = _Finding(
                study(view), view.settings, view.counters, time.monotonic(), view.switch_progress() is not None
            )
        value: T = found.value
        return value

    def lesson(self, view: View) -> Lesson:
        try:
            return self.of(view, Lesson)
        except StateError as error:
            raise InputError(str(error), "teach") from None


class Study(Question[A]):
    lane: ClassVar[LaneName] = "study"

    def study(self, view: View, findings: Findings) -> A:
        raise NotImplementedError


class QualityAnswer(Struct):
    """The worst verdict of any shard, with its reasons. `shards` has each one's checks, in their order."""

    verdict: Verdict
    reasons: list[str]
    shards: list[Quality]


class NextQuestion(Struct):
    """`question` is null once nothing is left to ask."""

    question: lesson.Question | None


class AskQuality(Study[Quality]):
    def study(self, view: View, findings: Findings) -> Quality:
        return findings.of(view, assess)


class AskOverview(Study[Overview]):
    shard: Shard = 0

    def study(self, view: View, findings: Findings) -> Overview:
        return overview(view, findings.of(view, assess))


class AskToTeach(Study[NextQuestion]):
    """`skipped` are the pairs of ids that are not to be asked about."""

    lane = "teach"
    shard: Shard = 0
    skipped: Annotated[list[tuple[Id, Id]], Meta(max_length=5_000)] = []

    def study(self, view: View, findings: Findings) -> NextQuestion:
        return NextQuestion(findings.lesson(view).question(view, self.skipped))


class AskForecast(Study[Forecast]):
    lane = "teach"
    shard: Shard = 0

    def study(self, view: View, findings: Findings) -> Forecast:
        return findings.lesson(view).forecast(view)


class AskTaught(Study[bytes | None]):
    """The settings that the judgements teach, unless the state has them already."""

    lane = "teach"

    def study(self, view: View, findings: Findings) -> bytes | None:
        taught = Settings(*findings.lesson(view).settings(view))
        return taught.to_bytes() if taught.differences(view.settings) else None


STUDIES: dict[str, type[Question[Any]]] = {
    kind.__name__: kind for kind in (AskQuality, AskOverview, AskToTeach, AskForecast, AskTaught)
}
