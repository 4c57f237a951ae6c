"""Building packed profiles from canonical values."""

from math import log2, sqrt
from struct import Struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stream_er.matching.frozen.canonical import Canonical
from stream_er.matching.frozen.rows import (
    COORDINATES,
    DIGITS,
    EMAIL,
    IDENTIFIER,
    QUARTERS,
    REPEAT,
    ROW,
    ROW_BYTES,
    SHARED,
    UNIQUE,
    Array,
    Profiles,
)
from stream_er.matching.frozen.vocabulary import Counts
from stream_er.runtime.jit import kernel, routine, signed

END_OF_MENTION = (-1).to_bytes(4, "little", signed=True)
SHARED_BY = 5
"""An e-mail address, phone number or identifier that this many entities hold identifies none of them."""

_HEAD = Struct("<iiiii")
_HEAD_LENGTH = 5
_SPACE = 32
_FNV_START, _FNV_PRIME, _HASH_MASK = 0x811C9DC5, 0x01000193, 0xFFFFFFFF
_UNIQUE_LENGTH = 8  # shorter identifiers, such as postcodes, are shared by design
_FEW = 20.0  # added to a sample's size, so that nothing in a tiny one is taken for universal
_WORD_BITS = 12.0  # what an unseen word is worth at least, if it is long enough
_CODE_BITS, _PHRASE_BITS = 8.0, 10.0  # and how much more an unseen code or a value of several words may be worth


class Built(NamedTuple):
    profiles: Profiles
    seen: NDArray[np.float64]
    """For each row, how many mentions of the sample held it."""


def encode(field: int, value: Canonical) -> bytes:
    """A value as the kernel reads it: 32-bit numbers, of which the last are its characters."""
    if not value.words:
        return b""
    text = " ".join(value.words) + " "
    head = _HEAD.pack(field, len(value.words), len(text), value.magnitude, value.longitude)
    return head + text.encode("utf-32-le", "replace")


def build_profiles(encoded: bytes, mentions: int, kinds: Array, counts: Counts) -> Built:
    """`encoded` is each mention's values in the order of the fields, then END_OF_MENTION."""
    codes = np.frombuffer(encoded, np.int32)
    room = len(codes) * 9 // 16 + 2 * mentions  # a word takes two codes at least, and a row and a byte
    rows, starts, seen = np.zeros(room, ROW), np.zeros(mentions + 1, np.int64), np.zeros(room)
    _write_rows(codes, kinds, rows, rows.view(np.uint8), starts)
    _weigh_rows(rows, rows.view(np.uint8), starts, kinds, seen, np.zeros(64), *counts)
    return Built(Profiles(rows[: starts[-1]], starts), seen)


@routine
def mix(value: int) -> int:
    """Spreads a number over 64 bits (the finaliser of SplitMix64)."""
    bits = np.uint64(value)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return signed(bits ^ (bits >> np.uint64(31)))


