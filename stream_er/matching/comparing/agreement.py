"""The kernel that compares pairs of profiles: for each slot, how far they agree and how rare what they share is."""

from math import lgamma
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_er.compiling import kernel, signed
from stream_er.matching.comparing.items import item_level, name_level, same_text
from stream_er.matching.comparing.rows import DIGITS, EIGHTHS, REPEAT, ROW_CHARACTERS, SHARED, Array, Profiles
from stream_er.matching.comparing.words import INFORMATION, MATCH, align_words, match_acronyms
from stream_er.matching.priors import (
    ABSENT,
    CLASH,
    CLOSE,
    COMB,MIX,CURVE,
    DIFFERENT,
    EQUAL,
    FAINT,
    FAMILY_NAME,
    FURTHER_WORDS,
    GIVEN_NAME,
    HALF,
    NEAR,
    PHONE,
    PHRASE,
    POINT,
    POWER,
)

# Sums over the words that one side has in a slot.
_MASS, _MATCHED, _SHARED, _RAREST, _WHOLE, _NUMBERS, _NUMBERS_MATCHED, _WORDS, _FOUND, _RAREST_NUMBER, _SUMS = range(11)
_DECISIVE = 3
"""One number in so many that differs makes another product. In a longer list it is an option or a slip."""


class Agreement(NamedTuple):
    """A line for each pair, and a column for each comparison."""

    levels: NDArray[np.float32]
    """ABSENT unless both have a value."""
    information: NDArray[np.float32]
    """In what they share. A value that is absent may still be found in another field."""

    def of(self, pairs: Array) -> "Agreement":
        return Agreement(self.levels[pairs], self.information[pairs])


def compare_pairs(
    profiles: Profiles, left: Array, right: Array, slots: Array, width: int, nicknames: Array
) -> Agreement:
    rows, starts = profiles
    found = Agreement(np.full((len(left), width), ABSENT, np.float32), np.zeros((len(left), width), np.float32))
    longest = int(rows["start"][starts[:-1]].max(initial=1))
    scratch = (
        np.empty((2, longest, 2)),
        np.empty((3, longest), np.int64),
        np.zeros(256, np.int64),
        np.empty((2, len(slots)), np.int64),
        np.empty((2, longest), np.int64),
        np.empty((2, _SUMS)),
    )
    _compare(rows, rows.view(np.uint16), starts[left], starts[right], slots, nicknames, *found, *scratch)
    return found


@kernel
def _compare(
    rows: Array, text: Array, lefts: Array, rights: Array, slots: Array, nicknames: Array, levels: Array,
    information: Array, aligned: Array, lists: Array, places: Array, heads: Array, chains: Array, sums: Array,
) -> None:  # fmt: skip
    for pair in range(len(lefts)):
        left, right = lefts[pair], rights[pair]
        align_words(rows, text, left, right, slots, aligned, lists, places)
        _chain_values(rows, left, slots, heads[0], chains[0])
        _chain_values(rows, right, slots, heads[1], chains[1])
        for slot in range(len(slots)):
            one, other, column = heads[0, slot], heads[1, slot], slots[slot].comparison
            if not (one or other):
                continue
            if one and other and slots[slot].method < PHRASE:
                level, rarity = _best_item(rows, text, left, right, slot, slots, heads, chains, nicknames, places)
                levels[pair, column], information[pair, column] = level, rarity
                continue
            if one and other and slots[slot].further == 2:
                match_acronyms(rows, text, left, left + one, right, right + other, aligned[0], aligned[1])
                match_acronyms(rows, text, right, right + other, left, left + one, aligned[1], aligned[0])
            ours = _sum_words(rows, left, one, chains[0], aligned[0], sums[0])
            theirs = _sum_words(rows, right, other, chains[1], aligned[1], sums[1])
            information[pair, column] = (ours + theirs) / 2
            if not (sums[0, _MASS] and sums[1, _MASS]):
                continue
            at, other_at = (
                left * ROW_CHARACTERS + rows[left + one].start,
                right * ROW_CHARACTERS + rows[right + other].start,
            )
            contained = sums[0, _MATCHED] / sums[0, _MASS], sums[1, _MATCHED] / sums[1, _MASS]
            most, least = max(contained), min(contained)
            alone = not (chains[0, one] or chains[1, other])
            if least == 1 or (alone and same_text(rows, text, left + one, at, right + other, other_at)):
                levels[pair, column] = EQUAL
                whole = min(sums[0, _WHOLE], sums[1, _WHOLE])
                information[pair, column] = min(max(ours, theirs, FURTHER_WORDS * whole), whole)
                continue
            if slots[slot].further < 2:
                most = (most + most + least) / 3
            elif most:
                levels[pair, column + 2] = DIFFERENT - (DIFFERENT - CLOSE) * least / most
                information[pair, column + 2] = max(sums[0, _RAREST], sums[1, _RAREST])
                most += MIX * (least - most)
            levels[pair, column] = CLOSE + (DIFFERENT - CLOSE) * max(1 - most, 0.0) ** CURVE
            if slots[slot].further and most:
                levels[pair, column + 1] = _numbers_level(rows, left, right, one, other, chains, aligned, sums)


