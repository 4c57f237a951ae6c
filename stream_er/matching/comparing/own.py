"""Fields for which the user has chosen the comparisons: the best of those sets the level."""

from collections.abc import Callable, Sequence

import numpy as np
from rapidfuzz.distance import OSA, Jaro, JaroWinkler

from stream_er.matching.comparing.agreement import Agreement
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.extensions import Extension
from stream_er.matching.priors import ABSENT, CLOSE, DIFFERENT, EQUAL, KINDS, PHRASE, WHOLE_VALUE
from stream_er.matching.schema import Schema
from stream_er.model import Mention

Measure = Callable[[list[str], list[str]], float]


def _above_chance(similarity: Callable[[str, str], float], by_chance: float) -> Measure:
    return lambda one, other: (similarity("".join(one), "".join(other)) - by_chance) / (1 - by_chance)


_MEASURES: dict[str, Measure] = {
    "exact": lambda one, other: "".join(one) == "".join(other),
    "jaro": _above_chance(Jaro.similarity, 0.6),
    "jaro_winkler": _above_chance(JaroWinkler.similarity, 0.6),
    "levenshtein": _above_chance(OSA.normalized_similarity, 0.3),
    "jaccard": lambda one, other: len({*one} & {*other}) / len({*one, *other}),
}
"""The other built-in names stand for the type's own comparison, which has them all."""


class OwnComparisons:
    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._chosen = [(at, field.compare) for at, field in enumerate(schema.fields.values()) if field.compare]
        self._functions = {
            name: Extension(name, "comparison") for _, names in self._chosen for name in names if ":" in name
        }

    def apply(self, found: Agreement, left: Array, right: Array, mentions: Callable[[], Sequence[Mention]]) -> None:
        schema = self._schema
        texts = [schema.texts(mention.fields) for mention in mentions()] if self._chosen else []
        for field, names in self._chosen:
            kind, slot = next(iter(schema.slots_of[field].items()))
            column, prior = schema.table["comparison"][slot], KINDS[kind]
            words = [schema.words(field, own[field]) for own in texts]
            keeps_own = any(name not in _MEASURES and name not in self._functions for name in names)
            for pair in np.flatnonzero(found.levels[:, column] != ABSENT).tolist():
                one, other = left[pair], right[pair]
                if not (words[one] and words[other]):
                    continue
                similarities = [_MEASURES[name](words[one], words[other]) for name in names if name in _MEASURES]
                similarities += [
                    self._functions[name].number(texts[one][field], texts[other][field])
                    for name in names
                    if name in self._functions
                ]
                best = min(max([0.0, *similarities]), 1.0)
                by_words = DIFFERENT - (DIFFERENT - CLOSE) * best
                level = (
                    EQUAL if best == 1 else by_words if prior.method >= PHRASE else CLOSE if best > 0.5 else DIFFERENT
                )
                if keeps_own and found.levels[pair, column] <= level:
                    continue
                # A user's function may match values that have nothing in common.
                is_rare = level == EQUAL or (level < DIFFERENT and prior.chance[CLOSE] >= 1)
                known = found.information[pair, column] if found.levels[pair, column] == EQUAL else 0
                found.information[pair, column] = is_rare * (
                    known or max(found.information[pair, column], best * (prior.unseen + WHOLE_VALUE))
                )
                found.levels[pair, column] = level
