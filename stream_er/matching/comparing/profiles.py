"""Building packed profiles from values."""

from math import exp, log, sqrt
from struct import Struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_er.matching.comparing.profile_rows import (
    DIGITS,
    ECHO,
    EIGHTHS,
    EXTRA,
    REPEAT,
    ROW,
    ROW_CHARACTERS,
    SHARED,
    UNIQUE,
    WORD,
    Array,
    Profiles,
)
from stream_er.matching.priors import (
    FAMILY_NAME,
    FEWEST_ENTITIES,
    FURTHER_WORDS,
    KINDS,
    KNOWN_NAME,
    PER_DIGIT,
    PER_LETTER,
    PHONE,
    PHRASE,
    POINT,
    SHARED_BY,
    UNSEEN_HOLDERS,
    WHOLE_VALUE,
    WORD_SET,
)
from stream_er.matching.scoring.vocabulary import Counts
from stream_er.runtime.jit import kernel, routine, signed
from stream_er.values.contacts import SUBSCRIBER_DIGITS
from stream_er.values.value_readers import Value

SLOT = np.dtype(
    [
        ("method", np.int64),
        ("realm", np.int64),  # words are looked for in the slots that share a bit of this
        ("comparison", np.int64),  # its first column among the comparisons
        ("further", np.int64),  # how many more it has: the numbers, and then the addition
        ("unique_from", np.int64),  # the length from which a value ought to belong to one entity
        ("unseen", np.float64),
        ("reach", np.float64),
    ]
)
END_OF_MENTION = b"\xff\xff"
MAX_CODES = 6_000
"""Of a mention's encoded values. With this many at most, a profile's characters have 16-bit addresses."""

_HEAD = Struct("<HHHii")
_SLOT, _WORDS, _LENGTH, _MAGNITUDE, _LONGITUDE, _HEAD_LENGTH = 0, 1, 2, 3, 5, 7
_END, _SPACE, _ZERO, _NINE, _LAST_ASCII = 0xFFFF, *b" 09\x7f"
_FNV_START, _FNV_PRIME, _HASH_MASK = 0x811C9DC5, 0x01000193, 0xFFFFFFFF
_MISSED, _HARDLY_REPEATED = 2, 10
_SHORTEST_REPEAT = 3
_SIGNATURE_BITS = 64
_SAY_OF_AN_ID, _SAY_OF_A_NAME, _RAREST_WORD, _FEW_WORDS = 0.4, 2.5, 8 * EIGHTHS, 3


class Built(NamedTuple):
    profiles: Profiles
    seen: NDArray[np.float64]
    """For each row, how many mentions of the sample held it."""


