"""The kernel that measures pairs of profiles, field by field, and the comparisons of words."""

from math import log1p, sqrt

import numpy as np
from numpy.typing import NDArray

from stream_er.matching.frozen import measures
from stream_er.matching.frozen.align import align_words
from stream_er.matching.frozen.canonical import MAX_WORDS
from stream_er.matching.frozen.measures import BITS, ELSEWHERE, MEASURES
from stream_er.matching.frozen.rows import DIGITS, PERSON, QUARTERS, REPEAT, SHARED, Array, Profiles
from stream_er.matching.frozen.whole_values import compare_values
from stream_er.runtime.jit import kernel, routine

# Sums over the words of one side of a field.
_MASS, _SQUARES, _MATCHED, _MATCHED_SQUARES, _SHARED_BITS = range(5)
_EQUAL, _EQUAL_SQUARES, _EQUAL_LENGTH, _NUMERALS, _NUMERALS_MATCHED = range(5, 10)
_SUMS = 10
_LEAST_NAME_BITS = 8.0  # another given name or initial is another person, however common it is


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
            _sum_words(rows, right if side else left, side, kinds, aligned, sums, values)
        for field in range(len(kinds)):
            one, other = values[0, field], values[1, field]
            if one and other:
                _compare_words(sums, field, rows[one].words + rows[other].words, found)
                same = min(sums[0, field, _EQUAL_LENGTH], sums[1, field, _EQUAL_LENGTH])
                compare_values(rows, text, left, one, right, other, kinds[field], same, columns[field], places, found)
                for measure in range(len(found)):
                    if columns[field, measure] >= 0:
                        features[pair, columns[field, measure]] = found[measure]
            elif one or other:
                side = 0 if one else 1
                features[pair, columns[field, ELSEWHERE]] = sums[side, field, _MATCHED] / sums[side, field, _MASS]


@routine
def _sum_words(rows: Array, first: int, side: int, kinds: Array, aligned: Array, sums: Array, values: Array) -> None:
    """Adds up one mention's words by field, and notes the row of each field's value, or 0."""
    for field in range(values.shape[1]):
        values[side, field] = 0
    at = 1
    while at < rows[first].start:
        value = rows[first + at]
        if not value.flags & SHARED:
            values[side, value.field] = first + at
            least, total = _LEAST_NAME_BITS * (kinds[value.field] == PERSON), sums[side, value.field]
            for index in range(_SUMS):
                total[index] = 0.0
            for index in range(at + 1, at + 1 + value.words):
                word = rows[first + index]
                bits, similarity = max(word.rarity / QUARTERS, least), aligned[side, index, 0]
                is_equal, is_numeral = similarity == 1, word.flags & DIGITS != 0
                total[_MASS] += bits
                total[_SQUARES] += bits * bits
                total[_MATCHED] += bits * similarity
                total[_MATCHED_SQUARES] += bits * bits * similarity
                total[_SHARED_BITS] += aligned[side, index, 1] * (word.flags & REPEAT == 0)
                total[_EQUAL] += is_equal
                total[_EQUAL_SQUARES] += bits * bits * is_equal
                total[_EQUAL_LENGTH] += word.length * is_equal
                total[_NUMERALS] += is_numeral
                total[_NUMERALS_MATCHED] += is_numeral & (similarity > 0.8)
        at += 1 + value.words


@routine
def _compare_words(sums: Array, field: int, words: int, found: Array) -> None:
    one, other = sums[0, field], sums[1, field]
    norm = sqrt(one[_SQUARES] * other[_SQUARES])
    equal = min(one[_EQUAL], other[_EQUAL])
    found[measures.PRESENT], found[ELSEWHERE] = 1.0, 0.0
    found[measures.JACCARD] = equal / (words - equal)
    found[measures.TFIDF] = min(one[_EQUAL_SQUARES], other[_EQUAL_SQUARES]) / norm
    found[measures.SOFT_TFIDF] = sqrt(one[_MATCHED_SQUARES] * other[_MATCHED_SQUARES]) / norm
    found[measures.CONTAINMENT] = max(one[_MATCHED] / one[_MASS], other[_MATCHED] / other[_MASS])
    found[measures.EVIDENCE] = (one[_SHARED_BITS] + other[_SHARED_BITS]) / (2 * BITS)
    found[measures.CONFLICT] = log1p(min(one[_MASS] - one[_MATCHED], other[_MASS] - other[_MATCHED]) / BITS)
    found[measures.NUMBERS] = 1.0
    if one[_NUMERALS] and other[_NUMERALS]:
        found[measures.NUMBERS] = max(
            one[_NUMERALS_MATCHED] / one[_NUMERALS], other[_NUMERALS_MATCHED] / other[_NUMERALS]
        )
