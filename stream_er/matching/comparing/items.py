"""The level at which two single values agree: names, codes, phone numbers, dates, numbers and points."""

from functools import cache
from math import cos, hypot, log, radians

import numpy as np

from stream_er.matching import priors
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.comparing.profiles import find, text_hash
from stream_er.matching.comparing.strings import common_prefix, edit_distance, jaro_winkler
from stream_er.matching.priors import ABSENT, CLASH, CLOSE, DIFFERENT, EQUAL, FAINT, HALF, NEAR
from stream_er.runtime.jit import kernel, routine, signed
from stream_er.values.contacts import SUBSCRIBER_DIGITS
from stream_er.values.people import FEMALE, MALE, nickname_pairs
from stream_er.values.value_readers import DEGREE, LOG_SCALE, MONTH, YEAR

_KILOMETRES = 111.2 / DEGREE
_SHORT, _LONG = 4, 7
"""A shorter text is another with one edit, and a text this long is still itself with two."""
_LONGEST_PREFIX = 3
"""Of a country code or a trunk prefix."""
_SOUNDS = np.zeros(128, np.int64)
"""Consonants that transliterations and listeners confuse have one number. Vowels, h, w and y have none."""
for _number, _letters in enumerate(("bpfv", "cgjkqsxz", "dt", "l", "mn", "r"), 1):
    _SOUNDS[list(_letters.encode())] = _number


@cache
def nickname_keys() -> Array:
    return np.unique([_pair_key.py_func(text_hash(name), text_hash(short)) for name, short in nickname_pairs()])  # type: ignore[attr-defined]


@kernel
def _pair_key(one: int, other: int) -> int:
    return min(one, other) << 31 ^ max(one, other)


@routine
def same_text(rows: Array, text: Array, one: int, one_at: int, other: int, other_at: int) -> bool:
    length = signed(rows[one].length)
    if rows[one].hash != rows[other].hash or length != rows[other].length:
        return False
    return common_prefix(text, one_at, other_at, length) == length


@routine
def name_level(
    rows: Array, text: Array, one: int, left: int, other: int, right: int, is_given: bool, nicknames: Array,
    places: Array,
) -> int:  # fmt: skip
    """`left` and `right` are where the characters of the two rows' profiles start."""
    known, also_known = rows[one].sketch, rows[other].sketch
    two_scripts = rows[one].words != rows[other].words
    if two_scripts:
        one, other = one + signed(rows[one].words), other + signed(rows[other].words)
    one_at, other_at = left + signed(rows[one].start), right + signed(rows[other].start)
    one_length, other_length = signed(rows[one].length), signed(rows[other].length)
    shorter, longer = min(one_length, other_length), max(one_length, other_length)
    prefix = common_prefix(text, one_at, other_at, shorter)
    is_initial = shorter == 1 and text[one_at] < len(_SOUNDS)
    if prefix == longer:
        return NEAR if is_initial else CLOSE if two_scripts else EQUAL
    if is_initial and prefix < shorter:
        return DIFFERENT
    if prefix == shorter and (is_initial or rows[one].words):
        return NEAR
    if rows[one].words:  # both are in a script that is kept, where one character says more
        return _by_edits(text, one_at, one_length, other_at, other_length, places)
    if is_given and find(nicknames, _pair_key(signed(rows[one].hash), signed(rows[other].hash))) >= 0:
        return CLOSE
    two_names = is_given and known != 0 and also_known != 0
    if two_names and not known & also_known & (MALE | FEMALE):
        return CLASH
    edits = edit_distance(text, one_at, one_length, other_at, other_length, places)
    sounds_alike = edits <= longer // 2 + two_scripts and _sound(text, one_at, one_length) == _sound(
        text, other_at, other_length
    )
    if edits == 1 and longer >= _SHORT - (not two_names) and (sounds_alike or not two_names):
        return CLOSE
    if two_names:
        return HALF if prefix == shorter or (sounds_alike and longer >= _LONG - 1) else CLASH - (edits == 1)
    if edits == 2 and longer >= _LONG + 1:
        return CLOSE
    if prefix == shorter or sounds_alike or (edits == 2 and longer > _SHORT):
        return HALF
    if jaro_winkler(text, one_at, one_length, other_at, other_length, places) >= priors.ALIKE_SPELLING:
        return HALF
    return ABSENT if two_scripts else DIFFERENT  # no one way to romanise a name is right


