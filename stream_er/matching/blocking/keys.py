"""Choosing a mention's blocking keys: its rarest values and words, pairs of its commoner ones, and parts of words."""

from math import log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_er.matching.comparing.profile_rows import (
    DIGITS,
    EIGHTHS,
    EXTRA,
    REPEAT,
    ROW_CHARACTERS,
    SHARED,
    WORD,
    Array,
)
from stream_er.matching.comparing.profiles import Built, mix
from stream_er.matching.priors import CODE, DATE, EXACTLY, FAMILY_NAME, PHRASE, WORD_SET
from stream_er.runtime.jit import kernel, routine, signed
from stream_er.values.value_readers import YEAR

_PAIRED = 6  # how many words are tried in pairs
_PART = 4  # the characters of a word's start or end that make a key
_RARE_ENOUGH = 8  # a key that so few entities of the sample hold is as good as any
_CROWD = 3_000  # a word that more than one mention in so many holds will need a partner once the store is large

# A key's merit is 0 if it is rare enough, and less by the nats that it falls short. These are added to it.
_IDENTIFYING = 1.5  # for a field that can join two mentions alone
_LEAST_FOR_A_NAME = -3.0  # the name of an entity of thousands is common, and still its best key
_EACH_FURTHER_WORD = -0.3  # of a whole value, which any of them can spoil
_IN_A_LIST = -1.0
_EACH_RARER_WORD = -0.8  # of the same value, so that all fields get their turn
_PAIR, _START, _END, _NEEDS_NO_PARTNER = -2.0, -2.0, -3.5, -4.0
_HALF_A_DATE = -2.0
_OF_ITS_WORDS = 0.35
_MERIT_SCALE, _MERIT_ZERO, _TIE_BITS = 64, 100, 16
_RANK, _KEY, _ROW = range(3)
"""The lines of `best`, which has a column for each key that is kept."""


class Keys(NamedTuple):
    hashes: NDArray[np.int64]
    """One line for each mention; 0 fills what it does not use."""
    rows: NDArray[np.int64]
    """The row that a key stands for, or -1 if it is not one whole word or value."""


def choose_keys(built: Built, slots: Array, entities: float, salt: int, count: int) -> Keys:
    """`entities` is the size of the model's sample, and `salt` keeps the keys of different types apart."""
    rows, starts = built.profiles
    shape = (len(starts) - 1, count)
    keys = Keys(np.zeros(shape, np.int64), np.empty(shape, np.int64))
    if count:
        best = np.empty((3, count + _PAIRED), np.int64)
        _choose(rows, rows.view(np.uint16), starts, built.seen, slots, entities, salt, *keys, best)
    return keys


@routine
def _offer(best: Array, first: int, end: int, merit: float, key: int, row: int) -> None:
    """Keeps the best keys in columns first to end of `best`."""
    # The hash breaks ties alike in every mention.
    rank = int(_MERIT_SCALE * (merit + _MERIT_ZERO)) << _TIE_BITS | key & (1 << _TIE_BITS) - 1
    if rank <= best[_RANK, end - 1]:
        return
    for at in range(first, end):
        if best[_KEY, at] == key:
            return
    at = end - 1
    while at > first and best[_RANK, at - 1] < rank:
        best[_RANK, at], best[_KEY, at], best[_ROW, at] = best[_RANK, at - 1], best[_KEY, at - 1], best[_ROW, at - 1]
        at -= 1
    best[_RANK, at], best[_KEY, at], best[_ROW, at] = rank, key, row


@kernel
def _choose(
    rows: Array, text: Array, starts: Array, seen: Array, slots: Array, entities: float, salt: int,
    hashes: Array, origins: Array, best: Array,
) -> None:  # fmt: skip
    """The first columns of `best` gather the keys, and the last the words that are to be paired."""
    count = hashes.shape[1]
    start, end, no_row = signed(0), count + _PAIRED, signed(-1)
    crowd, enough = max(3.0, entities / _CROWD), log(max(entities, 1.0 * _CROWD) / _RARE_ENOUGH)
    for mention in range(len(starts) - 1):
        for at in range(end):
            best[_RANK, at] = best[_KEY, at] = 0
        first = value = starts[mention]
        for index in range(first + 1, first + rows[first].start):
            row = rows[index]
            slot, key = slots[row.slot], mix(row.hash ^ salt)
            if row.flags & (REPEAT | SHARED) or not row.length:
                continue
            rarity = rows[index - (row.flags & EXTRA != 0)].rarity / EIGHTHS
            merit = plain = min(rarity - enough, 0.0) + _IN_A_LIST * (slot.method == WORD_SET)
            if slot.reach > 0:
                merit = max(plain, _LEAST_FOR_A_NAME) + _IDENTIFYING
            if not row.flags & (WORD | EXTRA):
                value = index
                _offer(best, start, count, merit + _EACH_FURTHER_WORD * min(row.words - 1, 10), key, index)
                continue
            rarer = rarer_partners = 0
            for other in range(value + 1, value + 1 + rows[value].words * (slot.method >= PHRASE)):
                rival = rows[other]
                if rival.rarity > row.rarity or (rival.rarity == row.rarity and rival.hash < row.hash):
                    rarer += (seen[other] > 0) == (seen[index] > 0)  # unseen words may all be typing errors
                    rarer_partners += (seen[other] >= crowd) == (seen[index] >= crowd)
            merit += _EACH_RARER_WORD * rarer
            _offer(best, start, count, merit, key, no_row if row.flags & EXTRA else index)
            if slot.method != EXACTLY or plain > _NEEDS_NO_PARTNER:
                as_partner = (plain if seen[index] >= crowd else min(plain, _NEEDS_NO_PARTNER)) + (slot.reach > 0)
                _offer(best, count, end, as_partner + 2 * _EACH_RARER_WORD * rarer_partners, key, index)
            if slot.method == DATE and slot.reach > 0 and row.sketch % YEAR:  # a slip spares the year or the day
                for half in (row.sketch // YEAR, -(row.sketch % YEAR)):
                    _offer(best, count, end, _HALF_A_DATE, mix(half ^ salt), no_row)
            if row.length > _PART and (slot.method <= FAMILY_NAME or slot.method in (PHRASE, CODE)):
                # Model numbers gain and lose prefixes and suffixes, and share their start with their whole family.
                part = min(row.length - 1, _PART + 2 * (row.flags & DIGITS != 0))
                head, tail = 1, 2
                for at in range(first * ROW_CHARACTERS + row.start, first * ROW_CHARACTERS + row.start + part):
                    head, tail = head << 8 ^ text[at], tail << 8 ^ text[at + row.length - part]
                _offer(best, start, count, merit + _START, mix(head ^ salt), no_row)
                if slot.realm or slot.method != CODE:  # an e-mail address ends as millions do
                    _offer(best, start, count, merit + _END, mix(tail ^ salt), no_row)
        for second in range(count + 1, end):
            for other in range(count, second if best[_KEY, second] else 0):
                both = (
                    (best[_RANK, second] >> _TIE_BITS) + (best[_RANK, other] >> _TIE_BITS)
                ) / _MERIT_SCALE - 2 * _MERIT_ZERO
                _offer(
                    best,
                    start,
                    count,
                    _PAIR + _OF_ITS_WORDS * both,
                    mix(best[_KEY, second] ^ best[_KEY, other]),
                    no_row,
                )
        for at in range(count):
            hashes[mention, at], origins[mention, at] = best[_KEY, at], best[_ROW, at] if best[_KEY, at] else -1
