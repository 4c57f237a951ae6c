"""Pairing the words of two mentions, across fields and despite typing errors and abbreviations."""

from stream_er.matching.comparing.strings import common_prefix, count_bits, edit_distance
from stream_er.matching.frozen.rows import DIGITS, EMAIL, LIST, PERSON, QUARTERS, ROW_BYTES, SHARED, TEXT, Array
from stream_er.runtime.jit import routine, signed

_ELSEWHERE = 0.9  # how much of a match is left when it is in another field
_INEXACT_BITS = 2.0  # a near match is so much likelier by chance than an exact one
_MOST_TRIES = 900


@routine
def align_words(
    rows: Array, text: Array, left: int, right: int, kinds: Array, out: Array, words: Array, places: Array
) -> None:
    """Finds each word's best match in the other mention. For the row that lies n after its profile's start,
    `out[side, n, 0]` gets its similarity and `out[side, n, 1]` the bits of evidence. `words` is scratch space."""
    left_rows, right_rows = rows[left].start, rows[right].start
    listed, ignored = 0, False
    for j in range(1, right_rows):
        out[1, j, 0] = out[1, j, 1] = 0.0
        if rows[right + j].words:
            ignored = rows[right + j].flags & SHARED != 0
        elif not ignored:
            words[0, listed], words[1, listed] = rows[right + j].hash, j
            listed += 1
    unmatched = 0
    for i in range(1, left_rows):
        out[0, i, 0] = out[0, i, 1] = 0.0
        one = rows[left + i]
        if one.words:
            ignored = one.flags & SHARED != 0
        if one.words or ignored:
            continue
        wanted = one.hash
        for at in range(listed):
            if words[0, at] == wanted:
                j = words[1, at]
                other = rows[right + j]
                similarity = 1.0 if one.field == other.field else _ELSEWHERE
                bits = min(one.rarity, other.rarity) / QUARTERS
                out[0, i, 0], out[0, i, 1] = max(out[0, i, 0], similarity), bits
                out[1, j, 0], out[1, j, 1] = max(out[1, j, 0], similarity), bits
        if out[0, i, 0] == 0 and (kinds[one.field] <= LIST or kinds[one.field] == EMAIL):
            words[2, unmatched] = i
            unmatched += 1
    for at in range(listed):
        j = words[1, at]
        other = rows[right + j]
        kind = kinds[other.field]
        if out[1, j, 0] or not (kind <= LIST or kind == EMAIL) or (kind == LIST and unmatched * listed > _MOST_TRIES):
            continue
        other_at = right * ROW_BYTES + other.start
        for index in range(unmatched):
            i = words[2, index]
            one = rows[left + i]
            same_field = one.field == other.field
            if not (same_field or max(kind, kinds[one.field]) <= TEXT):
                continue
            one_at = left * ROW_BYTES + one.start
            one_length, other_length = signed(one.length), signed(other.length)
            shorter, longer = min(one_length, other_length), max(one_length, other_length)
            digits = (one.flags | other.flags) & DIGITS
            allowed = 0 if longer < 4 else 1 if longer < 6 or digits else 2 if longer < 11 else 3
            similarity = 0.0
            if longer - shorter <= allowed and count_bits((one.sketch ^ other.sketch) & 0xFFFFFFFF) <= 2 * allowed:
                distance = edit_distance(text, one_at, one_length, other_at, other_length, places)
                if distance <= allowed:
                    similarity = (1 - distance**1.5 / longer) * (0.6 if digits else 1.0)
            if similarity == 0 and not digits and (one.sketch & other.sketch) in (one.sketch, other.sketch):
                if common_prefix(text, one_at, other_at, shorter) == shorter:  # an abbreviation or an initial
                    similarity = 0.75 if shorter >= 3 or kind == PERSON else 0.4 * same_field
                elif shorter >= 4:  # the end of two words that were run together
                    one_end, other_end = one_at + one_length - shorter, other_at + other_length - shorter
                    similarity = 0.7 * (common_prefix(text, one_end, other_end, shorter) == shorter)
            if similarity:
                similarity *= 1.0 if same_field else _ELSEWHERE
                bits = similarity * min(min(one.rarity, other.rarity) / QUARTERS - _INEXACT_BITS, 3.0 * shorter)
                if similarity > out[0, i, 0]:
                    out[0, i, 0], out[0, i, 1] = similarity, max(bits, 0.0)
                if similarity > out[1, j, 0]:
                    out[1, j, 0], out[1, j, 1] = similarity, max(bits, 0.0)