@routine
def is_misspelling(rows: Array, text: Array, one: int, left: int, other: int, right: int, places: Array) -> bool:
    """A quick test that two names pass if they are equal or close, and that most others fail."""
    if rows[one].words or rows[other].words:
        return True
    one_at, other_at = left + signed(rows[one].start), right + signed(rows[other].start)
    if text[one_at] != text[other_at] and min(rows[one].length, rows[other].length) < _LONG:
        one_end, other_end = one_at + signed(rows[one].length), other_at + signed(rows[other].length)
        if text[one_end - 1] != text[other_end - 1]:
            return False
    return edit_distance(text, one_at, signed(rows[one].length), other_at, signed(rows[other].length), places) <= 2


@routine
def _sound(text: Array, at: int, length: int) -> int:
    code = last = 0
    for index in range(at, at + length):
        sound = _SOUNDS[text[index]] if text[index] < len(_SOUNDS) else 0
        if sound and sound != last:
            code = code * 8 + sound
        last = sound
    return code


@routine
def _by_edits(text: Array, one_at: int, one_length: int, other_at: int, other_length: int, places: Array) -> int:
    shorter = min(one_length, other_length)
    if shorter < _SHORT - 1 or abs(one_length - other_length) > 2:
        return DIFFERENT
    edits = edit_distance(text, one_at, one_length, other_at, other_length, places)
    if edits <= 1 and max(one_length, other_length) >= _SHORT:
        return CLOSE
    return HALF if edits == 2 and shorter >= _LONG - 1 else DIFFERENT


@routine
def item_level(
    rows: Array, text: Array, one: int, left: int, other: int, right: int, method: int, places: Array
) -> float:
    one_at, other_at = left + signed(rows[one].start), right + signed(rows[other].start)
    one_length, other_length = signed(rows[one].length), signed(rows[other].length)
    size, other_size = signed(rows[one].sketch), signed(rows[other].sketch)
    if method == priors.POINT:
        east = (1.0 * rows[one + 1].sketch - rows[other + 1].sketch) * cos(radians((size + other_size) / 2 / DEGREE))
        steps = log(hypot(1.0 * size - other_size, east) * _KILOMETRES / priors.NEAREST_KM + 1e-9) / log(priors.FARTHER)
        return min(max(steps + 0.5, 0.0), 1.0 * DIFFERENT)
    if method == priors.PHONE and size and other_size and size != other_size:
        return DIFFERENT
    if same_text(rows, text, one, one_at, other, other_at):
        return EQUAL
    if method == priors.EXACTLY:
        return DIFFERENT
    if method == priors.NUMBER:
        gap = abs(size - other_size) / LOG_SCALE if size and other_size else np.inf
        return (
            CLOSE
            + (gap > priors.NEARBY_NUMBERS[0])
            + (gap > priors.NEARBY_NUMBERS[1])
            + 2 * (gap > priors.NEARBY_NUMBERS[2])
        )
    shorter, longer = min(one_length, other_length), max(one_length, other_length)
    same_end = common_prefix(text, one_at + one_length - shorter, other_at + other_length - shorter, shorter) == shorter
    if method == priors.PHONE:
        if same_end and shorter >= SUBSCRIBER_DIGITS:
            return EQUAL if shorter > SUBSCRIBER_DIGITS and longer - shorter <= _LONGEST_PREFIX else NEAR
        if rows[one].hash == rows[other].hash:  # another area code is another phone
            return DIFFERENT
    typed = _by_edits(text, one_at, one_length, other_at, other_length, places)
    if method == priors.DATE:
        return _date_level(size, other_size, typed) if size and other_size else typed
    if typed != CLOSE and shorter > _SHORT and (same_end or common_prefix(text, one_at, other_at, shorter) == shorter):
        return NEAR if method == priors.CODE else typed
    return typed


@routine
def _date_level(one: int, other: int, typed: int) -> int:
    years = abs(one // YEAR - other // YEAR)
    month, day, other_month, other_day = one % YEAR // MONTH, one % MONTH, other % YEAR // MONTH, other % MONTH
    if day and other_day:
        if typed == CLOSE or (not years and month == other_day and day == other_month):
            return CLOSE
        if (not years) + (month == other_month) + (day == other_day) == 2:
            return HALF
    elif not years and (month == other_month or not month or not other_month):
        return NEAR
    return FAINT if years <= priors.NEARBY_YEARS else DIFFERENT if years < priors.GENERATION else CLASH
