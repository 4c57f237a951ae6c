"""People's names: their parts, in whatever order they were written, and the evidence that two are one person's."""

import re
from functools import lru_cache
from typing import TypeAlias

from rapidfuzz.distance import OSA

from stream_er.relational.words import words

PersonName: TypeAlias = tuple[str, ...]
"""The surname, the suffix (often empty), and then the given names or initials."""

DIFFERENT = -6.0
_TYPO = -1.7
_DOUBTFUL = -3.5
"""Wang is not Yang, nor Yang Wei Wei Yang, so such a slip needs another attribute on its side."""
_ABBREVIATED = -0.2

_RUN_OF_INITIALS = re.compile(r"\b(?!JR|SR|II|IV|LI|WU|XU|YU|HU|LU|MA|HE|NG)[A-Z]{2}\b")
"""As in "Maxwell JT". Suffixes, and short surnames in capitals, are not initials."""
_IDEOGRAPHS = re.compile(r"[\u3400-\u9fff\uac00-\ud7a3]{2,4}")
_TITLES = frozenset({"dr", "mr", "mrs", "ms", "miss", "prof", "sir"})
_SUFFIXES = frozenset({"jr", "sr", "ii", "iii", "iv"})
_PARTICLES = frozenset({"van", "von", "der", "den", "del", "de", "da", "dos", "la", "le"})
_MAX_GIVEN = 5


@lru_cache(maxsize=16_384)
def parse(text: str) -> PersonName:
    """Reads "Ada K. Lovelace", "Lovelace, A. K." and "Lovelace A.K." alike. Without letters the name is empty."""
    if _IDEOGRAPHS.fullmatch(joined := "".join(text.split())):
        return (joined[0], "", joined[1:])
    if not text.isupper():
        text = _RUN_OF_INITIALS.sub(lambda run: " ".join(run[0]), text)
    first, second = ([word for word in words(part) if not word.isdigit()] for part in text.partition(",")[::2])
    suffix = next((token for token in (*first[1:], *second) if token in _SUFFIXES), "")
    first, second = ([t for t in part if t != suffix and t not in _TITLES] for part in (first, second))
    if not first:
        first, second = second, []
    if not first:
        return ()
    if not second and len(first[0]) > 1:
        while len(first[-1]) == 1:
            second.insert(0, first.pop())
    given = second + first[:-1]
    middle = [token for token in given[1:_MAX_GIVEN] if token not in _PARTICLES]
    return (first[-1], suffix, *given[:1], *middle)


def blocking_keys(name: PersonName) -> list[str]:
    """From the most telling to the least. A typo leaves either the start or the end of a surname whole."""
    surname, given = name[0], name[2] if len(name) > 2 else ""
    initial = given[:1]
    return [
        " ".join(sorted((surname, given))),
        f"{initial}.{surname}",
        f"{initial}<{surname[:3]}",
        f"{initial}>{surname[-3:]}",
        surname,
    ]


def evidence(left: PersonName, right: PersonName) -> float:
    """Log-odds against the two being one person's, relative to equal names: from 0 down."""
    if left == right:
        return 0.0
    if left[1] and right[1] and left[1] != right[1]:
        return DIFFERENT
    surnames = _spelling(left[0], right[0])
    if surnames == DIFFERENT:
        return _DOUBTFUL if len(left[0]) > 1 and (left[0], *left[2:]) == (*right[2:], right[0]) else DIFFERENT
    return max(DIFFERENT, surnames + _given_names(left[2:], right[2:]) + (left[1] != right[1]) * _ABBREVIATED)


def _spelling(left: str, right: str) -> float:
    if left == right:
        return 0.0
    longest, distance = max(len(left), len(right)), OSA.distance(left, right, score_cutoff=2)
    if distance == 1 and longest > 2:
        return _TYPO if longest >= 5 else _DOUBTFUL
    return 1.2 * _TYPO if distance == 2 and longest >= 8 else DIFFERENT


def _given_names(left: tuple[str, ...], right: tuple[str, ...]) -> float:
    if not left or not right:
        return -1.0 if left or right else 0.0
    if "".join(left) == "".join(right):
        return 0.0
    in_order = _given_name(left[0], right[0])
    if in_order > DIFFERENT:
        in_order += _middle_names(left[1:], right[1:])
    if in_order > DIFFERENT:
        return in_order
    if min(map(len, left + right)) > 1:  # a typo in a given name that is written in parts
        in_order = _spelling("".join(left), "".join(right))
    goes_by_middle_name = any(
        _given_name(one[0], middle) >= _ABBREVIATED
        for one, other in ((left, right), (right, left))
        for middle in other[1:]
        if one[0][0] != other[0][0]
    )
    return max(in_order, -2.5 if goes_by_middle_name else DIFFERENT)


def _given_name(left: str, right: str) -> float:
    short, long = (left, right) if len(left) <= len(right) else (right, left)
    if short != long and long.startswith(short):
        return _ABBREVIATED if len(short) == 1 else _TYPO
    return _spelling(short, long)


def _middle_names(left: tuple[str, ...], right: tuple[str, ...]) -> float:
    worst = _ABBREVIATED * (len(left) != len(right))
    for one, other in zip(left, right, strict=False):
        worst = min(worst, _given_name(one, other))
    return worst