@kernel
def _chain_values(rows: Array, first: int, slots: Array, heads: Array, chain: Array) -> None:
    """Each slot's last value, and for each value the one before it, as distances from the profile's start."""
    for slot in range(len(heads)):
        heads[slot] = 0
    at = 1
    while at < rows[first].start:
        value = rows[first + at]
        if not value.flags & (SHARED | REPEAT * (slots[value.slot].method <= FAMILY_NAME)):
            chain[at], heads[value.slot] = heads[value.slot], at
        at += 1 + signed(value.words)


@kernel
def _best_item(
    rows: Array, text: Array, left: int, right: int, slot: int, slots: Array, heads: Array, chains: Array,
    nicknames: Array, places: Array,
) -> tuple[float, float]:  # fmt: skip
    """The level and the information of the two values that agree best."""
    method, best, information = slots[slot].method, np.inf, 0.0
    left_at, right_at = left * ROW_CHARACTERS, right * ROW_CHARACTERS
    one = heads[0, slot]
    while one:
        other = heads[1, slot]
        while other:
            i, j = left + one, right + other
            if method <= FAMILY_NAME:
                level = 1.0 * name_level(rows, text, i, left_at, j, right_at, method == GIVEN_NAME, nicknames, places)
                is_rare = level == EQUAL or level == CLOSE or level == HALF
            else:
                level = item_level(rows, text, i, left_at, j, right_at, method, places)
                is_rare = (level == EQUAL and method != POINT) or (level == NEAR and method == PHONE)
            is_rare &= not rows[i].flags & rows[j].flags & REPEAT
            rarity = is_rare * min(rows[i].rarity, rows[j].rarity) / EIGHTHS
            # An initial agrees with more than a name that only looks alike, but says less.
            if level != ABSENT and (level < best or (level == best and rarity > information)):
                best, information = level, rarity
            other = chains[1, other]
        one = chains[0, one]
    if method <= FAMILY_NAME and best >= DIFFERENT:
        moved = max(
            _in_another_part(
                rows, text, left, right, slot, slots, heads[0], heads[1], chains[0], chains[1], nicknames, places
            ),
            _in_another_part(
                rows, text, right, left, slot, slots, heads[1], heads[0], chains[1], chains[0], nicknames, places
            ),
        )
        if moved:
            return 1.0 * FAINT, moved
    return (1.0 * ABSENT, 0.0) if best == np.inf else (best, information)


@kernel
def _in_another_part(
    rows: Array, text: Array, first: int, other_first: int, slot: int, slots: Array, heads: Array, other_heads: Array,
    chain: Array, other_chain: Array, nicknames: Array, places: Array,
) -> float:  # fmt: skip
    """The rarity of a name that the other mention has as another part of its name, and this one has not."""
    origin, other_origin = first * ROW_CHARACTERS, other_first * ROW_CHARACTERS
    for part in range(len(slots)):
        if part == slot or slots[part].method > FAMILY_NAME:
            continue
        one = heads[slot]
        while one:
            other = other_heads[part]
            while other:
                i, j = first + one, other_first + other
                taken = heads[part] and rows[first + heads[part]].hash == rows[j].hash
                if (
                    not taken
                    and abs(signed(rows[i].length) - signed(rows[j].length)) <= 1 + rows[i].words + rows[j].words
                ):
                    if EQUAL <= name_level(rows, text, i, origin, j, other_origin, False, nicknames, places) <= CLOSE:
                        return float(min(rows[i].rarity, rows[j].rarity) / EIGHTHS)
                other = other_chain[other]
            one = chain[one]
    return 0.0


@kernel
def _sum_words(rows: Array, first: int, value: int, chain: Array, aligned: Array, sums: Array) -> float:
    """Adds up one side's words in a slot, and returns the information in those that the other side has too."""
    for index in range(_SUMS):
        sums[index] = 0.0
    while value:
        sums[_WHOLE] += rows[first + value].rarity / EIGHTHS
        words = signed(rows[first + value].words)
        for at in range(value + min(words, 1), value + words + 1):
            word = rows[first + at]
            if word.flags & REPEAT:
                continue
            mass, match, shared = (word.rarity / EIGHTHS) ** POWER, aligned[at, MATCH], aligned[at, INFORMATION]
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
    # Any other choice of as many words would have agreed as far, so a long text shares some by chance.
    choices = lgamma(sums[_WORDS] + 1) - lgamma(sums[_FOUND] + 1) - lgamma(sums[_WORDS] - sums[_FOUND] + 1)
    return max(sums[_RAREST] + FURTHER_WORDS * (sums[_SHARED] - sums[_RAREST]) - COMB * FURTHER_WORDS * choices, 0.0)


@kernel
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
                    if (
                        word.flags & (DIGITS | REPEAT) == DIGITS
                        and not aligned[1, j, MATCH]
                        and word.sketch == rows[left + i].sketch
                    ):
                        if are_few or min(word.rarity, rows[left + i].rarity) >= sums[0, _RAREST_NUMBER]:
                            return CLASH
                value = chains[1, value]
        one = chains[0, one]
    return HALF if some_agree else DIFFERENT
