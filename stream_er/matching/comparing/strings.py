"""Compiled comparisons of two stretches of one array of characters. Each looks at the first 62 of either at most.

The inexact ones tell characters apart by their low byte.
"""

from stream_er.matching.comparing.profile_rows import Array
from stream_er.runtime.jit import kernel, routine

LONGEST = 62


@routine
def count_bits(bits: int) -> int:
    count = 0
    while bits:  # the compiler makes one instruction of this loop
        bits &= bits - 1
        count += 1
    return count


@kernel
def edit_distance(text: Array, left: int, left_length: int, right: int, right_length: int, places: Array) -> int:
    """Levenshtein distance where swapping two neighbours is one edit, by Hyyrö's bit vectors (2003).

    `places` is 256 zeros of scratch space, and is left so.
    """
    left_length = min(left_length, LONGEST)
    for at in range(left_length):
        places[text[left + at] & 255] |= 1 << at
    used = (1 << left_length) - 1
    last = 1 << (left_length - 1)
    rises, falls, diagonal, before = used, 0, 0, 0
    distance = left_length
    for at in range(min(right_length, LONGEST)):
        equal = places[text[right + at] & 255]
        swapped = ((~diagonal & equal) << 1) & before
        diagonal = (((equal & rises) + rises) ^ rises) | equal | falls | swapped
        more = falls | ~(diagonal | rises)
        less = diagonal & rises
        distance += ((more & last) != 0) - ((less & last) != 0)
        more = (more << 1) | 1
        rises = ((less << 1) | ~(diagonal | more)) & used
        falls = more & diagonal
        before = equal
    for at in range(left_length):
        places[text[left + at] & 255] = 0
    return distance


@kernel
def jaro(text: Array, left: int, left_length: int, right: int, right_length: int, places: Array) -> float:
    left_length, right_length = min(left_length, LONGEST), min(right_length, LONGEST)
    for at in range(right_length):
        places[text[right + at] & 255] |= 1 << at
    reach = max(max(left_length, right_length) // 2 - 1, 0)
    left_matched = right_matched = 0
    for at in range(left_length):
        window = ((1 << min(at + reach + 1, LONGEST)) - 1) & (-1 << max(at - reach, 0))
        free = places[text[left + at] & 255] & window & ~right_matched
        right_matched |= free & -free
        left_matched |= (free != 0) << at
    matches = count_bits(left_matched)
    misplaced = 0
    for at in range(left_length):
        if left_matched >> at & 1:
            first = right_matched & -right_matched
            misplaced += (places[text[left + at] & 255] & first) == 0
            right_matched ^= first
    for at in range(right_length):
        places[text[right + at] & 255] = 0
    if matches == 0:
        return 0.0
    return float(matches / left_length + matches / right_length + 1 - (misplaced // 2) / matches) / 3


@kernel
def jaro_winkler(text: Array, left: int, left_length: int, right: int, right_length: int, places: Array) -> float:
    plain = jaro(text, left, left_length, right, right_length, places)
    prefix = common_prefix(text, left, right, min(left_length, right_length, 4))
    return plain + (plain > 0.7) * 0.1 * prefix * (1 - plain)


@routine
def common_prefix(text: Array, left: int, right: int, limit: int) -> int:
    length = 0
    while length < limit and text[left + length] == text[right + length]:
        length += 1
    return length
