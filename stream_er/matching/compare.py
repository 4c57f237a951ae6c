"""The kernel that measures pairs of profiles, field by field."""

from math import cos, hypot, log, log1p, radians, sqrt
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from stream_er.config.matching import Comparison
from stream_er.matching import rows as row
from stream_er.matching.align import align_words
from stream_er.matching.canonical import DEGREE, LOG_SCALE, MAX_WORDS
from stream_er.matching.compiling import kernel, signed
from stream_er.matching.rows import DIGITS, QUARTERS, REPEAT, ROW_BYTES, SHARED, Array, Profiles
from stream_er.matching.strings import LONGEST, common_prefix, edit_distance, jaro

ALWAYS = ("present", "similarity", "evidence", "conflict", "elsewhere")
"""What is measured of every field: whether both have it, how alike the two are in all, the bits in what agrees, the
bits that each has and the other lacks, and, where only one has it, how much of it is in the other's other fields."""
MEASURES = (*ALWAYS, *get_args(Comparison))
PRESENT, SIMILARITY, EVIDENCE, CONFLICT, ELSEWHERE = range(5)
EXACT, JARO, JARO_WINKLER, LEVENSHTEIN, JACCARD, TFIDF, SOFT_TFIDF, CONTAINMENT, NUMBERS, ACRONYM, CLOSENESS = range(
    5, 16
)
BITS = 16.0
"""Bits are given in units of this, so that all columns are of a size."""

# Sums over the words of one side of a field.
_MASS, _SQUARES, _MATCHED, _MATCHED_SQUARES, _EQUAL_SQUARES, _EQUAL, _SHARED_BITS, _NUMERALS, _NUMERALS_MATCHED = range(
    9
)
_SUMS = 9
_UNIT_STEPS = (0.0, log(60), log(1000), log(60_000))  # seconds and minutes, grams and kilograms
_KILOMETRES = 111.2 / DEGREE


def measure_pairs(
    profiles: Profiles, left: Array, right: Array, kinds: Array, columns: Array, width: int
) -> NDArray[np.float32]:
    """One line for each pair. `columns[field, measure]` is where that measure goes, or -1 if it is not wanted."""
    rows, starts = profiles
    features = np.zeros((len(left), width), np.float32)
    longest = len(kinds) * (MAX_WORDS + 1) + 1
    scratch = (
        np.empty((2, longest, 2)),
        np.empty((3, longest), np.int64),
        np.zeros(256, np.int64),
        np.empty((2, len(kinds), _SUMS)),
        np.empty((2, len(kinds)), np.int64),
        np.empty(len(MEASURES)),
    )
    _measure(rows, rows.view(np.uint8), starts[left], starts[right], kinds, columns, features, *scratch)
    return features


@kernel
def _measure(
    rows: Array, text: Array, lefts: Array, rights: Array, kinds: Array, columns: Array, features: Array,
    aligned: Array, words: Array, places: Array, sums: Array, values: Array, found: Array,
) -> None:  # fmt: skip
    for pair in range(len(lefts)):
        left, right = lefts[pair], rights[pair]
        align_words(rows, text, left, right, kinds, aligned, words, places)
        for side in range(2):
            _sum_words(rows, right if side else left, side, aligned, sums, values)
        for field in range(len(kinds)):
            one, other = values[0, field], values[1, field]
            if one and other:
                _compare_words(sums, field, rows[one].words + rows[other].words, found)
                _compare_values(rows, text, left, one, right, other, kinds[field], columns[field], places, found)
                for measure in range(len(found)):
                    if columns[field, measure] >= 0:
                        features[pair, columns[field, measure]] = found[measure]
            elif one or other:
                side = 0 if one else 1
                features[pair, columns[field, ELSEWHERE]] = sums[side, field, _MATCHED] / sums[side, field, _MASS]


@kernel
def _sum_words(rows: Array, first: int, side: int, aligned: Array, sums: Array, values: Array) -> None:
    """Adds up one mention's words by field, and notes the row of each field's value, or 0."""
    for field in range(values.shape[1]):
        values[side, field] = 0
    at = 1
    while at < rows[first].start:
        value = rows[first + at]
        if not value.flags & SHARED:
            values[side, value.field] = first + at
            mass = squares = matched = matched_squares = equal_squares = equal = evidence = numerals = (
                numerals_matched
            ) = 0.0
            for index in range(at + 1, at + 1 + value.words):
                word = rows[first + index]
                bits, similarity = word.rarity / QUARTERS, aligned[side, index, 0]
                mass += bits
                squares += bits * bits
                matched += bits * similarity
                matched_squares += bits * bits * similarity
                equal_squares += bits * bits * (similarity == 1)
                equal += similarity == 1
                evidence += 0.0 if word.flags & REPEAT else aligned[side, index, 1]
                numerals += word.flags & DIGITS != 0
                numerals_matched += word.flags & DIGITS != 0 and similarity > 0.8
            totals = (
                mass,
                squares,
                matched,
                matched_squares,
                equal_squares,
                equal,
                evidence,
                numerals,
                numerals_matched,
            )
            for index in range(_SUMS):
                sums[side, value.field, index] = totals[index]
        at += 1 + value.words