def encode(slot: int, value: Value) -> bytes:
    """A value as the kernel reads it: 16-bit numbers, of which the last are its characters."""
    kind, parts, magnitude, longitude, romanised = value
    method = KINDS[kind].method
    if romanised or method == POINT:
        parts = [*parts, romanised]
    text = (" ".join(parts) + " ").encode("utf-16-le", "replace")
    following = len(parts) - (method < PHRASE)
    return _HEAD.pack(slot, following, len(text) // 2, magnitude, longitude) + text


def build_profiles(encoded: bytes, mentions: int, slots: Array, counts: Counts) -> Built:
    """`encoded` is each mention's values, then END_OF_MENTION."""
    codes = np.frombuffer(encoded, np.uint16)
    room = len(codes) * 5 // 8 + 2 * mentions  # a word takes two codes at least, and gives a row and a character
    rows, starts, seen = np.zeros(room, ROW), np.zeros(mentions + 1, np.int64), np.zeros(room)
    text = rows.view(np.uint16)
    _write_rows(codes, slots, rows, text, starts)
    _weigh_rows(rows, text, starts, slots, seen, *counts)
    _sign(rows, starts, slots, np.zeros(_SIGNATURE_BITS))
    return Built(Profiles(rows[: starts[-1]], starts), seen)


def vocabulary_keys(rows: Array) -> Array:
    """What each row is counted under. A word of a title and a town of that name are counted apart."""
    return np.asarray((rows["hash"].astype(np.int64) + rows["slot"].astype(np.int64) * _FNV_PRIME) & _HASH_MASK)


def text_hash(text: str) -> int:
    """As a row of that text has it."""
    value = _FNV_START
    for code in memoryview(text.encode("utf-16-le")).cast("H"):
        value = ((value ^ code) * _FNV_PRIME) & _HASH_MASK
    return value


@routine
def mix(value: int) -> int:
    """Spreads a number over 64 bits (the finaliser of SplitMix64)."""
    bits = np.uint64(value)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return signed(bits ^ (bits >> np.uint64(31)))


@routine
def find(ordered: Array, wanted: int) -> int:
    """Its place, or -1."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if ordered[middle] < wanted else (low, middle)
    return low if low < len(ordered) and ordered[low] == wanted else -1


@routine
def _hash(text: Array, start: int, end: int) -> int:
    value = _FNV_START
    for at in range(start, end):
        value = ((value ^ text[at]) * _FNV_PRIME) & _HASH_MASK
    return value


@kernel
def _write_rows(codes: Array, slots: Array, rows: Array, text: Array, starts: Array) -> None:
    at = 0
    for mention in range(len(starts) - 1):
        first, count, ahead = starts[mention], 1, at
        while codes[ahead] != _END:
            count += 1 + signed(codes[ahead + _WORDS])
            ahead += _HEAD_LENGTH + signed(codes[ahead + _LENGTH])
        origin, written, row = first * ROW_CHARACTERS, count * ROW_CHARACTERS, first + 1
        while codes[at] != _END:
            value, method = rows[row], slots[codes[at + _SLOT]].method
            value.slot, value.words, value.start = codes[at + _SLOT], codes[at + _WORDS], written
            head, end = row, at + _HEAD_LENGTH + signed(codes[at + _LENGTH])
            row += method >= PHRASE
            letters = length = flags = 0
            for index in range(at + _HEAD_LENGTH, end):
                code = signed(codes[index])
                if code != _SPACE:
                    is_digit = _ZERO <= code <= _NINE
                    letters |= (not is_digit) << (code & 31)
                    flags |= DIGITS * is_digit
                    text[origin + written] = code
                    written += 1
                    length += 1
                    continue
                word = rows[row]
                word.slot, word.start, word.length, word.sketch = value.slot, written - length, length, letters
                # With or without its area code, a phone number is found and counted by its end.
                hashed = min(length, SUBSCRIBER_DIGITS) if method == PHONE else length
                word.hash = _hash(text, origin + written - hashed, origin + written)
                word.flags = flags | (EXTRA if method < PHRASE and row > head else WORD)
                for earlier in range(first + 1, head if method < PHRASE else row):
                    if rows[earlier].hash == word.hash and rows[earlier].flags & WORD:
                        elsewhere = rows[earlier].slot != word.slot and length >= _SHORTEST_REPEAT
                        elsewhere &= not rows[earlier].flags & REPEAT
                        word.flags |= REPEAT * (elsewhere or method >= PHRASE)
                        before = slots[rows[earlier].slot]
                        word.flags |= ECHO * (
                            min(method, before.method) >= PHRASE and before.realm == slots[word.slot].realm
                        )
                row += 1
                letters = length = flags = 0
            if method >= PHRASE:
                value.length = written - value.start
                value.hash = _hash(text, origin + value.start, origin + written)
            value.sketch = signed(codes[at + _MAGNITUDE]) | signed(codes[at + _MAGNITUDE + 1]) << 16
            if method == POINT:
                rows[head + 1].sketch = signed(codes[at + _LONGITUDE]) | signed(codes[at + _LONGITUDE + 1]) << 16
            at = end
        at += 1
        rows[first].start, rows[first].length = count, (written + ROW_CHARACTERS - 1) // ROW_CHARACTERS
        starts[mention + 1] = first + rows[first].length


@kernel
def _weigh_rows(
    rows: Array, text: Array, starts: Array, slots: Array, seen: Array,
    keys: Array, mentions: Array, entities: Array, filled: Array,
) -> None:  # fmt: skip
    """Gives each row its rarity: by the entities of the sample that hold it, or else by its length."""
    for mention in range(len(starts) - 1):
        first = starts[mention]
        in_words = 0.0
        for index in range(first + rows[first].start - 1, first, -1):  # backwards: a value after its words
            row = rows[index]
            if row.flags & EXTRA:
                continue
            slot, holders, rarest = slots[row.slot], 0.0, log(filled[row.slot] / UNSEEN_HOLDERS + 1)
            place = find(keys, (signed(row.hash) + signed(row.slot) * _FNV_PRIME) & _HASH_MASK)
            if place >= 0:
                seen[index], holders = mentions[place], entities[place]
            if row.length >= slot.unique_from:
                row.flags |= UNIQUE | SHARED * (holders >= SHARED_BY)
            # One holder is the pair's own entity. Of a value that chance hardly repeats, two more may be too.
            holders -= _MISSED * (slot.unseen >= _HARDLY_REPEATED)
            if holders >= 2:  # a tiny sample cannot show that a value of a varied kind is common
                rarity = log((filled[row.slot] + min(exp(slot.unseen), FEWEST_ENTITIES)) / (holders - 1))
            elif not row.flags & WORD:
                rarity = max(FURTHER_WORDS * in_words, max(slot.unseen, rarest) + WHOLE_VALUE)
            else:
                is_dense = row.flags & DIGITS or text[first * ROW_CHARACTERS + row.start] > _LAST_ASCII
                rarity = min((PER_DIGIT if is_dense else PER_LETTER) * (row.length + 1), slot.unseen)
                rarity -= KNOWN_NAME * (slot.method <= FAMILY_NAME and row.sketch != 0)
                rarity = max(rarity, rarest)
            row.rarity = min(max(1, int(EIGHTHS * rarity + 0.5)), 255)
            in_words = (
                in_words + rarity * (not row.flags & REPEAT)
                if row.flags & WORD and PHRASE <= slot.method <= WORD_SET
                else 0.0
            )


@kernel
def _sign(rows: Array, starts: Array, slots: Array, sums: Array) -> None:
    """Gives each profile a SimHash signature (Charikar, 2002) of its words, in which each value has a like say."""
    for mention in range(len(starts) - 1):
        first, words = starts[mention], 1
        for index in range(first + 1, first + rows[first].start):
            row, slot = rows[index], slots[rows[index].slot]
            if not row.flags & WORD:
                words = signed(row.words)
            elif not row.flags & REPEAT:
                # The signature must tell whether those who share a phone number are alike in all else.
                say = _SAY_OF_AN_ID if row.flags & UNIQUE else _SAY_OF_A_NAME if slot.further > 1 else 1.0
                weight = say * min(row.rarity, _RAREST_WORD) / sqrt(max(words * (slot.method >= PHRASE), _FEW_WORDS))
                pattern = mix(signed(row.hash))
                for bit in range(_SIGNATURE_BITS):
                    sums[bit] += weight if pattern >> bit & 1 else -weight
        signature = 0
        for bit in range(_SIGNATURE_BITS):
            signature |= (sums[bit] > 0) << bit
            sums[bit] = 0.0
        rows[first].hash, rows[first].sketch = signature & _HASH_MASK, signature >> 32
