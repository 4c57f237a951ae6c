"""A map from 64-bit keys to byte strings in two arrays. A dict would cost several cache misses for each lookup.

The log holds the records in the order of their writing: a key, a size and the bytes, padded to whole words. The index
finds a key's latest record by open addressing.
"""

import numpy as np

from stream_er.runtime.jit import kernel, routine
from stream_er.store.spans import Bytes, Integers, Spans, copy_into

UNKNOWN = -1
"""Where the span of a key that is not held begins and ends."""

_HEAD = 2
_TAG_BITS = 16  # of the key's hash, kept beside a record's place so that a collision seldom reads the log
_TAG = (1 << _TAG_BITS) - 1
_END, _SLOTS_USED, _LIVE_WORDS, _LIVE_RECORDS = range(4)
_FIRST = 1  # so that no slot in use is 0
_HEADROOM = 1.5
_LEAST_WORDS = 2048


class Arena:
    def __init__(self) -> None:
        self._arrays = _allocate(0, 0)

    @property
    def size_bytes(self) -> int:
        log, _, index, _ = self._arrays
        return log.nbytes + index.nbytes

    def find(self, keys: Integers) -> tuple[Spans, int]:
        """The keys' values, which hold until the next `put`, and how many are UNKNOWN."""
        log, data, index, _ = self._arrays
        spans = Spans(data, np.empty(len(keys), np.int64), np.empty(len(keys), np.int64))
        return spans, _find(log, index, keys, spans.begins, spans.ends)

    def put(self, keys: Integers, values: Spans) -> None:
        while words := _put(*self._arrays, keys, *values):
            self._make_room(words, len(keys))

    def forget(self, keys: Integers) -> None:
        log, _, index, counts = self._arrays
        _forget(log, index, counts, keys)

    def shrink(self, share: float) -> None:
        """Gives up this share of its room. The records that were written longest ago make way."""
        log, _, _, counts = self._arrays
        self._move(max(0, int(counts[_LIVE_WORDS] - (1 - share) * len(log) / _HEADROOM)), 0, 0)

    def _make_room(self, words: int, records: int) -> None:
        """In place if that frees enough, as new memory costs a fault for each page."""
        log, _, index, counts = self._arrays
        if 1.25 * (counts[_LIVE_WORDS] + words) < len(log) and 2 * (counts[_LIVE_RECORDS] + records) < len(index):
            _copy_live(log[_FIRST : counts[_END]], log, index, counts)
        else:
            self._move(0, words, records)

    def _move(self, dropped_words: int, more_words: int, more_records: int) -> None:
        """Takes the live records to new arrays."""
        old_log, _, _, old_counts = self._arrays
        first, words, records = _skip(old_log, old_counts, dropped_words)
        log, _, index, counts = arrays = _allocate(words + more_words, records + more_records)
        _copy_live(old_log[first : old_counts[_END]], log, index, counts)
        self._arrays = arrays


def _allocate(words: int, records: int) -> tuple[Integers, Bytes, Integers, Integers]:
    log = np.empty(int(_HEADROOM * words) + _LEAST_WORDS, np.int64)
    index = np.zeros(1 << (int(2.5 * records) + 128).bit_length(), np.int64)
    return log, log.view(np.uint8), index, np.array([_FIRST, 0, 0, 0], np.int64)


@routine
def _words(size: int) -> int:
    """A dead record's size is stored as its complement."""
    return _HEAD + (max(size, ~size) + 7 >> 3)


@routine
def _probe(log: Integers, index: Integers, key: int) -> tuple[int, int]:
    """The slot that has the key, or else the empty one that it would take; and the key's tag."""
    mixed = (key ^ key >> 32) * 0x2545F4914F6CDD1D
    mask, tag = len(index) - 1, mixed >> 16 & _TAG
    slot = mixed >> 32 & mask
    while index[slot] and not (index[slot] & _TAG == tag and log[index[slot] >> _TAG_BITS] == key):
        slot = slot + 1 & mask
    return slot, tag


@kernel
def _find(log: Integers, index: Integers, keys: Integers, begins: Integers, ends: Integers) -> int:
    unknown = 0
    for n in range(len(keys)):
        place = index[_probe(log, index, keys[n])[0]] >> _TAG_BITS
        if place and log[place + 1] >= 0:
            begins[n] = 8 * (place + _HEAD)
            ends[n] = begins[n] + log[place + 1]
        else:
            begins[n] = ends[n] = UNKNOWN
            unknown += 1
    return unknown


@routine
def _kill(log: Integers, counts: Integers, place: int) -> None:
    if place and log[place + 1] >= 0:
        counts[_LIVE_WORDS] -= _words(log[place + 1])
        counts[_LIVE_RECORDS] -= 1
        log[place + 1] = ~log[place + 1]


@routine
def _open_record(log: Integers, index: Integers, counts: Integers, key: int, size: int) -> int:
    """Returns the place of its value, which is yet to be written. One of the same size is written over."""
    slot, tag = _probe(log, index, key)
    place = index[slot] >> _TAG_BITS
    if place and log[place + 1] == size:
        return int(place + _HEAD)
    _kill(log, counts, place)
    place = counts[_END]
    counts[_SLOTS_USED] += index[slot] == 0
    log[place], log[place + 1], index[slot] = key, size, place << _TAG_BITS | tag
    counts[_END] += _words(size)
    counts[_LIVE_WORDS] += _words(size)
    counts[_LIVE_RECORDS] += 1
    return int(place + _HEAD)


@kernel
def _put(
    log: Integers, log_bytes: Bytes, index: Integers, counts: Integers,
    keys: Integers, data: Bytes, begins: Integers, ends: Integers,
) -> int:  # fmt: skip
    """Writes all and returns 0, or else nothing, and returns the words that it needs."""
    words = 0
    for n in range(len(keys)):
        words += _words(ends[n] - begins[n])
    if counts[_END] + words > len(log) or 5 * (counts[_SLOTS_USED] + len(keys)) > 3 * len(index):
        return words
    for n in range(len(keys)):
        place = _open_record(log, index, counts, keys[n], ends[n] - begins[n])
        copy_into(log_bytes[8 * place :], data[begins[n] : ends[n]])
    return 0


@kernel
def _forget(log: Integers, index: Integers, counts: Integers, keys: Integers) -> None:
    for key in keys:
        _kill(log, counts, index[_probe(log, index, key)[0]] >> _TAG_BITS)


@kernel
def _skip(log: Integers, counts: Integers, wanted: int) -> tuple[int, int, int]:
    """The place after the first live records that have so many words, and the words and records left."""
    place, words, records = _FIRST, counts[_LIVE_WORDS], counts[_LIVE_RECORDS]
    while words and counts[_LIVE_WORDS] - words < wanted:
        if log[place + 1] >= 0:
            words -= _words(log[place + 1])
            records -= 1
        place += _words(log[place + 1])
    return place, words, records


@kernel
def _copy_live(old: Integers, log: Integers, index: Integers, counts: Integers) -> None:
    """Starts the log afresh. `old` may be a part of it."""
    for slot in range(len(index)):
        index[slot] = 0
    counts[_END], counts[_SLOTS_USED], counts[_LIVE_WORDS], counts[_LIVE_RECORDS] = _FIRST, 0, 0, 0
    place = 0
    while place < len(old):
        end = place + _words(old[place + 1])
        if old[place + 1] >= 0:
            copy_into(log[_open_record(log, index, counts, old[place], old[place + 1]) :], old[place + _HEAD : end])
        place = end
