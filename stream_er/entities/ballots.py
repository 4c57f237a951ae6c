"""What is voted on: a column, or the columns of one name or address; and which spellings mean the same."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from stream_er.config.matching import FieldConfig, FieldType
from stream_er.formats.column_names import fold
from stream_er.values.headers import UNKNOWN, header_words, meanings, name_part_of, suggested_role
from stream_er.values.phrases import street_words
from stream_er.values.text import words
from stream_er.values.value_readers import Value, as_text, is_placeholder, reader_of

_REMEMBERED_VALUES = 12_000
_REMEMBERED_LENGTH = 200
_REMEMBERED_COLUMNS = 5_000
_YEAR_FIRST = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}").fullmatch
_QUALIFIERS = frozenset(
    "billing bill invoice shipping ship delivery mailing home work office business previous former old prior "
    "maiden birth alias nick preferred spouse alternate alternative secondary".split()
)
"""Words that tell one address or name of an entity from another."""
_MADE_OF_WORDS = ("person", "address", "text", "list", "long_text", "category")
_WORTH: dict[str | None, float] = {"name": 1.0, "given_name": 0.5, "family_name": 0.5}
_TYPE_OF_MEANING: dict[str, FieldType] = {
    "email": "email", "phone": "phone", "birth": "date", "date": "date", "postcode": "identifier", "street": "address",
}  # fmt: skip

Spelling = tuple[tuple[str, Any], ...]
"""What one record has in the columns that are voted on together."""


Meaning = tuple[int, int] | None
"""Of a text, as a hash; and again with day and month the other way round. None for a placeholder."""


class Reading(Struct, frozen=True, gc=False):
    """What a spelling means, as hashes."""

    parts: tuple[int, ...]
    """One for each value that is no placeholder."""
    otherwise: tuple[int, ...] | None
    """With day and month the other way round, if that is another date."""
    main: int
    """Of the parts that have a worth, and unlike each of them; 0 without any."""
    worth: float
    is_complete: bool
    """Whether it has no placeholder and, as a name or an address, its main parts."""


class Ballot(dict[str, Meaning]):
    """How a column is voted on. `ballot[text]` is what a text means in it."""

    __slots__ = ("_meaning", "whole", "worth")

    def __init__(self, whole: Hashable | None, worth: float, meaning: Callable[[str], Meaning]) -> None:
        super().__init__()
        self.whole = whole
        """The same for columns that are taken from one record."""
        self.worth = worth
        """How much of that whole it makes: a street all of an address, a given name half of a name, a town nothing."""
        self._meaning = meaning

    def __missing__(self, text: str) -> Meaning:
        meaning = self._meaning(text)
        if len(text) <= _REMEMBERED_LENGTH:
            if len(self) >= _REMEMBERED_VALUES:
                self.clear()
            self[text] = meaning
        return meaning


class Ballots(dict[str, Ballot]):
    """By column. One that is not compared is judged by its name."""

    def __init__(self, fields: Mapping[str, FieldConfig], placeholders: Sequence[str]) -> None:
        super().__init__()
        self._fields = {fold(column): field for field in fields.values() for column in field.columns}
        self._placeholders = placeholders
        streets = {_qualifier(c) for field in fields.values() if field.type == "address" for c in field.columns}
        self._only_address = streets.pop() if len(streets) == 1 else frozenset()

    def read(self, spelling: Spelling) -> Reading:
        parts, otherwise, mains, worth = [], [], [], 0.0
        for name, value in spelling:
            ballot = self[name]
            if meant := ballot[value if type(value) is str else as_text(restored(value))]:
                parts.append(meant[0])
                otherwise.append(meant[1])
                if ballot.worth:
                    mains.append(meant[0])
                    worth += ballot.worth
        is_complete = len(parts) == len(spelling) and (worth >= 1 or ballot.whole is None)
        other = None if otherwise == parts else tuple(otherwise)
        main = hash(tuple(sorted(mains))) if mains else 0  # a sum of hashes is often the same with two values swapped
        return Reading(tuple(parts), other, main, min(worth, 1.0), is_complete)

    def __missing__(self, column: str) -> Ballot:
        if len(self) >= _REMEMBERED_COLUMNS:
            self.clear()
        field = self._fields.get(fold(column)) or _by_its_name(column)
        whole: Hashable | None = None
        if field.type in ("date", "coordinates") and len(field.columns) > 1:
            whole, field = field.columns, FieldConfig("number", role="detail")
        elif field.role == "suffix" or (field.type == "person" and field.role != "detail"):
            whole = " ".join(("\0name", *sorted(_qualifier(column))))
        elif field.type == "address" or (field.role in ("postcode", "place") and "birth" not in meanings(column)):
            whole = " ".join(("\0address", *sorted(_qualifier(column) or self._only_address)))
        worth = _WORTH.get(field.role, 0.0) if field.type == "person" else float(field.type == "address")
        ballot = self[column] = Ballot(whole, worth, _meaning_in(column, field, self._placeholders))
        return ballot


def restored(value: Any) -> Any:
    """A list is counted as the bytes of its JSON."""
    return msgspec.json.decode(value) if type(value) is bytes else value


def _qualifier(column: str) -> frozenset[str]:
    return header_words(column) & _QUALIFIERS


def _by_its_name(column: str) -> FieldConfig:
    own = column.rpartition(".")[2]
    said = meanings(own)
    if UNKNOWN in said and not _qualifier(own):  # such as the state of an order, or an IP address
        return FieldConfig("text", role="detail")
    kind: FieldType = next((kind for meaning, kind in _TYPE_OF_MEANING.items() if meaning in said), "text")
    if name_part_of(own) or header_words(own) == {"full", "name"}:
        kind = "person"
    elif "place" in said:
        kind = "text"
    return FieldConfig(kind, role=suggested_role(own, kind))


def _meaning_in(column: str, field: FieldConfig, placeholders: Sequence[str]) -> Callable[[str], Meaning]:
    if field.type in _MADE_OF_WORDS and field.role not in ("sex", "suffix", "postcode"):
        # Far quicker than reading them as they are compared.
        readers = [partial(_in_any_order, street_words if field.type == "address" else words)]
    else:
        orders = (field.month_first, not field.month_first) if field.type == "date" else (field.month_first,)
        readers = [partial(_as_compared, reader_of(replace(field, columns=(), month_first=order))) for order in orders]
    void = {(), *map(readers[0], placeholders)}

    def meaning(text: str) -> Meaning:
        if (first := readers[0](text)) in void:
            return None
        second = readers[1](text) if len(readers) > 1 and not _YEAR_FIRST(text) else first
        return hash((column, first)), hash((column, second))

    return meaning


def _in_any_order(words_of: Callable[[str], list[str]], text: str) -> tuple[Hashable, ...]:
    return () if is_placeholder(text) else tuple(sorted(words_of(text)))


def _as_compared(read: Callable[[str], list[Value]], text: str) -> tuple[Hashable, ...]:
    return tuple(sorted(map(_essence, read(text))))


def _essence(value: Value) -> tuple[Any, ...]:
    """A phone number is the same with and without its country, and a point's word is only its cell."""
    return (value.magnitude, value.longitude) if value.kind == "coordinates" else tuple(value.words)
