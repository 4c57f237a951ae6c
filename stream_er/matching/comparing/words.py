"""Pairing the words of two mentions, across fields and despite typing errors and abbreviations."""

from stream_er.matching.comparing.items import same_text
from stream_er.matching.comparing.profile_rows import DIGITS, ECHO, EIGHTHS, ROW_CHARACTERS, SHARED, WORD, Array
from stream_er.matching.comparing.strings import common_prefix, count_bits, edit_distance
from stream_er.matching.priors import ABBREVIATED, IN_PASSING, INITIAL, MISSPELT, PER_DIGIT, PHRASE, WORD_SET
from stream_er.runtime.jit import routine, signed

MATCH, INFORMATION = range(2)
"""For each word: how much of it the other mention has, and how rare that is."""
_SHORT_WORD, _LONG_WORD = 4, 8
"""From these lengths a word is still itself with one edit, and with two."""
_ZERO, _NINE = b"09"
_LONGEST_ACRONYM = 7


@routine
def align_words(
    rows: Array, text: Array, left: int, right: int, slots: Array, out: Array, lists: Array, places: Array
) -> None:
    """Fills `out[side, n]` for the row that lies n after its profile's start. `lists` is scratch space."""
    ours, theirs = _list_words(rows, left, slots, out[0], lists[0]), _list_words(rows, right, slots, out[1], lists[1])
    hashes, left_at, right_at = lists[2], left * ROW_CHARACTERS, right * ROW_CHARACTERS
    for at in range(theirs):
        hashes[at] = rows[right + lists[1, at]].hash
    unmatched = 0
    for index in range(ours):
        i = lists[0, index]
        one = rows[left + i]
        wanted, slot = signed(one.hash), slots[one.slot]
        for at in range(theirs):
            if hashes[at] == wanted:
                j = lists[1, at]
                other = rows[right + j]
                if (slot.realm & slots[other.slot].realm and max(slot.method, slots[other.slot].method) >= PHRASE) and (
                    same_text(rows, text, left + i, left_at + one.start, right + j, right_at + other.start)
                ):
                    rarity, in_full = min(one.rarity, other.rarity) / EIGHTHS, one.flags & DIGITS != 0
                    # A long text holds many words by the way, but hardly a model number.
                    ours_in_text, theirs_in_text = slot.method == WORD_SET, slots[other.slot].method == WORD_SET
                    _note(out[0, i], 1.0 if in_full or ours_in_text >= theirs_in_text else IN_PASSING, rarity)
                    _note(out[1, j], 1.0 if in_full or theirs_in_text >= ours_in_text else IN_PASSING, rarity)
        if not out[0, i, MATCH] and slot.method != WORD_SET:
            lists[0, unmatched] = i
            unmatched += 1
    for at in range(theirs):
        j = lists[1, at]
        other = rows[right + j]
        slot = slots[other.slot]
        if out[1, j, MATCH] or slot.method == WORD_SET:
            continue
        for index in range(unmatched):
            i = lists[0, index]
            one = rows[left + i]
            same_slot = one.slot == other.slot
            if max(slot.method, slots[one.slot].method) < PHRASE or not slot.realm & slots[one.slot].realm:
                continue
            match = _likeness(rows, text, left + i, left_at, right + j, right_at, same_slot, places)
            if match:
                rarity = min(min(one.rarity, other.rarity) / EIGHTHS, PER_DIGIT * min(one.length, other.length))
                _note(out[0, i], match, rarity)
                _note(out[1, j], match, rarity)


@routine
def _list_words(rows: Array, first: int, slots: Array, out: Array, listed: Array) -> int:
    count = 0
    for at in range(1, rows[first].start):
        row = rows[first + at]
        out[at, MATCH] = out[at, INFORMATION] = 0.0
        if row.flags & (WORD | SHARED | ECHO) == WORD and slots[row.slot].realm:
            listed[count] = at
            count += 1
    return count


@routine
def _note(word: Array, match: float, rarity: float) -> None:
    """Of two equal matches the commoner counts, as a word may be rare in one field only."""
    if match > word[MATCH] or (match == word[MATCH] and match * rarity < word[INFORMATION]):
        word[MATCH], word[INFORMATION] = match, match * rarity


@routine
def _likeness(
    rows: Array, text: Array, one: int, left: int, other: int, right: int, same_slot: bool, places: Array
) -> float:
    if rows[one].length > rows[other].length:
        one, left, other, right = other, right, one, left
    short, long = rows[one], rows[other]
    short_at, long_at = left + signed(short.start), right + signed(long.start)
    shorter, longer = signed(short.length), signed(long.length)
    letters, other_letters = short.sketch if short.words == 0 else 0, long.sketch
    has_digits = (short.flags | long.flags) & DIGITS != 0
    allowed = (longer >= _SHORT_WORD) + (longer >= _LONG_WORD)
    # One wrong character makes another model number, but a word that has a stray digit is still that word.
    if (not short.flags & long.flags & DIGITS and longer - shorter <= allowed) and (
        count_bits((letters ^ other_letters) & 0xFFFFFFFF) <= 2 * allowed
    ):
        edits = edit_distance(text, short_at, shorter, long_at, longer, places)
        if edits <= allowed:
            return MISSPELT**edits
    if letters & ~other_letters:
        return 0.0
    if shorter < _SHORT_WORD - 1:
        is_start = same_slot and not has_digits and common_prefix(text, short_at, long_at, shorter) == shorter
        return INITIAL * is_start
    for at in range(longer - shorter + 1 if shorter >= _SHORT_WORD else 1):
        if (has_digits or at in (0, longer - shorter)) and common_prefix(
            text, short_at, long_at + at, shorter
        ) == shorter:
            # A number must not go on: DVM12 is in DVM12CL, and is not in DVM123.
            cut = _is_digit(text, short_at) and at > 0 and _is_digit(text, long_at + at - 1)
            end = long_at + at + shorter
            cut |= _is_digit(text, end - 1) and at + shorter < longer and _is_digit(text, end)
            if not cut:
                return ABBREVIATED
    return 0.0


@routine
def _is_digit(text: Array, at: int) -> bool:
    return bool(_ZERO <= text[at] <= _NINE)


@routine
def match_acronyms(
    rows: Array, text: Array, short: int, short_value: int, long: int, long_value: int, ours: Array, theirs: Array
) -> None:
    """Matches a word of one value with a run of the other's whose initials it is. The run may skip small words."""
    end = long_value + 1 + rows[long_value].words
    for index in range(short_value + 1, short_value + 1 + rows[short_value].words):
        acronym = rows[index]
        if ours[index - short, MATCH] or acronym.flags & DIGITS or not 3 <= acronym.length <= _LONGEST_ACRONYM:
            continue
        letters = short * ROW_CHARACTERS + acronym.start
        for first in range(long_value + 1, end - acronym.length + 1):
            spelled, at = 0, first
            while at < end and spelled < acronym.length:
                if text[long * ROW_CHARACTERS + rows[at].start] == text[letters + spelled]:
                    spelled += 1
                elif spelled == 0 or rows[at].length >= _SHORT_WORD:
                    break
                at += 1
            if spelled == acronym.length:
                information = ABBREVIATED * acronym.rarity / EIGHTHS
                ours[index - short, MATCH], ours[index - short, INFORMATION] = ABBREVIATED, information
                theirs[first - long, INFORMATION] = max(theirs[first - long, INFORMATION], information)
                for word in range(first - long, at - long):
                    theirs[word, MATCH] = max(theirs[word, MATCH], ABBREVIATED)
                break
