"""Text as words, and words as small hashes."""

import re
import unicodedata
from functools import lru_cache
from typing import Any
from zlib import crc32

from stream_er.formats.values import cell_text, is_missing

MAX_WORDS = 64

_WORD = re.compile(r"[^\W\d_]+|\d+")
_NEEDLESS = re.compile(r"['’`]|(?<=\d)\.0\b")


def fold(text: str) -> str:
    if not text.isascii():
        bare = "".join([c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)])
        text = unicodedata.normalize("NFC", bare)
    return _NEEDLESS.sub("", text.casefold())


def text_of(value: Any) -> str:
    if is_missing(value):
        return ""
    return " ".join(map(text_of, value)) if isinstance(value, list) else cell_text(value)


def words(text: str) -> list[str]:
    return _WORD.findall(fold(text[: 40 * MAX_WORDS]))[:MAX_WORDS]


@lru_cache(maxsize=1024)
def word_hashes(field: str, text: str) -> tuple[int, ...]:
    """Cached, as the members of a group come together and share their context."""
    start = crc32(field.encode())
    return tuple(dict.fromkeys([crc32(word.encode(), start) for word in words(text) if len(word) > 1]))


@lru_cache(maxsize=4096)
def trigram_hashes(name: tuple[str, ...]) -> tuple[int, ...]:
    padded = [f" {word} " for word in name]
    return tuple(dict.fromkeys([crc32(word[i : i + 3].encode()) for word in padded for i in range(len(word) - 2)]))
