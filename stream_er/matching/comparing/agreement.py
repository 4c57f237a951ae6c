"""The kernel that compares pairs of profiles: for each slot, how far they agree and how rare what they share is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_er.matching.comparing.items import is_misspelling, item_level, name_level, same_text
from stream_er.matching.comparing.phrase_levels import SUMS, compare_phrases
from stream_er.matching.comparing.profile_rows import EIGHTHS, REPEAT, ROW_CHARACTERS, SHARED, WORD, Array, Profiles
from stream_er.matching.comparing.words import align_words
from stream_er.matching.priors import (
    ABSENT,
    CLOSE,
    DIFFERENT,
    DOUBLED,
    EQUAL,
    FAINT,
    FAMILY_NAME,
    GIVEN_NAME,
    HALF,
    NEAR,
    PHONE,
    PHRASE,
    POINT,
)
from stream_er.runtime.cores import in_slices
from stream_er.runtime.jit import kernel, routine, signed

_WORTH_A_THREAD = 250
"""Pairs."""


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

    def compare(pairs: slice) -> None:
        scratch = (
            np.empty((2, longest, 2)),
            np.empty((3, longest), np.int64),
            np.zeros(256, np.int64),
            np.empty((2, len(slots)), np.int64),
            np.empty((2, longest), np.int64),
            np.empty((2, SUMS)),
        )
        ends, results = (starts[left[pairs]], starts[right[pairs]]), (found.levels[pairs], found.information[pairs])
        _compare(rows, rows.view(np.uint16), *ends, slots, nicknames, *results, *scratch)

    in_slices(len(left), _WORTH_A_THREAD, compare)
    return found


@kernel
def _compare(
    rows: Array, text: Array, lefts: Array, rights: Array, slots: Array, nicknames: Array, levels: Array,
    information: Array, aligned: Array, lists: Array, places: Array, heads: Array, chains: Array, sums: Array,
) -> None:  # fmt: skip
    for pair in range(len(lefts)):
        left, right = lefts[pair], rights[pair]
        align_words(rows, text, left, right, slots, aligned, lists, places)
        _chain_values(rows, text, left, heads[0], chains[0])
        _chain_values(rows, text, right, heads[1], chains[1])
        for slot in range(len(slots)):
            one, other, column = heads[0, slot], heads[1, slot], slots[slot].comparison
            if not (one or other):
                continue
            if not ((one and other) or slots[slot].realm):  # nothing else could hold it
                continue
            if one and other and slots[slot].method < PHRASE:
                level, rarity = _best_item(rows, text, left, right, slot, slots, heads, chains, nicknames, places)
                levels[pair, column], information[pair, column] = level, rarity
                continue
            compare_phrases(
                rows, text, left, right, one, other, column, slots[slot].further, chains, aligned, sums, levels[pair],
                information[pair],
            )  # fmt: skip


@routine
def _chain_values(rows: Array, text: Array, first: int, heads: Array, chain: Array) -> None:
    """Each slot's last value, and for each value the one before it, as distances from the profile's start."""
    for slot in range(len(heads)):
        heads[slot] = 0
    at = 1
    while at < rows[first].start:
        value = rows[first + at]
        last, origin = heads[value.slot], first * ROW_CHARACTERS
        # A full name beside its parts gives each part twice.
        is_again = last > 0 and value.flags & WORD != 0 and value.sketch == rows[first + last].sketch
        if is_again:
            is_again = same_text(
                rows, text, first + at, origin + value.start, first + last, origin + rows[first + last].start
            )
        if not (is_again or value.flags & SHARED):
            chain[at], heads[value.slot] = heads[value.slot], at
        at += 1 + signed(value.words)


@routine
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
                is_rare = EQUAL <= level <= CLOSE or level == HALF
            else:
                level = item_level(rows, text, i, left_at, j, right_at, method, places)
                is_rare = (level == EQUAL and method != POINT) or (level == NEAR and method == PHONE)
            is_rare &= not rows[i].flags & rows[j].flags & REPEAT
            rarity = is_rare * min(rows[i].rarity, rows[j].rarity) / EIGHTHS
            if level != ABSENT and (level < best or (level == best and rarity > information)):
                best, information = level, rarity
            other = chains[1, other]
        one = chains[0, one]
    if method <= FAMILY_NAME and best >= DIFFERENT:
        ours, part = _in_another_part(rows, text, left, right, signed(0), slot, slots, heads, chains, nicknames, places)
        theirs, other_part = _in_another_part(
            rows, text, right, left, signed(1), slot, slots, heads, chains, nicknames, places
        )
        part = max(part, other_part)
        # Where both have a given and a family name, the two must have changed places.
        is_swap = slots[part].method != method and slots[part].reach > 0 < slots[slot].reach
        if (ours and theirs) if is_swap and heads[0, part] and heads[1, part] else (ours or theirs):
            return 1.0 * FAINT, max(ours, theirs)
        if _is_doubled(rows, left, slot, slots, heads[0]) or _is_doubled(rows, right, slot, slots, heads[1]):
            return DOUBLED, 0.0
    return (1.0 * ABSENT, 0.0) if best == np.inf else (best, information)


@routine
def _is_doubled(rows: Array, first: int, slot: int, slots: Array, heads: Array) -> bool:
    """One name in both columns is a Yang Yang, or all that was known. It says about as much as an initial."""
    for part in range(len(slots)):
        is_counterpart = part != slot and slots[part].method <= FAMILY_NAME and slots[part].reach > 0
        if is_counterpart and heads[part] and rows[first + heads[part]].hash == rows[first + heads[slot]].hash:
            return True
    return False


@routine
def _in_another_part(
    rows: Array, text: Array, first: int, other_first: int, side: int, slot: int, slots: Array, both_heads: Array,
    chains: Array, nicknames: Array, places: Array,
) -> tuple[float, int]:  # fmt: skip
    """The rarity of a name that the other mention has in another slot, and this one has not; and that slot."""
    heads, other_heads, chain, other_chain = both_heads[side], both_heads[1 - side], chains[side], chains[1 - side]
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
                may_be = abs(signed(rows[i].length) - signed(rows[j].length)) <= 1 or rows[i].words != rows[j].words
                if may_be and not taken and is_misspelling(rows, text, i, origin, j, other_origin, places):
                    level = name_level(rows, text, i, origin, j, other_origin, False, nicknames, places)
                    if EQUAL <= level <= CLOSE:
                        return float(min(rows[i].rarity, rows[j].rarity) / EIGHTHS), part
                other = other_chain[other]
            one = chain[one]
    return 0.0, 0
