"""Teaching from Python: ask, answer, and at the end move the state to what was learnt."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable

from stream_er.engine.pending import Pending
from stream_er.errors import InputError
from stream_er.learning.questions.audit import Audit, Precision
from stream_er.learning.questions.lesson import Forecast, Lesson, Question
from stream_er.learning.questions.pool import Ids
from stream_er.model import CannotLink, Forget, MentionId, MustLink
from stream_er.resolver import Resolver

Commit = Callable[[Pending], object]


class Judging(ABC):
    """Each answer is stored as a judgement before `answer` returns."""

    def __init__(self) -> None:
        self._given: list[tuple[Question, bool | None, bool | None]] = []
        """Each question, its answer, and the judgement that its pair had before."""

    @abstractmethod
    def question(self) -> Question | None:
        """None once nothing is left to ask."""

    def answer(self, question: Question, same: bool | None) -> None:
        """None skips it."""
        if same not in (True, False, None):
            raise InputError(f"the answer {same!r} is none of True (same), False (different) and None (skip).")
        before = self._stored(*_ids(question))
        if same is not None:
            self._store(*_ids(question), bool(same))
        self._given.append((question, same, before))

    def undo(self) -> Question | None:
        """Withdraws the last answer or skip, and gives its question."""
        if not self._given:
            return None
        question, same, before = self._given.pop()
        if same is not None:
            self._store(*_ids(question), before)
        return question

    def skipped(self) -> list[Ids]:
        return [_ids(question) for question, same, _ in self._given if same is None]

    @abstractmethod
    def _stored(self, left: MentionId, right: MentionId) -> bool | None: ...

    @abstractmethod
    def _store(self, left: MentionId, right: MentionId, same: bool | None) -> None: ...


class _InState(Judging):
    def __init__(self, resolver: Resolver, commit: Commit) -> None:
        super().__init__()
        self._resolver, self._commit = resolver, commit

    def _stored(self, left: MentionId, right: MentionId) -> bool | None:
        return next((same for _, other, same in self._resolver.view().judgements(left) if other == right), None)

    def _store(self, left: MentionId, right: MentionId, same: bool | None) -> None:
        judgement = [] if same is None else [(MustLink if same else CannotLink)(left, right)]
        with self._resolver.prepare([Forget(left, right), *judgement]) as pending:
            if pending.refusals:
                raise pending.refusals[0].error
            self._commit(pending)


class Teacher(_InState):
    """`commit` is for a caller that publishes each batch's changes."""

    def __init__(self, resolver: Resolver, commit: Commit = Pending.commit) -> None:
        super().__init__(resolver, commit)
        self.lesson = Lesson(resolver.view())

    def question(self) -> Question | None:
        return self.lesson.question(self._resolver.view(), self.skipped())

    def forecast(self) -> Forecast:
        return self.lesson.forecast(self._resolver.view())

    def apply(self, on_batch: Commit = lambda _: None) -> Counter[str]:
        """Moves the state to the new model, with its ids kept. Gives the count of each type of change."""
        config, model = self.lesson.settings(self._resolver.view())
        counts: Counter[str] = Counter()
        if model != self._resolver.settings.model or self._resolver.rescoring:
            for pending in self._resolver.rescore(config, model):
                self._commit(pending)
                on_batch(pending)
                counts.update(change.type for change in pending.changes)
        return counts


class Auditor(_InState):
    """Asks about a random sample of the joined pairs, as they were when it was made."""

    def __init__(self, resolver: Resolver, commit: Commit = Pending.commit, seed: int | None = None) -> None:
        super().__init__(resolver, commit)
        self.audit = Audit(resolver.view(), seed)

    def question(self) -> Question | None:
        return self.audit.question(self._resolver.view(), self._answers())

    def precision(self) -> Precision | None:
        """None until there are answers enough."""
        return self.audit.precision(self._answers())

    def _answers(self) -> dict[Ids, bool | None]:
        return {_ids(question): same for question, same, _ in self._given}


def _ids(question: Question) -> Ids:
    return question.left.id, question.right.id
