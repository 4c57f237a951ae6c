"""How surely two columns hold one field: by the records that both sources have, else by kind, values and name."""

from collections.abc import Sequence
from math import sqrt
from statistics import fmean

from rapidfuzz.distance import Indel

from stream_er.formats.column_names import fold
from stream_er.matching.alignment.column_profiles import Column, Tokens
from stream_er.values.field_types import ENOUGH_VALUES, HALF
from stream_er.values.headers import UNKNOWN, header_words, meanings

PROVEN = 1.0
"""A likeness above this rests on records that agree. 0 is none."""
POOLED = ("phone", "email")
"""People have several, so two columns of them belong together even if they never agree."""

_FEWEST_PAIRS, _ENOUGH_PAIRS = 3, 15
_AGREEING, _NEVER_AGREEING = 0.3, 0.08
"""How far from chance towards full agreement."""
_DEVIATIONS = 3
_SHARED_WORDS = 0.3
_ALIKE_NAMES = 0.8
_SAME_NAME = 0.9
_ONE_EACH = {
    *POOLED, "full_name", "given_name", "middle_name", "family_name", "suffix", "sex", "birth", "firm", "street",
    "house_number", "postcode", "coordinates", "latitude", "longitude", "year", "month", "day",
}  # fmt: skip
"""An entity has about one of each, so being of the same kind is enough."""
_WORDS = {
    "full_name", "given_name", "middle_name", "family_name", "firm", "name", "text", "long_text", "list", "place",
    "category", "street", "unit", "sex", "suffix", "source",
}  # fmt: skip
_FAMILIES = (
    _WORDS,
    {"birth", "date", "year"},
    {"own_id", "code", "postcode", "number", "phone", "house_number", "unit", "category", "year", "month", "day"},
    {"latitude", "longitude", "number"},
)
"""Kinds that a guess from few values may mistake for each other."""


class Likeness:
    def __init__(self, anchors: Sequence[tuple[int, int]]) -> None:
        self.rows = [row for row, _ in anchors], [row for _, row in anchors]
        self._tokens: dict[Column, list[Tokens]] = {}

    def __call__(self, theirs: Column, ours: Column) -> float:
        is_same_name = fold(theirs.name) == fold(ours.name) and not (theirs.part or ours.part)
        names = _name_likeness(theirs, ours)
        pairs, lift, is_significant = self._agreement(theirs, ours)
        if is_significant and lift >= _AGREEING:
            return PROVEN + lift + 0.1 * names
        same_kind = theirs.kind == ours.kind
        if not (same_kind or any(theirs.kind in kinds and ours.kind in kinds for kinds in _FAMILIES)):
            return _SAME_NAME * (is_same_name and min(len(theirs.sample), len(ours.sample)) < ENOUGH_VALUES)
        if is_same_name:
            return _SAME_NAME
        if pairs >= _ENOUGH_PAIRS and lift < _NEVER_AGREEING and not (same_kind and ours.kind in POOLED):
            return 0.0
        words = _shared_words(theirs, ours) if ours.kind in _WORDS else 0.0
        is_likely = (
            (same_kind and ours.kind in _ONE_EACH)
            or (names >= _ALIKE_NAMES and (same_kind or not {theirs.kind, ours.kind} <= _ONE_EACH))
            or (same_kind and words >= _SHARED_WORDS)
        )
        # A second given name, or a second line of an address, is told from the first by being rare.
        is_as_full = theirs.part or ours.part or abs(theirs.filling - ours.filling) < HALF
        return (0.2 + 0.15 * same_kind + 0.2 * words + 0.2 * names + 0.1 * bool(is_as_full)) * is_likely

    def _agreement(self, theirs: Column, ours: Column) -> tuple[int, float, bool]:
        """Among the anchors that have both: their number, and how much better they agree than other pairs do."""
        pairs = [(a, b) for a, b in zip(self._of(theirs, 0), self._of(ours, 1), strict=True) if a and b]
        if len(pairs) < _FEWEST_PAIRS:
            return 0, 0.0, False
        agreeing = fmean(_cosine(a, b) for a, b in pairs)
        chance = fmean(_cosine(a, pairs[at - step][1]) for at, (a, _) in enumerate(pairs) for step in (1, 2))
        if chance > 1 - _NEVER_AGREEING:  # nearly always the same, so the anchors can tell nothing
            return 0, 0.0, False
        assumed = max(chance, 1 / (len(pairs) + 1))
        is_significant = agreeing - chance >= _DEVIATIONS * sqrt(assumed * (1 - assumed) / len(pairs))
        return len(pairs), (agreeing - chance) / (1 - chance), is_significant

    def _of(self, column: Column, side: int) -> list[Tokens]:
        if column not in self._tokens:
            self._tokens[column] = list(map(column.tokens, self.rows[side]))
        return self._tokens[column]


def _cosine(one: Tokens, other: Tokens) -> float:
    return len(one & other) / sqrt(len(one) * len(other))


def _shared_words(theirs: Column, ours: Column) -> float:
    """The overlap of two distributions of words, with numbers left out."""
    if min(len(theirs.sample), len(ours.sample)) < ENOUGH_VALUES:
        return 0.0
    one, other = theirs.vocabulary, ours.vocabulary
    totals = one.total(), other.total()
    shared = [word for word in one if word in other and not word.isdigit()]
    return sum(min(one[word] / totals[0], other[word] / totals[1]) for word in shared)


def _name_likeness(theirs: Column, ours: Column) -> float:
    """Of the last parts of dotted names. A part that was split off goes by what it is."""
    names = [column.part or column.name.rpartition(".")[2] for column in (theirs, ours)]
    one, other = (header_words(name) for name in names)
    if not one or not other:
        return 0.0
    if one == other:
        # Both may count, as c1 and c2 do.
        return 1.0 if fold(names[0]) == fold(names[1]) or UNKNOWN not in meanings(names[0]) else 0.0
    spelling = float(Indel.normalized_similarity("".join(sorted(one)), "".join(sorted(other))))
    return max(spelling if spelling > _ALIKE_NAMES else 0.0, 0.7 * len(one & other) / len(one | other))
