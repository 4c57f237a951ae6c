"""The compared fields: how they are read from a mention, and which slots and comparisons they fill.

A slot holds the values that are compared with each other. Most fields have one of their own. The parts of a person's
name, phone numbers, e-mail addresses and street addresses each have one slot for all fields.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from stream_er.config.matching import FieldConfig, FieldType, SourceMapping
from stream_er.formats.column_names import fold
from stream_er.formats.values import is_missing
from stream_er.matching.comparing.profiles import END_OF_MENTION, MAX_CODES, SLOT, encode
from stream_er.matching.priors import KINDS
from stream_er.model import Fields, Mention
from stream_er.values.aligner import Aligner
from stream_er.values.field_types import role_of
from stream_er.values.value_readers import Kind, Value, as_text, kinds_of, reader_of

NO_COLUMN = "\0"
NAME_KINDS = ("given_name", "middle_name", "family_name", "name")

POOLED = (
    "given_name",
    "middle_name",
    "family_name",
    "suffix",
    "sex",
    "legal_form",
    "phone",
    "email",
    "role_mailbox",
    "street",
)
_FURTHER = {"name": ("numbers", "addition"), "street": ("house_number",)}
_TEXTS, _PLACES, _LISTS = 1, 2, 4
_REALMS = {
    **dict.fromkeys(("name", "category", "code", "own_id", "number", "date"), _TEXTS),
    **dict.fromkeys(("street", "postcode"), _PLACES),
    "place": _PLACES,
    **dict.fromkeys(("text", "long_text"), _TEXTS | _LISTS),
    "list": _LISTS,
}
_UNIQUE_FROM = {"email": 0, "role_mailbox": 0, "phone": 0, "own_id": 6, "code": 8}  # shorter codes are shared by design
_NEVER = 1 << 16
_REMEMBERED_VALUES = 150_000
_REMEMBERED_LENGTH = 80
_REMEMBERED_HEADERS = 1_000


def in_full(fields: Mapping[str, FieldType | FieldConfig]) -> dict[str, FieldConfig]:
    """The fields with their columns and roles spelt out."""
    full = {name: FieldConfig(field) if isinstance(field, str) else field for name, field in fields.items()}
    return {
        name: replace(field, columns=field.columns or (name,), role=role_of(name, field))
        for name, field in full.items()
    }


@lru_cache(maxsize=2)
def _encoded_values(fields: Sequence[tuple[str, FieldConfig]], placeholders: Sequence[str]) -> list[dict[Any, bytes]]:
    """For each field, by their text. Equal schemas share them, so that a load does not read again what training has."""
    return [{None: b""} for _ in fields]


class Slot(NamedTuple):
    name: str
    kind: Kind
    fields: list[int]
    """Those that can fill it."""


class Comparison(NamedTuple):
    name: str
    kind: str
    """Its line among the priors."""
    slot: int


class _Layout(NamedTuple):
    """Where the mentions with one header have each field."""

    columns: list[tuple[str, ...]]
    only_columns: list[str]
    joined: list[int]
    """The fields of several columns, for which `only_columns` will not do."""


class Schema:
    def __init__(
        self,
        fields: Mapping[str, FieldType | FieldConfig],
        placeholders: Sequence[str] = (),
        sources: Sequence[SourceMapping] = (),
    ) -> None:
        self._aligned = Aligner(sources)
        full = in_full(fields)
        # Names come first, so that a word that other fields repeat is counted for the name.
        self.fields = dict(sorted(full.items(), key=lambda item: kinds_of(item[1])[0] not in NAME_KINDS))
        self._specs = list(self.fields.values())
        self.slots: list[Slot] = []
        self.slots_of: list[dict[Kind, int]] = [{} for _ in full]
        """For each field, the slot of each kind that it gives, the main one first."""
        self.comparisons: list[Comparison] = []
        table = []
        for name, field in full.items():
            index = list(self.fields).index(name)
            for kind in kinds_of(field):
                label = kind if kind in POOLED else f"{name}: {kind}"
                if label not in self.slot_names:
                    further, prior = _FURTHER.get(kind, ()), KINDS[kind]
                    realm, unique_from = _REALMS.get(kind, 0), _UNIQUE_FROM.get(kind, _NEVER)
                    table.append(
                        (
                            prior.method,
                            realm,
                            len(self.comparisons),
                            len(further),
                            unique_from,
                            prior.unseen,
                            prior.reach,
                        )
                    )
                    self.comparisons.append(Comparison(label, kind, len(self.slots)))
                    self.comparisons += [Comparison(f"{label}, {more}", more, len(self.slots)) for more in further]
                    self.slots.append(Slot(label, kind, []))
                self.slots_of[index][kind] = slot = self.slot_names.index(label)
                self.slots[slot].fields.append(index)
        self.table = np.array(table, SLOT)
        """The slots as the kernels read them."""
        self._readers = [reader_of(field) for field in self._specs]
        self._placeholders = [[read(text) for text in placeholders] for read in self._readers]
        self._encoded = _encoded_values(tuple(full.items()), tuple(placeholders))
        self._remembered = sum(map(len, self._encoded))
        self._layouts: dict[tuple[str, ...], _Layout] = {}

    @property
    def slot_names(self) -> list[str]:
        return [slot.name for slot in self.slots]

    def texts(self, fields: Fields) -> list[str]:
        """Each field's value as it came, with its columns joined."""
        fields = self._aligned(fields)
        return [self._text(fields, at, columns) for at, columns in enumerate(self._layout(fields).columns)]

    def text(self, fields: Fields, field: int) -> str:
        """One of `texts`."""
        fields = self._aligned(fields)
        columns = self._layout(fields).columns[field]
        return self._text(fields, field, columns) if columns else ""

    def values(self, field: int, text: str) -> list[Value]:
        values = self._readers[field](text)
        return [] if values in self._placeholders[field] else values

    def words(self, field: int, text: str) -> list[str]:
        return [word for value in self.values(field, text) for word in value.words]

    def by_field(self, evidence: Sequence[float], pair: Sequence[Mention]) -> dict[str, float]:
        """Each comparison's evidence, shared among the fields that filled its slot in either mention."""
        filling = {
            (self.slots_of[field].get(value.kind), field)
            for mention in pair
            for field, text in enumerate(self.texts(mention.fields))
            for value in self.values(field, text)
        }
        names = list(self.fields)
        shares = dict.fromkeys(names, 0.0)
        for comparison, weight in zip(self.comparisons, evidence, strict=True):
            fields = [field for slot, field in filling if slot == comparison.slot]
            for field in fields:
                shares[names[field]] += float(weight) / len(fields)
        return shares

    def encode(self, mentions: Sequence[Mention]) -> bytes:
        """The mentions as `build_profiles` takes them."""
        return b"".join([b"".join(self.encoded_fields(mention.fields)) + END_OF_MENTION for mention in mentions])

    def encoded_fields(self, fields: Fields) -> list[bytes]:
        fields = self._aligned(fields)
        layout = self._layout(fields)
        try:
            values: list[Any] = list(map(dict.get, self._encoded, map(fields.get, layout.only_columns)))
        except TypeError:  # a list is no key
            values = [None] * len(self._specs)
        for field in layout.joined:
            values[field] = None
        while None in values:
            field = values.index(None)
            values[field] = self._encode(field, self._text(fields, field, layout.columns[field]))
        return self.within_bounds(values)

    @staticmethod
    def within_bounds(values: list[bytes]) -> list[bytes]:
        """Of a mention that is too large to address, the longest values go."""
        while sum(map(len, values)) > 2 * MAX_CODES:
            values[values.index(max(reversed(values), key=len))] = b""
        return values

    def _encode(self, field: int, text: str) -> bytes:
        if (encoded := self._encoded[field].get(text)) is None:
            slots, encoded = self.slots_of[field], b""
            for value in self.values(field, text):
                if value.kind in slots:
                    encoded += encode(slots[value.kind], value)
            if len(text) <= _REMEMBERED_LENGTH:
                self._remembered += 1
                if self._remembered > _REMEMBERED_VALUES:
                    self._forget_a_field()
                self._encoded[field][text] = encoded
        return encoded

    def _forget_a_field(self) -> None:
        """The one with the most values, which are the least likely to come again."""
        sizes = list(map(len, self._encoded))
        self._encoded[sizes.index(max(sizes))] = {None: b""}
        self._remembered = sum(sizes) - max(sizes)

    def _text(self, fields: Fields, field: int, columns: tuple[str, ...]) -> str:
        if len(columns) == 1:
            return as_text(fields[columns[0]])
        parts = [fields[column] for column in columns]
        if self._specs[field].type == "date" and not all(map(is_missing, parts)):  # a missing month keeps its place
            parts = ["0" if is_missing(part) else as_text(part).removesuffix(".0") for part in parts]
        return as_text(parts)

    def _layout(self, fields: Fields) -> _Layout:
        """Headers match in any case."""
        header = tuple(fields)
        if (layout := self._layouts.get(header)) is None:
            if len(self._layouts) >= _REMEMBERED_HEADERS:
                self._layouts.clear()
            names = {fold(name): name for name in header}
            columns = [
                tuple(c if c in fields else names[fold(c)] for c in field.columns if fold(c) in names)
                for field in self._specs
            ]
            joined = [field for field, found in enumerate(columns) if len(found) > 1]
            only = [found[0] if found else NO_COLUMN for found in columns]
            layout = self._layouts[header] = _Layout(columns, only, joined)
        return layout
