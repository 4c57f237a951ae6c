"""What is voted on: a column, or the columns of one name or address; and which spellings mean the same."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

from msgspec.structs import replace

from stream_er.config.matching import FieldConfig, FieldType
from stream_er.formats.columns import fold
from stream_er.values.headers import UNKNOWN, header_words, meanings, name_part_of, suggested_role
from stream_er.values.reading import Value, as_text, reader_of

_REMEMBERED_VALUES = 20_000
_REMEMBERED_LENGTH = 200
_REMEMBERED_COLUMNS = 5_000
_QUALIFIERS = frozenset(
    "billing bill invoice shipping ship delivery mailing home work office business previous former old prior "
    "maiden birth alias nick preferred spouse alternate alternative secondary".split()
)
"""Words that tell one address or name of an entity from another."""
_WORTH: dict[str | None, float] = {"name": 1.0, "given_name": 0.5, "family_name": 0.5}
_TYPE_OF_MEANING: dict[str, FieldType] = {
    "email": "email", "phone": "phone", "birth": "date", "date": "date", "postcode": "identifier", "street": "address",
}  # fmt: skip

Meanings = tuple[Hashable, ...]
"""What a value can mean, the likeliest first. A placeholder means nothing."""


class Ballot(NamedTuple):
    """How a column is voted on."""

    whole: Hashable | None
    """The same for columns that are taken from one record."""
    worth: float
    """How much of that whole it makes: a street all of an address, a given name half of a name, and a town nothing."""
    meanings: Callable[[Any], Meanings]


class Ballots(dict[str, Ballot]):
    """By column. One that is not compared is judged by its name."""

    def __init__(self, fields: Mapping[str, FieldConfig], placeholders: Sequence[str]) -> None:
        super().__init__()
        self._fields = {fold(column): field for field in fields.values() for column in field.columns}
        self._placeholders = placeholders
        streets = {_qualifier(c) for field in fields.values() if field.type == "address" for c in field.columns}
        self._only_address = streets.pop() if len(streets) == 1 else frozenset()

    def __missing__(self, column: str) -> Ballot:
        if len(self) >= _REMEMBERED_COLUMNS:
            self.clear()
        field = self._fields.get(fold(column)) or _by_its_name(column)
        whole: Hashable | None = None
        if field.type in ("date", "coordinates") and len(field.columns) > 1:
            whole, field = field.columns, FieldConfig("number", role="detail")
        elif field.role == "suffix" or (field.type == "person" and field.role != "detail"):
            whole = "name", _qualifier(column)
        elif field.type == "address" or (field.role in ("postcode", "place") and "birth" not in meanings(column)):
            whole = "address", _qualifier(column) or self._only_address
        worth = _WORTH.get(field.role, 0.0) if field.type == "person" else float(field.type == "address")
        self[column] = Ballot(whole, worth, _meanings_of(replace(field, columns=()), self._placeholders))
        return self[column]


def _qualifier(column: str) -> frozenset[str]:
    return header_words(column) & _QUALIFIERS


def _by_its_name(column: str) -> FieldConfig:
    own = column.rpartition(".")[2]
    said = meanings(own)
    if UNKNOWN in said and not _qualifier(own):  # such as the state of an order, or an IP address
        return FieldConfig("text", role="detail")
    kind = next((kind for meaning, kind in _TYPE_OF_MEANING.items() if meaning in said), "text")
    if name_part_of(own) or header_words(own) == {"full", "name"}:
        kind = "person"
    elif "place" in said:
        kind = "text"
    return FieldConfig(kind, role=suggested_role(own, kind))


def _meanings_of(field: FieldConfig, placeholders: Sequence[str]) -> Callable[[Any], Meanings]:
    orders = (field.month_first, not field.month_first) if field.type == "date" else (field.month_first,)
    readers = [reader_of(replace(field, month_first=order)) for order in orders]
    read = partial(_read, readers, [readers[0](text) for text in placeholders])
    remembered = lru_cache(_REMEMBERED_VALUES)(read)
    return lambda value: (remembered if len(text := as_text(value)) <= _REMEMBERED_LENGTH else read)(text)


def _read(readers: Sequence[Callable[[str], list[Value]]], placeholders: Sequence[list[Value]], text: str) -> Meanings:
    readings = [read(text) for read in readers]
    if not readings[0] or readings[0] in placeholders:
        return ()
    return tuple(dict.fromkeys(frozenset(map(_essence, values)) for values in readings))


def _essence(value: Value) -> Hashable:
    """A phone number is the same with and without its country, and a point's word is only its cell."""
    return value.kind, tuple(value.words), (value.magnitude, value.longitude) if value.kind == "coordinates" else None
