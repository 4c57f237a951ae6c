"""The compared fields: how they are read from a mention, and which columns of features they give."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from stream_er.config.matching import FieldConfig, FieldType
from stream_er.formats.column_names import fold
from stream_er.matching.frozen.canonical import MISSING, Canonical, as_text, canonical
from stream_er.matching.frozen.measures import ALWAYS, MEASURES
from stream_er.matching.frozen.profiles import END_OF_MENTION, encode
from stream_er.matching.frozen.rows import KINDS, ROW_BYTES
from stream_er.model import Fields, Mention

DEFAULT_COMPARISONS: dict[FieldType, tuple[str, ...]] = {
    "person": ("exact", "jaro_winkler", "levenshtein", "soft_tfidf", "containment"),
    "organisation": ("exact", "levenshtein", "soft_tfidf", "containment", "numbers", "acronym"),
    "address": ("exact", "levenshtein", "soft_tfidf", "containment", "numbers"),
    "text": ("exact", "levenshtein", "soft_tfidf", "containment", "numbers", "acronym"),
    "list": ("jaccard", "soft_tfidf", "containment"),
    "long_text": ("jaccard", "tfidf", "containment"),
    "email": ("exact", "levenshtein", "soft_tfidf"),
    "phone": ("exact", "levenshtein"),
    "identifier": ("exact", "jaro_winkler", "levenshtein"),
    "category": ("exact", "jaro_winkler"),
    "date": ("exact", "levenshtein", "closeness"),
    "number": ("exact", "levenshtein", "closeness"),
    "coordinates": ("closeness",),
}
NO_COLUMN = "\0"

_REMEMBERED_VALUES = 80_000
_REMEMBERED_LENGTH = 80
_REMEMBERED_HEADERS = 1_000
_PROFILE_BYTES = 0xFFFF


def in_full(fields: Mapping[str, FieldType | FieldConfig]) -> dict[str, FieldConfig]:
    """The fields with their columns and comparisons spelt out."""
    full = {name: FieldConfig(field) if isinstance(field, str) else field for name, field in fields.items()}
    return {
        name: replace(field, columns=field.columns or (name,), compare=field.compare or DEFAULT_COMPARISONS[field.type])
        for name, field in full.items()
    }


class _Layout(NamedTuple):
    """Where the mentions with one header have each field."""

    columns: list[tuple[str, ...]]
    only_columns: list[str]
    joined: list[int]
    """The fields of several columns, for which `only_columns` will not do."""


class Schema:
    def __init__(self, fields: Mapping[str, FieldType | FieldConfig], placeholders: Sequence[str] = ()) -> None:
        self.fields = in_full(fields)
        self._specs = list(self.fields.values())
        self.kinds = np.array([KINDS.index(field.type) for field in self._specs], np.int64)
        self.features: list[tuple[str, str]] = []
        """The field and the measure of each column."""
        self.columns = np.full((len(self._specs), len(MEASURES)), -1, np.int64)
        for index, (name, field) in enumerate(self.fields.items()):
            for measure in dict.fromkeys((*ALWAYS, *field.compare)):
                if measure in MEASURES:
                    self.columns[index, MEASURES.index(measure)] = len(self.features)
                self.features.append((name, measure))
        self._placeholders = [[canonical(text, field) for text in placeholders] for field in self._specs]
        self._encoded: list[dict[Any, bytes]] = [{None: b""} for _ in self._specs]
        self._remembered = 0
        self._layouts: dict[tuple[str, ...], _Layout] = {}

    def texts(self, fields: Fields) -> list[str]:
        """Each field's value as it came, with its columns joined."""
        return [_joined(fields, columns) for columns in self._layout(fields).columns]

    def canonical(self, field: int, text: str) -> Canonical:
        value = canonical(text, self._specs[field])
        return MISSING if value in self._placeholders[field] else value

    def words(self, field: int, text: str) -> list[str]:
        return self.canonical(field, text).words

    def encode(self, mentions: Sequence[Mention]) -> bytes:
        """The mentions as `build_profiles` takes them."""
        parts: list[bytes] = []
        for mention in mentions:
            fields, layout = mention.fields, self._layout(mention.fields)
            try:
                values: list[Any] = list(map(dict.get, self._encoded, map(fields.get, layout.only_columns)))
            except TypeError:  # a list is no key
                values = [None] * len(self._specs)
            for field in layout.joined:
                values[field] = None
            while None in values:
                field = values.index(None)
                values[field] = self._encode(field, _joined(fields, layout.columns[field]))
            joined = b"".join(values)
            while len(joined) // 8 * (ROW_BYTES + 1) >= _PROFILE_BYTES:  # too large to address: its longest value goes
                values.remove(max(values, key=len))
                joined = b"".join(values)
            parts += (joined, END_OF_MENTION)
        return b"".join(parts)

    def _encode(self, field: int, text: str) -> bytes:
        remembered = self._encoded[field]
        if (encoded := remembered.get(text)) is None:
            encoded = encode(field, self.canonical(field, text))
            if len(text) <= _REMEMBERED_LENGTH:
                self._remembered += 1
                if self._remembered > _REMEMBERED_VALUES:
                    self._encoded, self._remembered = [{None: b""} for _ in self._specs], 0
                remembered[text] = encoded
        return encoded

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


def _joined(fields: Fields, columns: tuple[str, ...]) -> str:
    return as_text(fields[columns[0]] if len(columns) == 1 else [fields[column] for column in columns])
