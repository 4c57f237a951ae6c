"""How far two values that are made of words agree, once the words have been paired."""

from math import lgamma

from stream_er.matching.comparing.items import same_text
from stream_er.matching.comparing.profile_rows import DIGITS, EIGHTHS, REPEAT, ROW_CHARACTERS, Array
from stream_er.matching.comparing.words import INFORMATION, MATCH, match_acronyms
from stream_er.matching.priors import (
    ABSENT,
    CLASH,
    CLOSE,
    DIFFERENT,
    EQUAL,
    FURTHER_WORDS,
    HALF,
    LONGER_NAME,
    LONGER_TEXT,
    NEAR,
    TOPICAL,
    WORD_WEIGHT,
)
from stream_er.runtime.jit import routine, signed

# Sums over the words that one side has in a slot.
_MASS, _MATCHED, _SHARED, _RAREST, _WHOLE, _NUMBERS, _NUMBERS_MATCHED, _WORDS, _FOUND, _RAREST_NUMBER, SUMS = range(11)
_DECISIVE = 3
"""One number in so many that differs makes another product. In a longer list it is an option or a slip."""
_OF_A_NAME = 2
"""Further comparisons: its numbers, and what the longer value adds."""


@routine
def compare_phrases(
    rows: Array, text: Array, left: int, right: int, one: int, other: int, column: int, further: int, chains: Array,
    aligned: Array, sums: Array, levels: Array, information: Array,
) -> None:  # fmt: skip
    """`one` and `other` are each side's last value in the slot, or 0. Its words may still be in other slots."""
    if one and other and further == _OF_A_NAME:
        match_acronyms(rows, text, left, left + one, right, right + other, aligned[0], aligned[1])
        match_acronyms(rows, text, right, right + other, left, left + one, aligned[1], aligned[0])
    ours = _sum_words(rows, left, one, chains[0], aligned[0], sums[0])
    theirs = _sum_words(rows, right, other, chains[1], aligned[1], sums[1])
    contained = sums[0, _MATCHED] / max(sums[0, _MASS], 1.0), sums[1, _MATCHED] / max(sums[1, _MASS], 1.0)
    most, least = max(contained), min(contained)
    information[column] = (ours + theirs) / 2 * min(most / TOPICAL, 1.0)
    if not (sums[0, _MASS] and sums[1, _MASS]):
        return
    at, other_at = (
        left * ROW_CHARACTERS + rows[left + one].start,
        right * ROW_CHARACTERS + rows[right + other].start,
    )
    alone = not (chains[0, one] or chains[1, other])
    if least == 1 or (alone and same_text(rows, text, left + one, at, right + other, other_at)):
        levels[column] = EQUAL
        information[column] = min(sums[0, _WHOLE], sums[1, _WHOLE])
        return
    if further < _OF_A_NAME:
        most += LONGER_TEXT * (least - most)
    elif most:
        levels[column + 2] = DIFFERENT - (DIFFERENT - CLOSE) * least / most
        information[column + 2] = max(sums[0, _RAREST], sums[1, _RAREST])
        most += LONGER_NAME * (least - most)
    levels[column] = CLOSE + (DIFFERENT - CLOSE) * max(1 - most, 0.0)
    if further and most:
        levels[column + 1] = _numbers_level(rows, left, right, one, other, chains, aligned, sums)


@routine
def _sum_words(rows: Array, first: int, value: int, chain: Array, aligned: Array, sums: Array) -> float:
    """Adds up one side's words in a slot, and returns the information in those that the other side has too."""
    for index in range(SUMS):
        sums[index] = 0.0
    while value:
        sums[_WHOLE] += rows[first + value].rarity / EIGHTHS
        words = signed(rows[first + value].words)
        for at in range(value + min(words, 1), value + words + 1):
            word = rows[first + at]
            if word.flags & REPEAT:
                continue
            mass, match, shared = (
                (word.rarity / EIGHTHS + WORD_WEIGHT) ** 2,
                aligned[at, MATCH],
                aligned[at, INFORMATION],
            )
            sums[_WORDS] += 1
            sums[_FOUND] += match > 0
            sums[_MASS] += mass
            sums[_MATCHED] += mass * match
            sums[_SHARED] += shared
            sums[_RAREST] = max(sums[_RAREST], shared)
            if word.flags & DIGITS:
                sums[_NUMBERS] += 1
                sums[_NUMBERS_MATCHED] += match > 0
                sums[_RAREST_NUMBER] = max(sums[_RAREST_NUMBER], word.rarity * (match > 0))
        value = chain[value]
    if not sums[_FOUND]:
        return 0.0
    # Any other choice of as many words would have agreed as far, so a long text shares some by chance.
    choices, missed = 0.0, sums[_WORDS] - sums[_FOUND]
    if missed:
        choices = lgamma(sums[_WORDS] + 1) - lgamma(sums[_FOUND] + 1) - lgamma(missed + 1)
    return float(max(sums[_RAREST] + FURTHER_WORDS * (sums[_SHARED] - sums[_RAREST] - choices), 0.0))


@routine
def _numbers_level(
    rows: Array, left: int, right: int, one: int, other: int, chains: Array, aligned: Array, sums: Array
) -> int:
    ours, theirs = sums[0, _NUMBERS] - sums[0, _NUMBERS_MATCHED], sums[1, _NUMBERS] - sums[1, _NUMBERS_MATCHED]
    some_agree = sums[0, _NUMBERS_MATCHED] + sums[1, _NUMBERS_MATCHED] > 0
    if not (ours and theirs):
        return (CLOSE if some_agree else NEAR) if ours or theirs else EQUAL if some_agree else ABSENT
    are_few = _DECISIVE * min(ours, theirs) >= min(sums[0, _NUMBERS], sums[1, _NUMBERS])
    while one:
        for i in range(one + 1, one + 1 + rows[left + one].words):
            value = other if rows[left + i].flags & (DIGITS | REPEAT) == DIGITS and not aligned[0, i, MATCH] else 0
            while value:
                for j in range(value + 1, value + 1 + rows[right + value].words):
                    word = rows[right + j]
                    is_rival = word.flags & (DIGITS | REPEAT) == DIGITS and not aligned[1, j, MATCH]
                    is_decisive = are_few or min(word.rarity, rows[left + i].rarity) >= sums[0, _RAREST_NUMBER]
                    if is_rival and is_decisive and word.sketch == rows[left + i].sketch:  # with the same letters
                        return CLASH
                value = chains[1, value]
        one = chains[0, one]
    return HALF if some_agree else DIFFERENT
