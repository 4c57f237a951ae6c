"""A field's value in the one form that all its spellings share."""

import re
from math import log
from typing import Any, NamedTuple
from zlib import crc32

from stream_er.config.matching import FieldConfig
from stream_er.formats.values import is_missing
from stream_er.values.dates_and_numbers import parse_coordinates, parse_date, parse_number
from stream_er.values.text import words

MAX_WORDS = 48
MAX_WORD_LENGTH = 40
LOG_SCALE = 100_000
"""Units of a number's magnitude in a factor of e."""
DEGREE = 100_000

_MAX_CHARACTERS = 20_000
_MAX_MEASURED = 200
_PHONE_DIGITS = 9  # what is left when country codes and trunk prefixes are cut off
_EXTENSION = re.compile(r"(?<=\d)[\s,]*(?:x|ext\.?|extension|#)\s*\d{1,5}$", re.IGNORECASE)
_PLACEHOLDERS = {"unk", "tbd", "tba", "xxx", "xxxx", "xxxxx", "noname", "notgiven", "notlisted"}
_NO_MAILBOX = re.compile(r"no(ne|reply|e?mail|body)?|donotreply|na|test|unknown|null|x+")
_FILLER_CODE = re.compile(r"[a-z]{0,3}(0+|(.)\2{4,})|0?123456(7|78|789|7890)?|23456789\d")
_STREET_WORDS = {
    **{"street": "st", "avenue": "ave", "av": "ave", "road": "rd", "boulevard": "blvd", "drive": "dr", "lane": "ln"},
    **{"place": "pl", "court": "ct", "square": "sq", "highway": "hwy", "parkway": "pkwy", "strasse": "str"},
    **{"north": "n", "south": "s", "east": "e", "west": "w", "apartment": "apt", "suite": "ste", "saint": "st"},
}
_COMPANY_WORDS = {"limited": "ltd", "incorporated": "inc", "corporation": "corp", "company": "co", "saint": "st"}
_ABBREVIATIONS = {"address": _STREET_WORDS, "organisation": _COMPANY_WORDS}


class Canonical(NamedTuple):
    words: list[str]
    """Empty when the value is missing."""
    magnitude: int = 0
    """A date's day, a number's logarithm or a latitude; 0 when there is none."""
    longitude: int = 0


MISSING = Canonical([])


def as_text(value: Any) -> str:
    """A JSON value as the text that a CSV file would hold."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        return " ; ".join(as_text(item) for item in value if not is_missing(item))
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
        return str(int(value))
    return "" if value is None else str(value)


def canonical(text: str, field: FieldConfig) -> Canonical:
    if is_missing(text):
        return MISSING
    text = text[:_MAX_CHARACTERS].strip()
    kind = field.type
    if kind in ("date", "number", "coordinates"):
        text = text[:_MAX_MEASURED]
    if kind == "date" and (date := parse_date(text, field.month_first)):
        spelled = f"{date.year:04}{date.month:02}{date.day:02}" if date.month or date.day else str(date.year)
        day = 372 * date.year + 31 * min(date.month, 12) + min(date.day, 31)
        return Canonical([spelled], day) if 1 < date.year < 9999 else MISSING
    if kind == "number" and (number := parse_number(text, field.thousands)) is not None:
        return Canonical([f"{number + 0.0:.12g}"], _magnitude(number))
    if kind == "coordinates":
        if (point := parse_coordinates(text)) is None:
            return MISSING
        cell = f"{point[0] + 0.0:.1f},{point[1] + 0.0:.1f}"
        return Canonical([cell], round(point[0] * DEGREE) or 1, round(point[1] * DEGREE))
    if kind in ("phone", "identifier"):
        return _code(text.removesuffix(".0"), kind == "phone")
    if kind == "email" and "@" in text:
        mailbox, _, domain = text.rpartition("@")
        found = words(mailbox.partition("+")[0])
        return MISSING if _NO_MAILBOX.fullmatch("".join(found)) else _bounded([*found, "@" + "".join(words(domain))])
    found = words(text)
    if len(found) <= 2 and "".join(found) in _PLACEHOLDERS:
        return MISSING
    if kind == "category":
        return _bounded(["".join(found)]) if found else MISSING
    if short := _ABBREVIATIONS.get(kind):
        found = [short.get(word, word) for word in found]
    if "0" in text:
        found = [word.lstrip("0") or "0" for word in found]
    return Canonical(found) if len(text) <= MAX_WORD_LENGTH and text.isascii() else _bounded(found, kind == "list")


def _code(text: str, is_phone: bool) -> Canonical:
    if is_phone:
        text = _EXTENSION.sub("", text)
    code = "".join(words(text))
    if is_phone and (digits := re.sub(r"\D", "", code)):
        code = digits[-_PHONE_DIGITS:]
    if not code or code in _PLACEHOLDERS or _FILLER_CODE.fullmatch(code):
        return MISSING
    if len(code) > MAX_WORD_LENGTH:  # long codes, such as addresses on the web, differ at the end
        return Canonical([code[-MAX_WORD_LENGTH + 8 :] + f"{crc32(code.encode()):08x}"])
    return Canonical([code.lstrip("0")])  # spreadsheets and JSON numbers drop leading zeros


def _magnitude(number: float) -> int:
    """Rises with the number, by LOG_SCALE for a factor of e, and is never 0."""
    size = max(round(LOG_SCALE * (log(abs(number)) + 30)), 1) if number else 1
    return -size if number < 0 else size


def _bounded(found: list[str], unordered: bool = False) -> Canonical:
    if len(found) > MAX_WORDS:
        found = list(dict.fromkeys(found))
        if unordered:  # two long lists must keep the same items, whatever their order
            found.sort(key=lambda word: crc32(word.encode()))
        del found[MAX_WORDS:]
    if found and len(max(found, key=len)) > MAX_WORD_LENGTH:
        found = [word[:MAX_WORD_LENGTH] for word in found]
    return Canonical(found)
