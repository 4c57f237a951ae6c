"""A lesson on one state: the next question and the new model follow from the state's judgements, and nothing else."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import islice
from typing import TypeAlias

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from stream_er.config import Config
from stream_er.errors import StateError
from stream_er.explaining.side_by_side import FieldValues, side_by_side
from stream_er.learning.excerpt import excerpt, mentions_by_type, trained_models
from stream_er.learning.questions.pool import Ids, Pool, in_order
from stream_er.learning.trainer import train
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.trained_model import Model
from stream_er.model import Mention, MentionId
from stream_er.settings import RELATIONAL_SOLVERS, Settings
from stream_er.view import View

Judged: TypeAlias = Mapping[Ids, bool]

MOST_MENTIONS = 60_000
_MOST_VALUES = 1_000_000
"""Of wide records fewer are studied, as their comparisons fill the memory."""
_MOST_ANSWERS = 2_000


class Question(Struct, frozen=True):
    """Are these two one entity? `together` is whether the state has them so now."""

    left: Mention
    right: Mention
    together: bool
    fields: list[FieldValues]
    """The two side by side, as the matcher reads them."""
    weight: float | None = None
    """What the answers so far make of it, in log-odds."""


class Forecast(Struct, frozen=True):
    """What the model of `answers` judgements would change, counted among `mentions` of the state's."""

    answers: int
    mentions: int
    merged: int
    """Entities that would hold members of several present ones."""
    split: int
    """Present entities whose members would part."""


class Lesson:
    """It takes some seconds to make, and then works on any later view of the state."""

    def __init__(self, view: View, settings: Settings | None = None, judgements: Judged | None = None) -> None:
        """`settings` are those to start from, if not the state's. `judgements` are the view's, if read already."""
        self.config, self._model = (settings or view.settings).config, (settings or view.settings).model
        if self.config.solver.name in RELATIONAL_SOLVERS:
            raise StateError(
                f"the {self.config.solver.name} solver has no model to teach. Judge pairs with link and unlink, "
                "or measure the precision with teach --audit."
            )
        judgements = live_judgements(view) if judgements is None else judgements
        judged = [view.number_of(end) for ids in judgements for end in ids]
        numbers = excerpt(view, min(MOST_MENTIONS, _MOST_VALUES // (len(self.config.matching.fields) + 1)), judged)
        types = {kind: mentions for kind, (_, mentions) in mentions_by_type(view, numbers).items() if len(mentions) > 1}
        models = trained_models(self.config, self._model, types)
        self.trains = not models
        """Whether the state has no model of this release, so that one was trained."""
        if types and not models:
            self.config, self._model = train([each for own in types.values() for each in own], self.config)[:2]
            models = trained_models(self.config, self._model, types)
        if not models:
            raise StateError("the state has no records to compare, so there is nothing to ask. Resolve some first.")
        growth = view.counters.mentions / len(numbers)
        self._pools = {
            kind: Pool(types[kind], self.config.matching, model.untaught(), growth) for kind, model in models.items()
        }

    def question(self, view: View, skipped: Collection[Ids] = ()) -> Question | None:
        """None once nothing is left to ask."""
        answers, closed = self._answers(view), {in_order(*ids) for ids in skipped}
        closed.update(*answers.values())
        posteriors = {pool: pool.learn(answers[kind]) for kind, pool in self._pools.items()}
        lead = sum(1 if same else -1 for own in answers.values() for _, _, same in own.values())
        while choices := [(new, pool) for pool, own in posteriors.items() if (new := pool.choose(own, closed, lead))]:
            (_, ids, weight), pool = max(choices, key=lambda each: each[0].worth)
            if all(_is_unchanged(view, pool.mentions[end]) for end in ids) and not is_settled(view, *ids):
                return question_about(view, *ids, weight=round(weight, 2))
            closed.add(ids)
        return None

    def settings(self, view: View, judgements: Judged | None = None) -> tuple[Config, Model]:
        """What to rescore the state with."""
        answers, model = self._answers(view, judgements), self._model or Model()
        taught = {kind: pool.model(pool.learn(answers[kind])) for kind, pool in self._pools.items()}
        # The pools read the fields as they are configured now, which is no part of what was learnt.
        taught = {k: replace(own, fields=(model.types.get(k) or model.types[""]).fields) for k, own in taught.items()}
        return self.config, replace(model, types=model.types | taught)

    def forecast(self, view: View) -> Forecast:
        answers, counts = self._answers(view), np.zeros(3, int)
        for kind, pool in self._pools.items():
            after = pool.entities(pool.model(pool.learn(answers[kind])), answers[kind])
            live = [at for at, mention in enumerate(pool.mentions) if view.has_mention(mention)]
            ids = list(pool.mentions)
            before = np.array(view.homes_of([view.number_of(ids[at]) for at in live]), np.int64)
            counts += len(live), _drawing_on_several(after[live], before), _drawing_on_several(before, after[live])
        return Forecast(sum(len(answers[kind]) for kind in self._pools), *counts.tolist())

    def _answers(
        self, view: View, judgements: Judged | None = None
    ) -> dict[str, dict[Ids, tuple[Mention, Mention, bool]]]:
        answers: dict[str, dict[Ids, tuple[Mention, Mention, bool]]] = defaultdict(dict)
        for ids, same in (live_judgements(view) if judgements is None else judgements).items():
            left, right = map(view.mention, ids)
            if left.type == right.type and left.fields and right.fields:
                answers[left.type][ids] = left, right, same
        return answers


def question_about(view: View, left: MentionId, right: MentionId, weight: float | None = None) -> Question:
    one, other = view.homes_of([view.number_of(left), view.number_of(right)])
    pair = view.mention(left), view.mention(right)
    return Question(*pair, one == other, side_by_side(view, *pair), weight)


def is_settled(view: View, left: MentionId, right: MentionId) -> bool:
    """Whether other judgements leave only one answer."""
    return any(view.is_contradicted(left, right, same) for same in (True, False))


def live_judgements(view: View) -> dict[Ids, bool]:
    live = (each for each in view.judgements() if view.has_mention(each[0]) and view.has_mention(each[1]))
    return {(left, right): same for left, right, same in islice(live, _MOST_ANSWERS)}


def _is_unchanged(view: View, mention: Mention) -> bool:
    return view.has_mention(mention.id) and view.mention(mention.id) == mention


def _drawing_on_several(groups: Array, others: Array) -> int:
    overlaps = np.unique(np.column_stack((groups, others)), axis=0)
    return int(np.count_nonzero(np.unique(overlaps[:, 0], return_counts=True)[1] > 1))