@kernel
def _write_rows(codes: Array, kinds: Array, rows: Array, text: Array, starts: Array) -> None:
    at = 0
    for mention in range(len(starts) - 1):
        first, count, ahead = starts[mention], 1, at
        while codes[ahead] >= 0:
            count += 1 + codes[ahead + 1]
            ahead += _HEAD_LENGTH + codes[ahead + 2]
        rows[first].start = count
        origin, written, row = first * ROW_BYTES, count * ROW_BYTES, first + 1
        while codes[at] >= 0:
            value = rows[row]
            value.field, value.words, value.sketch, value.start = codes[at], codes[at + 1], codes[at + 3], written
            value_hash, word_hash, letters, length, flags = _FNV_START, _FNV_START, 0, 0, 0
            for index in range(at + _HEAD_LENGTH, at + _HEAD_LENGTH + codes[at + 2]):
                code = codes[index]
                if code != _SPACE:
                    value_hash = ((value_hash ^ code) * _FNV_PRIME) & _HASH_MASK
                    word_hash = ((word_hash ^ code) * _FNV_PRIME) & _HASH_MASK
                    letters |= 1 << (code & 31)
                    flags |= DIGITS * (48 <= code <= 57)
                    text[origin + written] = code if code < 128 else 128 | ((code ^ (code >> 7)) & 127)
                    written += 1
                    length += 1
                    continue
                row += 1
                for earlier in range(first + 1, row):
                    flags |= REPEAT * (rows[earlier].hash == word_hash and rows[earlier].words == 0)
                word = rows[row]
                word.hash, word.field, word.flags = word_hash, value.field, flags
                word.start, word.length = written - length, length
                word.sketch = codes[at + 4] if kinds[value.field] == COORDINATES else letters
                word_hash, letters, length, flags = _FNV_START, 0, 0, 0
            value.hash, value.length = value_hash, written - value.start
            row += 1
            at += _HEAD_LENGTH + codes[at + 2]
        at += 1
        starts[mention + 1] = first + (written + ROW_BYTES - 1) // ROW_BYTES


@kernel
def _weigh_rows(
    rows: Array, text: Array, starts: Array, kinds: Array, seen: Array, sums: Array,
    hashes: Array, mentions: Array, entities: Array, all_mentions: float, all_entities: float,
) -> None:  # fmt: skip
    """Gives each row its rarity, and each profile a SimHash signature (Charikar, 2002) of its words."""
    most_bits = max(_WORD_BITS, log2(2 * all_entities + 1))
    trust = log2(1 + all_mentions / 500)  # to be unseen in a large sample is to be rare, however short
    for mention in range(len(starts) - 1):
        first = starts[mention]
        phrase_bits = 0.0
        for index in range(first + rows[first].start - 1, first, -1):  # backwards: a value after its words
            row = rows[index]
            is_code = EMAIL <= kinds[row.field] <= IDENTIFIER and (row.words > 0 or kinds[row.field] != EMAIL)
            row.flags |= UNIQUE * (
                is_code and row.words > 0 and (kinds[row.field] < IDENTIFIER or row.length >= _UNIQUE_LENGTH)
            )
            low, high = 0, len(hashes) - 1
            while low < high:
                middle = (low + high) >> 1
                low, high = (middle + 1, high) if hashes[middle] < row.hash else (low, middle)
            holders = 0.0
            if hashes[low] == row.hash:
                seen[index], holders = mentions[low], entities[low]
            if holders > 1.5:
                bits = log2((all_entities + _FEW) / (holders - 1))
                if row.flags & UNIQUE and holders >= SHARED_BY:
                    row.flags |= SHARED
            elif row.words:
                bits = min(phrase_bits, most_bits + _PHRASE_BITS)
            else:
                per_character = 2.8 if row.flags & DIGITS or text[first * ROW_BYTES + row.start] > 127 else 1.9
                bits = min(per_character * row.length + trust, most_bits + is_code * _CODE_BITS)
            row.rarity = max(1, int(QUARTERS * bits + 0.5))
            phrase_bits = 0.0 if row.words else phrase_bits + bits
        scale = 1.0
        for index in range(first + 1, first + rows[first].start):
            row = rows[index]
            if row.words:
                # The signature must tell whether those who share a phone number are alike in all else.
                scale = (0.4 if row.flags & UNIQUE else 1.0) / sqrt(max(row.words, 3))
            elif not row.flags & REPEAT:
                pattern, weight = mix(signed(row.hash)), scale * min(row.rarity, QUARTERS * _WORD_BITS)
                for bit in range(64):
                    sums[bit] += weight if pattern >> bit & 1 else -weight
        signature = 0
        for bit in range(64):
            signature |= (sums[bit] > 0) << bit
            sums[bit] = 0.0
        rows[first].hash, rows[first].sketch = signature & _HASH_MASK, signature >> 32
