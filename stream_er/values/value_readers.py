"""A field's content as the values that are compared, each in the one form that all its spellings share."""

from collections.abc import Callable, Iterable, Sequence
from math import log
from typing import Any, Literal, NamedTuple, TypeAlias
from zlib import crc32

from stream_er.config.matching import FieldConfig, FieldType
from stream_er.formats.values import is_missing
from stream_er.values import contacts, people, phrases
from stream_er.values.dates_and_numbers import Date, parse_coordinates, parse_date, parse_number
from stream_er.values.text import latin_words

Kind: TypeAlias = Literal[
    "given_name", "middle_name", "family_name", "suffix", "sex", "birth", "date", "email", "role_mailbox", "phone",
    "own_id", "code", "postcode", "street", "place", "coordinates", "name", "legal_form", "text", "list", "long_text",
    "category", "source", "number",
]  # fmt: skip
"""What a value is, which decides how it is compared and what is expected of it."""

MAX_WORDS = 48
MAX_VALUES = 16
MAX_WORD_LENGTH = 120
LOG_SCALE = 100_000
"""Units of a number's magnitude in a factor of e."""
DEGREE = 100_000
MONTH, YEAR = 100, 10_000
"""A date's magnitude reads as yyyymmdd."""

_MAX_CHARACTERS = 20_000
_MAX_PARSED = 1_000
_SHORT_TEXT = 24
"""A longer text is no placeholder, and a shorter one needs no bounds."""
_SEPARATOR = " ; "
_PLACEHOLDERS = {"unk", "tbd", "tba", "xxx", "xxxx", "xxxxx", "noname", "notgiven", "notlisted"}
# The zeros of spreadsheets, SQL Server, COBOL and Unix.
_DEFAULT_DATES = {Date(1899, 12, 30), Date(1899, 12, 31), Date(1900, 1, 1), Date(1753, 1, 1), Date(1970, 1, 1)}


class Value(NamedTuple):
    kind: Kind
    words: Sequence[str]
    """One, unless the kind is made of words."""
    magnitude: int = 0
    """A date's digits, a number's logarithm, a latitude, a phone's country code or what is known of a name."""
    longitude: int = 0
    romanised: str = ""
    """Of a name in a script that is kept."""


