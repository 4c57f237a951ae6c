"""Precision from a stratified random sample of the pairs that share an entity.

The interval is Korn and Graubard's (1998): Clopper and Pearson's, at the effective size of the weighted sample.
"""

from collections.abc import Mapping
from itertools import islice

import numpy as np
from msgspec import Struct
from scipy.special import betaincinv

from stream_er.errors import StateError
from stream_er.learning.excerpt import joined_pairs, random_entities
from stream_er.learning.questions.lesson import Question, question_about
from stream_er.learning.questions.pool import Ids, in_order
from stream_er.view import View

_MOST_ENTITIES = 2_000_000
_DRAWN = 5_000
_CONFIDENCE = 0.95
_STRATA = {"sure": 1.0, "doubtful": 2.0, "never compared": 1.5}
"""How many times its share of the questions each gets. Errors gather in the last two."""
_SURE = 4.0


class Stratum(Struct, frozen=True):
    name: str
    share: float
    """Of the joined pairs."""
    answers: int
    same: int


class Precision(Struct, frozen=True):
    """The share of the joined pairs that are one entity, and its interval."""

    estimate: float
    low: float
    high: float
    confidence: float
    strata: list[Stratum]


class Audit:
    def __init__(self, view: View, seed: int | None = None) -> None:
        chance = np.random.default_rng(seed)
        drawn = islice(random_entities(view, int(chance.integers(2**32))), _MOST_ENTITIES)
        groups = [entity.members for _, entity in drawn if len(entity.members) > 1]
        if not groups:
            raise StateError("no two mentions share an entity, so there is no precision to measure.")
        members, sizes = np.concatenate(groups), list(map(len, groups))
        places = joined_pairs(np.repeat(np.arange(len(groups)), sizes), _DRAWN, chance)
        self._pairs: dict[str, list[Ids]] = {}
        for ends in members[np.column_stack(places)].tolist():
            weight = view.edge_weight(*ends)
            stratum = "never compared" if weight is None else "sure" if weight >= _SURE else "doubtful"
            self._pairs.setdefault(stratum, []).append(in_order(*(end.id for end in view.mentions_numbered(ends))))

    def question(self, view: View, answers: Mapping[Ids, bool | None]) -> Question | None:
        """From the stratum that is furthest behind, so that the sample is balanced wherever it ends."""
        behind = {each.name: each.answers / (each.share * _STRATA[each.name]) for each in self._strata(answers)}
        for name in sorted(behind, key=behind.__getitem__):
            for ids in self._pairs[name]:
                if ids not in answers and all(map(view.has_mention, ids)):
                    return question_about(view, *ids)
        return None

    def precision(self, answers: Mapping[Ids, bool | None]) -> Precision | None:
        strata = self._strata(answers)
        if not all(each.answers for each in strata):
            return None
        shares, counts, same = np.array([(each.share, each.answers, each.same) for each in strata]).T
        estimate, size = min(float(shares @ (same / counts)), 1.0), 1 / (shares**2 / counts).sum()
        hits, misses, tail = estimate * size, (1 - estimate) * size, (1 - _CONFIDENCE) / 2
        low = betaincinv(hits, misses + 1, tail) if same.any() else 0.0
        high = betaincinv(hits + 1, misses, 1 - tail) if (same < counts).any() else 1.0
        return Precision(round(estimate, 4), round(float(low), 4), round(float(high), 4), _CONFIDENCE, strata)

    def _strata(self, answers: Mapping[Ids, bool | None]) -> list[Stratum]:
        total, strata = sum(map(len, self._pairs.values())), []
        for name, pairs in self._pairs.items():
            given = [same for ids in pairs if (same := answers.get(ids)) is not None]
            strata.append(Stratum(name, len(pairs) / total, len(given), sum(given)))
        return strata
