"""The words of a context, as small hashes."""

import re
from array import array
from functools import lru_cache
from typing import Any
from zlib import crc32

from stream_er.formats.values import cell_text, is_missing
from stream_er.values import text as any_script

MAX_WORDS = 64
_MAX_CHARACTERS = 40 * MAX_WORDS

_DIGITS_OR_NOT = re.compile(r"\d+|[^\d ]+")
_POINT_ZERO = re.compile(r"(?<=\d)\.0\b")


def text_of(value: Any) -> str:
    if is_missing(value):
        return ""
    return " ".join(map(text_of, value)) if isinstance(value, list) else cell_text(value)


def words(text: str) -> list[str]:
    """Letters and digits are parted, so that "CS3" is "cs 3", and "7.0" is "7"."""
    spaced = " ".join(any_script.words(_POINT_ZERO.sub("", text[:_MAX_CHARACTERS])))
    return _DIGITS_OR_NOT.findall(spaced)[:MAX_WORDS]


def context_hashes(field: str, value: Any) -> bytes:
    return _cell_hashes(field, value) if isinstance(value, str) else word_hashes(field, text_of(value))


@lru_cache(maxsize=1024)
def _cell_hashes(field: str, cell: str) -> bytes:
    """Cached, as the members of a group come together and share their context."""
    return word_hashes(field, text_of(cell))


def word_hashes(field: str, text: str) -> bytes:
    """Of 32 bits each."""
    start = crc32(field.encode())
    return array("I", dict.fromkeys([crc32(word.encode(), start) for word in words(text) if len(word) > 1])).tobytes()