def as_text(value: Any) -> str:
    """A JSON value as the text that a CSV file would hold."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        return _SEPARATOR.join(as_text(item) for item in value if not is_missing(item))
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
        return str(int(value))
    return "" if value is None else str(value)


def is_placeholder(text: str) -> bool:
    """In a field of any type."""
    return is_missing(text) or text.lower().replace(" ", "") in _PLACEHOLDERS


def kinds_of(field: FieldConfig) -> tuple[Kind, ...]:
    """Those that the field can give, the main one first. Its role must be set."""
    role, kind = field.role, field.type
    if kind == "person" and role in ("name", "given_name", "middle_name", "family_name"):
        main: Kind = "family_name" if role == "name" else role
        return (main, *(part for part in _OF_A_NAME if part != main))
    if role == "name" and kind in ("organisation", "text", "long_text", "address", "list", "category"):
        return ("name", "legal_form") if kind == "organisation" else ("name",)
    if role in ("suffix", "sex", "birth", "own_id", "postcode", "place", "source"):
        return (role,)
    return ("email", "role_mailbox") if kind == "email" else (_OF_A_TYPE[kind],)


def reader_of(field: FieldConfig) -> Callable[[str], list[Value]]:
    """From the field's text to its values, of which a missing text has none. The field's role must be set."""
    kind = kinds_of(field)[0]
    read, longest = _READERS.get(kind, _phrase), _MAX_CHARACTERS if kind in ("list", "long_text") else _MAX_PARSED

    def values(text: str) -> list[Value]:
        text = text[:longest].strip()
        if len(text) <= _SHORT_TEXT:
            if is_placeholder(text):
                return []
            return [value for value in read(text, kind, field) if any(value.words)][:MAX_VALUES]
        return [_bounded(value) for value in read(text, kind, field) if any(value.words)][:MAX_VALUES]

    return values


def _person(text: str, kind: Kind, field: FieldConfig) -> Iterable[Value]:
    # The parts of one name come as several columns, and several names of one person as a list.
    for item in [text.replace(_SEPARATOR, " ")] if len(field.columns) > 1 else text.split(_SEPARATOR):
        name = people.full_name(item) if field.role == "name" else people.name_part(item)
        if field.role == "family_name":
            name = people.PersonName((), people.without_particles(name.given), name.suffix, name.sex)
        for at, word in enumerate(name.given):
            is_first = at == 0 and kind != "middle_name"
            yield _name("given_name" if is_first else "middle_name", word, people.given_names().get(word, 0))
        for word in name.family:
            yield _name("family_name", word, people.KNOWN * (word in people.family_names()))
        if name.suffix or name.sex:
            yield from (Value("suffix", [name.suffix]), Value("sex", [name.sex]))


def _name(kind: Kind, word: str, known: int) -> Value:
    return Value(kind, [word], known, 0, "" if word.isascii() else people.romanised(word))


def _phrase(text: str, kind: Kind, field: FieldConfig) -> Iterable[Value]:
    if field.type == "organisation":
        found, form = phrases.firm_name(text)
        return [Value(kind, found), Value("legal_form", [form if kind == "name" else ""])]
    return [Value(kind, phrases.street_words(text) if kind in ("street", "place") else phrases.title_words(text))]


def _category(text: str, kind: Kind, field: FieldConfig) -> Iterable[Value]:
    known = people.sex_of(text) if kind == "sex" else people.suffix_of(text) if kind == "suffix" else None
    return [Value(kind, ["".join(latin_words(text, pairs=False)) if known is None else known])]


def _date(text: str, kind: Kind, field: FieldConfig) -> Iterable[Value]:
    for item in [text] if len(field.columns) > 1 else text.split(_SEPARATOR):
        if (date := parse_date(item, field.month_first)) is None:
            yield from _category(item, kind, field)
        elif 1 < date.year < YEAR - 1 and date not in _DEFAULT_DATES:
            digits = date.year * YEAR + date.month * MONTH + date.day
            yield Value(kind, [str(digits if date.month or date.day else date.year)], digits)


def _number(text: str, kind: Kind, field: FieldConfig) -> Iterable[Value]:
    if (number := parse_number(text, field.thousands)) is None:
        return _category(text, kind, field)
    size = max(round(LOG_SCALE * (log(abs(number)) + 30)), 1) if number else 1
    return [Value(kind, [f"{number + 0.0:.12g}"], -size if number < 0 else size)]


def _point(text: str, kind: Kind, field: FieldConfig) -> Iterable[Value]:
    if (point := parse_coordinates(text)) is None:
        return []
    cell = f"{point[0] + 0.0:.1f},{point[1] + 0.0:.1f}"
    return [Value(kind, [cell], round(point[0] * DEGREE), round(point[1] * DEGREE))]


def _bounded(value: Value) -> Value:
    found = value.words
    if len(found) > MAX_WORDS:
        found = list(dict.fromkeys(found))
        if value.kind == "list":  # two long lists must keep the same items, whatever their order
            found.sort(key=lambda word: crc32(word.encode()))
        found = found[:MAX_WORDS]
    if max(map(len, found)) > MAX_WORD_LENGTH:  # long codes, such as addresses on the web, differ at the end
        found = [word[-MAX_WORD_LENGTH:] for word in found]
    return value if found is value.words else value._replace(words=found, romanised="")


_OF_A_NAME: tuple[Kind, ...] = ("given_name", "middle_name", "family_name", "suffix", "sex")
_OF_A_TYPE: dict[FieldType, Kind] = {
    "person": "text",
    "organisation": "text",
    "address": "street",
    "text": "text",
    "list": "list",
    "long_text": "long_text",
    "phone": "phone",
    "identifier": "code",
    "category": "category",
    "date": "date",
    "number": "number",
    "coordinates": "coordinates",
}
_READERS: dict[str, Callable[[str, Kind, FieldConfig], Iterable[Value]]] = {
    **dict.fromkeys(("given_name", "middle_name", "family_name"), _person),
    **dict.fromkeys(("suffix", "sex", "category", "source"), _category),
    **dict.fromkeys(("birth", "date"), _date),
    **dict.fromkeys(
        ("own_id", "code", "postcode"), lambda text, kind, _: [Value(kind, [c]) for c in contacts.identifiers(text)]
    ),
    "phone": lambda text, kind, _: [Value(kind, [number], country) for country, number in contacts.phones(text)],
    "email": lambda text, kind, _: [Value("role_mailbox" if r else kind, [a]) for a, r in contacts.emails(text)],
    "number": _number,
    "coordinates": _point,
}
