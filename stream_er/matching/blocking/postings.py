"""The kernel of blocking: each arrival in turn reads the lists of its keys, picks its candidates and joins the lists.

A key's list is 64-bit numbers: the number and the signature of each of its latest holders, then the count of all.
"""

import sys
from math import log2
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.comparing.strings import count_bits
from stream_er.runtime.jit import kernel
from stream_er.store.spans import Spans

KEPT = 32
"""How many of a key's holders its list keeps."""
ENTRY_BYTES = 16
ALIKE = 20
"""Signatures that differ in no more bits than this are likely those of one entity. Unrelated ones differ in 32."""
_FULL_VOTE = 9.0  # of a key that nobody else holds; it is one less for each doubling of its holders
_VOTE_OF_A_RULE = 4.0
_VOTE_OF_A_BIT = 0.4  # in which the signatures agree
_FIRST, _COUNT = range(2)
"""The lines of `spans`: where each list has its first entry, and its count."""


class Walk(NamedTuple):
    candidates: NDArray[np.int64]
    """A line for each arrival, the likeliest first; -1 fills it."""
    votes: NDArray[np.float64]
    """How strongly the shared keys and the signatures speak for each candidate."""
    holders: NDArray[np.float64]
    """For each arrival and key, how many mentions held the key before."""
    unrelated: NDArray[np.float64]
    """About how many of those are unlike both the arrival and each other."""
    lists: Spans
    """Each key's list afterwards."""


def walk_lists(lists: Spans, slots: Array, numbers: Array, signatures: Array, ruled: int, wanted: int) -> Walk:
    """`slots` holds each arrival's keys as places in `lists`, or -1. The first `ruled` of them are the user's rules."""
    firsts, sizes = lists.begins >> 3, lists.ends - lists.begins >> 3
    joining = np.bincount(slots.ravel() + 1, minlength=len(sizes) + 1)[1:]
    work = np.empty(sizes.sum() + 2 * slots.size + len(sizes), np.int64)
    spans = np.empty((2, len(sizes)), np.int64)
    found = np.full((len(numbers), wanted), -1, np.int64)
    votes = np.full(found.shape, -np.inf)
    holders, unrelated = np.zeros(slots.shape), np.zeros(slots.shape)
    _spread(lists.data.view(np.int64), firsts, sizes, joining, work, spans)
    room = 1 << (2 * KEPT * slots.shape[1]).bit_length()
    scratch = np.full(room, -1, np.int64), np.empty(room), np.empty(room, np.int64)
    _walk(work, spans, slots, numbers, signatures, ruled, found, votes, holders, unrelated, *scratch)
    return Walk(
        found, votes, holders, unrelated, Spans(work.view(np.uint8), spans[_FIRST] << 3, spans[_COUNT] + 1 << 3)
    )


def packed_lists(holders: Spans, counts: Array) -> Spans:
    """The lists of keys that have had these entries, the oldest first, and so many holders in all."""
    latest = holders._replace(begins=np.maximum(holders.begins, holders.ends - KEPT * ENTRY_BYTES))
    bounds = np.arange(len(counts) + 1) * counts.itemsize
    return latest.followed_by(Spans(counts.view(np.uint8), bounds[:-1], bounds[1:]))


def count_of(packed: bytes | None) -> int:
    return int.from_bytes(packed[-8:], sys.byteorder) if packed else 0


def holders_of(packed: bytes | None) -> list[int]:
    """The numbers that a key's list still has."""
    return memoryview(packed or b"").cast("q")[:-1:2].tolist()


def without(packed: bytes | None, leaving: set[int]) -> bytes | None:
    """A key's list once these holders have gone, or None if they were its last."""
    count = count_of(packed) - len(leaving)
    if not packed or count <= 0:
        return None
    places = [at for at, number in enumerate(holders_of(packed)) if number in leaving]
    for at in reversed(places):
        packed = packed[: 16 * at] + packed[16 * at + 16 :]
    return packed[:-8] + count.to_bytes(8, sys.byteorder)


@kernel
def _spread(old: Array, firsts: Array, sizes: Array, joining: Array, work: Array, spans: Array) -> None:
    """Copies the lists with room to grow."""
    write = 0
    for slot in range(len(sizes)):
        work[write] = 0
        for at in range(sizes[slot]):
            work[write + at] = old[firsts[slot] + at]
        spans[_FIRST, slot], spans[_COUNT, slot] = write, write + max(sizes[slot] - 1, 0)
        write = spans[_COUNT, slot] + 1 + 2 * joining[slot]


@kernel
def _walk(
    work: Array, spans: Array, slots: Array, numbers: Array, signatures: Array, ruled: int,
    found: Array, best: Array, holders: Array, unrelated: Array, met: Array, votes: Array, places: Array,
) -> None:  # fmt: skip
    wanted, mask = found.shape[1], len(met) - 1
    for arrival in range(len(numbers)):
        met_count = 0
        for key in range(slots.shape[1]):
            slot = slots[arrival, key]
            if slot < 0:
                continue
            begin, end = spans[_FIRST, slot], spans[_COUNT, slot]
            count, length, unlike, mutually_unlike = work[end], (end - begin) // 2, 0, 0
            vote = max(_FULL_VOTE - log2(count + 1.0), 1.0) * (_VOTE_OF_A_RULE if key < ruled else 1.0)
            for at in range(begin, end, 2):
                distance = count_bits(work[at + 1] ^ signatures[arrival])
                unlike += distance > ALIKE
                opposite = at + length // 2 * 2  # not its neighbour, which in a sorted file is its duplicate
                opposite -= 2 * length * (opposite >= end)
                mutually_unlike += count_bits(work[at + 1] ^ work[opposite + 1]) > ALIKE
                if wanted:
                    place = (work[at] * 40503 >> 4) & mask  # open addressing
                    while met[place] >= 0 and met[place] != work[at]:
                        place = (place + 1) & mask
                    if met[place] < 0:
                        met[place], votes[place], places[met_count] = work[at], _VOTE_OF_A_BIT * (32 - distance), place
                        met_count += 1
                    votes[place] += vote
            holders[arrival, key], unrelated[arrival, key] = (
                count,
                count * min(unlike, mutually_unlike) / max(length, 1),
            )
            work[end], work[end + 1], work[end + 2] = numbers[arrival], signatures[arrival], count + 1
            spans[_FIRST, slot], spans[_COUNT, slot] = max(begin, end + 2 - 2 * KEPT), end + 2
        taken = 0
        for index in range(met_count - 1, -1, -1):  # backwards, so that the latest win ties
            place = places[index]
            number, vote = met[place], votes[place]
            met[place] = -1
            if taken == wanted and vote <= best[arrival, wanted - 1]:
                continue
            at = min(taken, wanted - 1)
            taken = at + 1
            while at and best[arrival, at - 1] < vote:
                best[arrival, at], found[arrival, at] = best[arrival, at - 1], found[arrival, at - 1]
                at -= 1
            best[arrival, at], found[arrival, at] = vote, number
