"""Choosing a mention's blocking keys: its rarest values and words, pairs of its commoner ones, and parts of words.

The choice depends on the mention and the model alone, so that deleting a mention finds the keys that it was put under.
"""

from math import log2
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from stream_er.matching.profiles import Built, mix
from stream_er.matching.rows import EMAIL, IDENTIFIER, LIST, LONG_TEXT, QUARTERS, REPEAT, ROW_BYTES, TEXT, Array, signed

_PAIRED = 6
_PART = 4
P = np.array([8.0, 0.5, 1.2, 3000, 6.0, 2.0, 0.35, -3.0, 3.0, 2.0, 4.0, 0.4, 0.0, 1.0])


class Keys(NamedTuple):
    hashes: NDArray[np.int64]
    """One line for each mention; 0 fills what it does not use."""
    rows: NDArray[np.int64]
    """The row that a key stands for, or -1 if it is not one whole word or value."""


def choose_keys(built: Built, kinds: Array, sample_size: float, salt: int, count: int) -> Keys:
    rows, starts = built.profiles
    shape = (len(starts) - 1, count)
    keys = Keys(np.zeros(shape, np.int64), np.full(shape, -1, np.int64))
    if count:
        text = rows.view(np.uint8)
        _choose(
            rows, text, starts, built.seen, kinds, sample_size, salt, *keys, np.zeros((3, count + _PAIRED), np.int64), P
        )
    return keys


@njit(cache=True)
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


@njit(cache=True)
def _choose(
    rows: Array, text: Array, starts: Array, seen: Array, kinds: Array, sample_size: float, salt: int,
    hashes: Array, origins: Array, best: Array, P: Array
) -> None:  # fmt: skip
    count = hashes.shape[1]
    start, end, no_row = signed(0), count + _PAIRED, signed(-1)
    crowd = max(3.0, sample_size / P[3])
    sample_size = max(sample_size, 2000.0)
    top = log2(sample_size / P[0])
    for mention in range(len(starts) - 1):
        for at in range(end):
            best[0, at] = best[1, at] = 0
        first = value = starts[mention]
        for index in range(first + 1, first + rows[first].start):
            row = rows[index]
            kind = kinds[row.field]
            key = mix(row.hash ^ salt)
            bits = min(row.rarity / QUARTERS, top)
            near = max(bits - top, -P[10]) if kind <= TEXT else bits - top - 1.5 * (LIST <= kind <= LONG_TEXT)
            if row.words:
                value = index
                _offer(
                    best,
                    start,
                    count,
                    near + P[1] - P[11] * min(row.words - 1, 10) + 3 * (EMAIL <= kind <= IDENTIFIER),
                    key,
                    index,
                )
                continue
            if row.flags & REPEAT:
                continue
            rarer = rarer_crowded = 0
            for other in range(value + 1, value + 1 + rows[value].words):
                ahead = rows[other].rarity > row.rarity or (
                    rows[other].rarity == row.rarity and rows[other].hash < row.hash
                )
                rarer += ahead and (P[13] == 0 or (seen[other] > 0) == (seen[index] > 0))
                rarer_crowded += ahead and (seen[other] >= crowd) == (seen[index] >= crowd)
            _offer(best, start, count, near - P[2] * rarer - P[12] * (seen[index] == 0), key, index)
            paired = bits if seen[index] >= crowd else min(bits, top - P[4])
            _offer(best, count, end, paired - 1.5 * (LIST <= kind <= LONG_TEXT) - P[5] * rarer_crowded, key, index)
            if row.length > _PART and (kind <= TEXT or kind == IDENTIFIER):
                head = tail = 0
                for at in range(first * ROW_BYTES + row.start, first * ROW_BYTES + row.start + _PART):
                    head = head << 8 | text[at]
                    tail = tail << 8 | text[at + row.length - _PART]
                _offer(best, start, count, near - P[2] * rarer - P[8], mix((head | 1 << 32) ^ salt), no_row)
                _offer(best, start, count, near - P[2] * rarer - P[8] - P[9], mix((tail | 2 << 32) ^ salt), no_row)
        for second in range(count + 1, end):
            for other in range(count, second):
                if best[1, second]:
                    bits = ((best[0, second] >> 16) + (best[0, other] >> 16)) / 64 - 200
                    _offer(
                        best,
                        start,
                        count,
                        P[6] * (bits - 2 * top) + P[7],
                        mix(best[1, second] ^ best[1, other]),
                        no_row,
                    )
        for at in range(count):
            hashes[mention, at], origins[mention, at] = best[1, at], best[2, at] if best[1, at] else -1