@kernel
def _compare_words(sums: Array, field: int, words: int, found: Array) -> None:
    one, other = sums[0, field], sums[1, field]
    norm = sqrt(one[_SQUARES] * other[_SQUARES])
    equal = min(one[_EQUAL], other[_EQUAL])
    found[PRESENT], found[ELSEWHERE] = 1.0, 0.0
    found[JACCARD] = equal / (words - equal)
    found[TFIDF] = min(one[_EQUAL_SQUARES], other[_EQUAL_SQUARES]) / norm
    found[SOFT_TFIDF] = sqrt(one[_MATCHED_SQUARES] * other[_MATCHED_SQUARES]) / norm
    found[CONTAINMENT] = max(one[_MATCHED] / one[_MASS], other[_MATCHED] / other[_MASS])
    found[EVIDENCE] = (one[_SHARED_BITS] + other[_SHARED_BITS]) / (2 * BITS)
    found[CONFLICT] = log1p(min(one[_MASS] - one[_MATCHED], other[_MASS] - other[_MATCHED]) / BITS)
    found[NUMBERS] = 1.0
    if one[_NUMERALS] and other[_NUMERALS]:
        found[NUMBERS] = max(one[_NUMERALS_MATCHED] / one[_NUMERALS], other[_NUMERALS_MATCHED] / other[_NUMERALS])


@kernel
def _compare_values(
    rows: Array, text: Array, left: int, left_value: int, right: int, right_value: int, kind: int,
    wanted: Array, places: Array, found: Array,
) -> None:  # fmt: skip
    """Adds the comparisons of whole values to those of words, and sums all up as similarity and evidence."""
    one, other = rows[left_value], rows[right_value]
    one_at, other_at = left * ROW_BYTES + one.start, right * ROW_BYTES + other.start
    one_length, other_length = signed(one.length), signed(other.length)
    rarity = min(one.rarity, other.rarity) / QUARTERS / BITS
    equal = one.hash == other.hash
    found[EXACT] = found[JARO] = found[JARO_WINKLER] = found[LEVENSHTEIN] = found[CLOSENESS] = equal
    found[ACRONYM] = edits = 0.0
    if equal:
        found[SOFT_TFIDF] = found[CONTAINMENT] = found[NUMBERS] = found[SIMILARITY] = 1.0
        found[CONFLICT] = 0.0
        if kind != row.COORDINATES:
            found[EVIDENCE] = rarity if found[EVIDENCE] or found[JACCARD] < 1 else 0.0
            return
    if wanted[LEVENSHTEIN] >= 0:
        edits = edit_distance(text, one_at, one_length, other_at, other_length, places)
        found[LEVENSHTEIN] = 1 - edits / min(max(one_length, other_length), LONGEST)
    if wanted[JARO] >= 0 or wanted[JARO_WINKLER] >= 0:
        found[JARO] = plain = jaro(text, one_at, one_length, other_at, other_length, places)
        prefix = common_prefix(text, one_at, other_at, min(one_length, other_length, 4))
        found[JARO_WINKLER] = plain + (plain > 0.7) * 0.1 * prefix * (1 - plain)
    # Between two long titles, some word is too likely to spell some initials.
    if wanted[ACRONYM] >= 0 and (kind == row.ORGANISATION or min(one.words, other.words) <= 2):
        found[ACRONYM] = _spells(rows, text, left, left_value, right, right_value) or _spells(
            rows, text, right, right_value, left, left_value
        )
    if kind >= row.DATE and one.sketch and other.sketch:
        found[CLOSENESS] = _closeness(
            kind, one.sketch, other.sketch, rows[left_value + 1].sketch, rows[right_value + 1].sketch
        )
    if kind <= row.EMAIL:
        spelling = 2 * found[LEVENSHTEIN] - 1 if max(one_length, other_length) <= LONGEST else 0.0
        by_words = (found[SOFT_TFIDF] + found[CONTAINMENT]) / 2
        if kind in (row.LIST, row.LONG_TEXT):  # two of one entity seldom agree in full
            by_words = sqrt(by_words)
        similarity = max(by_words, spelling, found[ACRONYM] / 2) * (0.5 + found[NUMBERS] / 2)
    elif kind == row.COORDINATES:
        similarity = found[CLOSENESS]
    else:
        typo = (
            0.6
            if edits == 1 and min(one_length, other_length) >= 4
            else 0.3
            if edits == 2 and min(one_length, other_length) >= 6
            else 0.0
        )
        similarity = max(typo, found[CLOSENESS] ** 2, found[SOFT_TFIDF] * (kind != row.NUMBER) / 2)
    found[SIMILARITY] = similarity
    if kind > row.EMAIL or found[EVIDENCE] == 0:
        found[EVIDENCE] = max(found[EVIDENCE], similarity * similarity * rarity * (kind > row.EMAIL))
    found[EVIDENCE] = min(found[EVIDENCE], rarity)


@kernel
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


@kernel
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
