"""The comparisons of two whole values, and how all comparisons of a field sum up to its similarity."""

from math import cos, hypot, log, log1p, radians, sqrt

from stream_er.matching.comparing.strings import LONGEST, common_prefix, edit_distance, jaro
from stream_er.matching.frozen import measures as m
from stream_er.matching.frozen import rows as row
from stream_er.matching.frozen.canonical import DEGREE, LOG_SCALE
from stream_er.matching.frozen.rows import QUARTERS, ROW_BYTES, Array
from stream_er.runtime.jit import routine, signed

_UNIT_STEPS = (0.0, log(60), log(1000), log(60_000))  # seconds and minutes, grams and kilograms
_KILOMETRES = 111.2 / DEGREE


@routine
def compare_values(
    rows: Array, text: Array, left: int, left_value: int, right: int, right_value: int, kind: int,
    in_equal_words: float, wanted: Array, places: Array, found: Array,
) -> None:  # fmt: skip
    """Adds to `found`, which holds the comparisons of words. `in_equal_words` characters lie in shared words."""
    one, other = rows[left_value], rows[right_value]
    one_at, other_at = left * ROW_BYTES + one.start, right * ROW_BYTES + other.start
    one_length, other_length = signed(one.length), signed(other.length)
    shorter, longer = min(one_length, other_length), max(one_length, other_length)
    rarity = min(one.rarity, other.rarity) / QUARTERS / m.BITS
    equal, edits = one.hash == other.hash, longer
    found[m.EXACT] = found[m.JARO] = found[m.JARO_WINKLER] = found[m.LEVENSHTEIN] = found[m.CLOSENESS] = equal
    found[m.ACRONYM] = 0.0
    if equal and kind != row.COORDINATES:
        found[m.SOFT_TFIDF] = found[m.CONTAINMENT] = found[m.NUMBERS] = found[m.SIMILARITY] = 1.0
        is_repeat = found[m.EVIDENCE] == 0 and found[m.JACCARD] == 1
        found[m.CONFLICT], found[m.EVIDENCE] = 0.0, 0.0 if is_repeat else rarity
        return
    if wanted[m.LEVENSHTEIN] >= 0:
        edits = edit_distance(text, one_at, one_length, other_at, other_length, places)
        found[m.LEVENSHTEIN] = 1 - edits / min(longer, LONGEST)
    if wanted[m.JARO] >= 0 or wanted[m.JARO_WINKLER] >= 0:
        found[m.JARO] = plain = jaro(text, one_at, one_length, other_at, other_length, places)
        prefix = common_prefix(text, one_at, other_at, min(shorter, 4))
        found[m.JARO_WINKLER] = plain + (plain > 0.7) * 0.1 * prefix * (1 - plain)
    # Between two long titles, some word is too likely to spell some initials.
    if wanted[m.ACRONYM] >= 0 and (kind == row.ORGANISATION or min(one.words, other.words) <= 2):
        forwards = _spells(rows, text, left, left_value, right, right_value)
        found[m.ACRONYM] = forwards or _spells(rows, text, right, right_value, left, left_value)
    if kind >= row.DATE and one.sketch and other.sketch:
        one_longitude, other_longitude = rows[left_value + 1].sketch, rows[right_value + 1].sketch
        found[m.CLOSENESS] = _closeness(kind, one.sketch, other.sketch, one_longitude, other_longitude)
    if kind <= row.EMAIL:
        by_words = (found[m.SOFT_TFIDF] + found[m.CONTAINMENT]) / 2
        if kind in (row.LIST, row.LONG_TEXT):  # two of one entity seldom agree in full
            by_words = sqrt(by_words)
        # Spelling sees words that were split or run together. It must not count a shared "Ltd" again.
        spelling = 1 - 2 * edits / max(longer - in_equal_words, 1) if longer <= LONGEST else 0.0
        similarity = max(by_words, spelling, found[m.ACRONYM] / 2) * (1 + found[m.NUMBERS]) / 2
        evidence = max(found[m.EVIDENCE], (spelling > by_words) * similarity * similarity * rarity / 2)
    else:
        typo = 0.6 if edits == 1 and shorter >= 4 else 0.3 * (edits == 2 and shorter >= 6)
        in_another_field = found[m.SOFT_TFIDF] / 2 * (kind != row.NUMBER)
        similarity = max(typo, found[m.CLOSENESS] ** 2, in_another_field)
        if kind == row.COORDINATES:
            similarity = found[m.CLOSENESS]
        evidence = max(found[m.EVIDENCE], similarity * similarity * rarity)
    found[m.SIMILARITY], found[m.EVIDENCE] = similarity, min(evidence, rarity)


@routine
def _closeness(kind: int, one: int, other: int, one_longitude: int, other_longitude: int) -> float:
    """Falls from 1 with the logarithm of the distance: to 0 at ten years, at a tenth apart, or at 300 km."""
    if kind == row.DATE:
        distance, farthest = abs(one - other) * 1.0, 3720.0
    elif kind == row.NUMBER:
        gap = abs(1.0 * one - other) / LOG_SCALE
        distance, farthest = 1e9, 100.0
        for step in _UNIT_STEPS:
            distance = min(distance, 1000 * abs(gap - step) + (step > 0) / 2)
    else:
        east = (one_longitude - other_longitude) * cos(radians(one / DEGREE))
        swapped = hypot(1.0 * one - other_longitude, 1.0 * one_longitude - other) + 1 / _KILOMETRES
        distance, farthest = min(hypot(1.0 * one - other, east), swapped) * _KILOMETRES, 300.0
    return max(1 - log1p(distance) / log1p(farthest), 0.0)


@routine
def _spells(rows: Array, text: Array, short: int, short_value: int, long: int, long_value: int) -> bool:
    """Whether a word of one value is the initials of a run of the other's words, which may skip its small words."""
    end = long_value + 1 + rows[long_value].words
    for index in range(short_value + 1, short_value + 1 + rows[short_value].words):
        acronym = rows[index]
        if 3 <= acronym.length <= 7:
            letters = short * ROW_BYTES + acronym.start
            for first in range(long_value + 1, end - acronym.length + 1):
                spelled = 0
                for at in range(first, end):
                    if (
                        text[long * ROW_BYTES + rows[at].start] == text[letters + spelled]
                        and rows[at].hash != acronym.hash
                    ):
                        spelled += 1
                        if spelled == acronym.length:
                            return True
                    elif spelled == 0 or rows[at].length > 3:
                        break
    return False
