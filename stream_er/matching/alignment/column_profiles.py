"""A source's columns as alignment sees them: what kind of value each holds, and its values in a common spelling."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from stream_er.config.matching import PARTS, FieldConfig, Part, Whole
from stream_er.formats.column_names import fold
from stream_er.formats.values import is_missing
from stream_er.matching.schema import in_full
from stream_er.model import Fields
from stream_er.values import compound_values, people, phrases
from stream_er.values.contacts import SUBSCRIBER_DIGITS
from stream_er.values.dates_and_numbers import parse_date, parse_number
from stream_er.values.field_types import ENOUGH_VALUES, HALF, MOST, guess_fields, share
from stream_er.values.headers import is_bookkeeping, meanings
from stream_er.values.name_field import with_one_name
from stream_er.values.value_readers import as_text, kinds_of

Tokens = frozenset[str]

_GUESSED_FROM = 400
_MAX_COLUMNS = 100
_MAX_CHARACTERS = 300
_NUMBERS = re.compile(r"\+?[\d ()./-]+").fullmatch
_COULD_BE_A_NAME = re.compile(r"[^\d\s]+(?: [^\d\s]+){0,3}").fullmatch
_KIND_OF_PART: dict[Part, str] = {"town": "place", "region": "place", "country": "place"}
_WHOLE_OF_KIND: dict[str, Whole] = {
    "full_name": "name", "street": "address", "birth": "date", "date": "date", "coordinates": "point",
}  # fmt: skip
_ALWAYS_SPLIT_OFF = ("given_name", "family_name", "street", "town", "region", "postcode", "country")


@dataclass(eq=False)
class Column:
    name: str
    kind: str
    """As the matcher's kinds, with `full_name` and the parts of an address, a date and a point beside them."""
    texts: Sequence[str]
    """One for each record; empty where it has none."""
    part: Part | None = None
    """Set if this is a part that was split off the column of this name."""

    @cached_property
    def sample(self) -> list[str]:
        filled = [text for text in self.texts if text]
        return filled[:: len(filled) // _GUESSED_FROM + 1]

    def tokens(self, row: int) -> Tokens:
        return tokens_of(self.texts[row], self.kind)

    @cached_property
    def vocabulary(self) -> Counter[str]:
        return Counter(token for text in self.sample for token in tokens_of(text, self.kind))

    @property
    def whole(self) -> Whole | None:
        return _WHOLE_OF_KIND.get(self.kind)

    @cached_property
    def filling(self) -> float:
        return sum(map(bool, self.texts)) / max(len(self.texts), 1)

    @property
    def may_be(self) -> tuple[Whole, ...]:
        """Words of no known kind may turn out to be names or addresses."""
        if self.whole:
            return (self.whole,)
        if self.kind not in ("text", "name", "firm", "place", "family_name") or not self.sample:
            return ()
        # A product's title also starts with what another source has in a column of its own.
        return ("name",) if share(self.sample, _COULD_BE_A_NAME) > MOST else ("address",)

    def parts(self, whole: Whole, rows: Sequence[int] = (), family_first: bool = False) -> list["Column"]:
        """Those that most of its values have. Only `rows` and a sample are split, which is all that will be read."""
        step = len(self.texts) // _GUESSED_FROM + 1
        wanted = [row for row in {*rows, *range(0, len(self.texts), step)} if self.texts[row]]
        coarse = [part for part in PARTS[whole] if whole in ("date", "point") or part in _ALWAYS_SPLIT_OFF]
        texts = {part: [""] * len(self.texts) for part in PARTS[whole]}
        for row in wanted:
            fine = compound_values.split(whole, self.texts[row], PARTS[whole], family_first)
            for part, text in (fine | compound_values.split(whole, self.texts[row], coarse, family_first)).items():
                texts[part][row] = text
        # Few people have a middle name or a suffix, and few addresses a unit.
        least = {part: HALF * len(wanted) * (part in coarse or part == "house_number") for part in texts}
        return [
            Column(self.name, _KIND_OF_PART.get(part, part), own, part)
            for part, own in texts.items()
            if sum(map(bool, own)) > least[part] or (not wanted and part in coarse)
        ]


def columns_of(records: Sequence[Fields], configured: Mapping[str, FieldConfig], ignored: set[str]) -> list[Column]:
    """The fullest columns that tell of an entity, in their order. `ignored` names are folded."""
    counts = Counter(chain.from_iterable(records))
    usable = [name for name, _ in counts.most_common() if fold(name) not in ignored and not is_bookkeeping(name)]
    fullest = next((record for record in records if len(record) == len(counts)), ())
    names = [name for name in dict.fromkeys((*fullest, *counts)) if name in usable[:_MAX_COLUMNS]]
    columns = [Column(name, "", [_text(record.get(name)) for record in records]) for name in names]
    columns = [column for column in columns if column.sample and not _counts_rows(column)]
    guessed = guess_fields({column.name: column.sample for column in columns})
    step = len(records) // _GUESSED_FROM + 1
    rows = [{c.name: c.texts[row] for c in columns if c.texts[row]} for row in range(0, len(records), step)]
    kinds = _kinds(in_full(with_one_name(guessed, rows)))
    kinds |= _kinds({name: field for name, field in configured.items() if _is_one_value(field)})
    for column in columns:
        column.kind = kinds[fold(column.name)]
        if column.kind == "street" and share(column.sample, lambda text: len(text) < 6 and text[0].isdigit()) > MOST:
            column.kind = "house_number"
        elif column.kind in ("text", "name") and share(column.sample, _is_an_address_line) > MOST:
            column.kind = "street"
    return columns


def unfilled_columns(configured: Mapping[str, FieldConfig], records: int) -> list[Column]:
    """The configured columns, known by their types and roles alone."""
    kinds = _kinds(configured)
    return [Column(name, kinds[fold(name)], [""] * records) for field in configured.values() for name in field.columns]


def tokens_of(text: str, kind: str) -> Tokens:
    """What all spellings of a value share, also where two columns of one thing were taken for different types."""
    if not text:
        return frozenset()
    if kind in ("birth", "date") and (date := parse_date(text)):
        return frozenset([f"{date.year}-{min(date[1:])}-{max(date[1:])}"])
    if "@" in text:
        return frozenset(text.lower().replace(";", " ").split())
    if kind in ("number", "latitude", "longitude") and (number := parse_number(text)) is not None:
        return frozenset([f"{number:.6g}"])
    if kind == "sex" and (sex := people.sex_of(text)):
        return frozenset([sex])
    numbers = [re.sub(r"\D", "", item) for item in text.split(";") if kind == "phone" or _NUMBERS(item.strip())]
    if numbers and len(numbers[0]) >= SUBSCRIBER_DIGITS:
        return frozenset(digits[-SUBSCRIBER_DIGITS:] for digits in numbers)
    words = phrases.street_words(text)
    return frozenset(["".join(words)] if kind in ("postcode", "own_id", "code") else words)


def _text(value: object) -> str:
    return "" if is_missing(value) else as_text(value).strip()[:_MAX_CHARACTERS]


def _is_an_address_line(text: str) -> bool:
    wanted: tuple[Part, ...] = ("house_number", "street", "town", "postcode")
    return len(compound_values.split("address", text, wanted)) == len(wanted)


def _counts_rows(column: Column) -> bool:
    """Two tables that count from 1 have those numbers in common, and they mean nothing."""
    if len(column.texts) < 3 or not all(text.isdecimal() and len(text) < 19 for text in column.texts):
        return False
    numbers = set(map(int, column.texts))
    is_said = len(numbers) >= ENOUGH_VALUES or not meanings(column.name) & {"date", "birth", "postcode"}
    return is_said and len(numbers) == len(column.texts) > (max(numbers) - min(numbers)) / 1.5


def _is_one_value(field: FieldConfig) -> bool:
    return len(field.columns) == 1 or field.type in ("date", "coordinates")


def _kinds(fields: Mapping[str, FieldConfig]) -> dict[str, str]:
    """By folded column."""
    kinds: dict[str, str] = {}
    for field in fields.values():
        kind: str = "full_name" if (field.type, field.role) == ("person", "name") else kinds_of(field)[0]
        if kind == "name" and field.type == "organisation":
            kind = "firm"
        whole = _WHOLE_OF_KIND.get(kind)
        if whole in ("date", "point") and len(field.columns) == len(PARTS[whole]):
            kinds |= zip(map(fold, field.columns), PARTS[whole], strict=True)
        else:
            kinds |= dict.fromkeys(map(fold, field.columns), kind)
    return kinds
