"""Choosing a mention's blocking keys: its rarest values and words, pairs of its commoner ones, and parts of words.

The choice depends on the mention and the model alone, so that deleting a mention finds the keys that it was put under.
"""

from math import log2
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_er.matching.frozen.profiles import Built, mix
from stream_er.matching.frozen.rows import EMAIL, IDENTIFIER, LIST, LONG_TEXT, QUARTERS, REPEAT, ROW_BYTES, TEXT, Array
from stream_er.runtime.jit import kernel, routine, signed

_PAIRED = 6  # how many words are tried in pairs
_PART = 4  # the characters of a word's start or end that make a key
_RARE_ENOUGH = 8  # a key that so few entities of the sample hold is as good as any
_CROWD = 3_000  # a word that more than one mention in so many holds will need a partner once the store is large

# A key's merit is 0 if it is rare enough, and one less for each bit that it falls short. These are added to it.
_VALUE, _EACH_FURTHER_WORD, _CODE = 0.5, -0.4, 3.0
_LEAST_FOR_A_NAME = -4.0  # the name of an entity of thousands is common, and still its best key
_IN_A_LIST = -1.5
_EACH_RARER_WORD, _EACH_RARER_PARTNER = -1.2, -2.0  # of the same field, so that all fields get their turn
_START, _END = -3.0, -5.0
_PAIR, _OF_ITS_WORDS, _NEEDS_NO_PARTNER = -3.0, 0.35, -6.0


class Keys(NamedTuple):
    hashes: NDArray[np.int64]
    """One line for each mention; 0 fills what it does not use."""
    rows: NDArray[np.int64]
    """The row that a key stands for, or -1 if it is not one whole word or value."""


def choose_keys(built: Built, kinds: Array, entities: float, salt: int, count: int) -> Keys:
    """`entities` is the size of the model's sample, and `salt` keeps the keys of different types apart."""
    rows, starts = built.profiles
    shape = (len(starts) - 1, count)
    keys = Keys(np.zeros(shape, np.int64), np.empty(shape, np.int64))
    if count:
        best = np.empty((3, count + _PAIRED), np.int64)
        _choose(rows, rows.view(np.uint8), starts, built.seen, kinds, entities, salt, *keys, best)
    return keys


@routine
def _offer(best: Array, first: int, end: int, merit: float, key: int, row: int) -> None:
    """Keeps the best keys in columns first to end of `best`, whose lines are merit, key and row."""
    rank = (int(64 * (merit + 100)) << 16) | (key & 0xFFFF)  # the hash breaks ties alike in every mention
    if rank <= best[0, end - 1]:
        return
    for at in range(first, end):
        if best[1, at] == key:
            return
    at = end - 1
    while at > first and best[0, at - 1] < rank:
        best[0, at], best[1, at], best[2, at] = best[0, at - 1], best[1, at - 1], best[2, at - 1]
        at -= 1
    best[0, at], best[1, at], best[2, at] = rank, key, row


@kernel
def _choose(
    rows: Array, text: Array, starts: Array, seen: Array, kinds: Array, entities: float, salt: int,
    hashes: Array, origins: Array, best: Array,
) -> None:  # fmt: skip
    """The first columns of `best` gather the keys, and the last the words that are to be paired."""
    count = hashes.shape[1]
    start, end, no_row = signed(0), count + _PAIRED, signed(-1)
    crowd, enough_bits = max(3.0, entities / _CROWD), log2(max(entities, 2_000.0) / _RARE_ENOUGH)
    for mention in range(len(starts) - 1):
        for at in range(end):
            best[0, at] = best[1, at] = 0
        first = value = starts[mention]
        for index in range(first + 1, first + rows[first].start):
            row = rows[index]
            kind, key = kinds[row.field], mix(row.hash ^ salt)
            plain = min(row.rarity / QUARTERS - enough_bits, 0.0) + _IN_A_LIST * (LIST <= kind <= LONG_TEXT)
            merit = max(plain, _LEAST_FOR_A_NAME) if kind <= TEXT else plain
            if row.words:
                value = index
                merit += _VALUE + _EACH_FURTHER_WORD * min(row.words - 1, 10) + _CODE * (EMAIL <= kind <= IDENTIFIER)
                _offer(best, start, count, merit, key, index)
            elif not row.flags & REPEAT:
                rarer = rarer_partners = 0
                for other in range(value + 1, value + 1 + rows[value].words):
                    rival = rows[other]
                    if rival.rarity > row.rarity or (rival.rarity == row.rarity and rival.hash < row.hash):
                        rarer += (seen[other] > 0) == (seen[index] > 0)  # unseen words may all be typing errors
                        rarer_partners += (seen[other] >= crowd) == (seen[index] >= crowd)
                merit += _EACH_RARER_WORD * rarer
                _offer(best, start, count, merit, key, index)
                as_partner = plain if seen[index] >= crowd else min(plain, _NEEDS_NO_PARTNER)
                _offer(best, count, end, as_partner + _EACH_RARER_PARTNER * rarer_partners, key, index)
                if row.length > _PART and (kind <= TEXT or kind == IDENTIFIER):
                    head, tail = 1, 2
                    for at in range(first * ROW_BYTES + row.start, first * ROW_BYTES + row.start + _PART):
                        head, tail = head << 8 | text[at], tail << 8 | text[at + row.length - _PART]
                    _offer(best, start, count, merit + _START, mix(head ^ salt), no_row)
                    _offer(best, start, count, merit + _END, mix(tail ^ salt), no_row)
        for second in range(count + 1, end):
            for other in range(count, second if best[1, second] else 0):
                merit = _PAIR + _OF_ITS_WORDS * (((best[0, second] >> 16) + (best[0, other] >> 16)) / 64 - 200)
                _offer(best, start, count, merit, mix(best[1, second] ^ best[1, other]), no_row)
        for at in range(count):
            hashes[mention, at], origins[mention, at] = best[1, at], best[2, at] if best[1, at] else -1
