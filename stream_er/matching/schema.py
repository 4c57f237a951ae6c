"""The compared fields: how they are read from a mention, and which columns of features they give."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace

from stream_er.config.matching import FieldConfig, FieldType
from stream_er.formats.columns import fold
from stream_er.matching.canonical import MISSING, Canonical, as_text, canonical
from stream_er.matching.measures import ALWAYS, MEASURES
from stream_er.matching.profiles import END_OF_MENTION, encode
from stream_er.matching.rows import KINDS, ROW_BYTES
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
_REMEMBERED_VALUES = 60_000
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
        self._encoded: list[dict[str, bytes]] = [{} for _ in self._specs]
        self._sources: dict[tuple[str, ...], list[tuple[str, ...]]] = {}

    def texts(self, fields: Fields) -> list[str]:
        """Each field's value as it came, with its columns joined. Headers match in any case."""
        header = tuple(fields)
        if (sources := self._sources.get(header)) is None:
            if len(self._sources) >= _REMEMBERED_HEADERS:
                self._sources.clear()
            names = {fold(name): name for name in header}
            sources = self._sources[header] = [
                tuple(c if c in fields else names[fold(c)] for c in field.columns if fold(c) in names)
                for field in self._specs
            ]
        return [
            value
            if len(columns) == 1 and type(value := fields[columns[0]]) is str
            else as_text([fields[column] for column in columns])
            for columns in sources
        ]

    def canonical(self, field: int, text: str) -> Canonical:
        value = canonical(text, self._specs[field])
        return MISSING if value in self._placeholders[field] else value

    def encode(self, mentions: Sequence[Mention]) -> bytes:
        """The mentions as `build_profiles` takes them."""
        parts: list[bytes] = []
        for mention in mentions:
            texts = self.texts(mention.fields)
            values: list[Any] = list(map(dict.get, self._encoded, texts))
            if None in values:
                values = [self._encode(at, texts[at]) if v is None else v for at, v in enumerate(values)]
            joined = b"".join(values)
            while len(joined) // 8 * (ROW_BYTES + 1) >= _PROFILE_BYTES:  # too large to address: its longest value goes
                values.remove(max(values, key=len))
                joined = b"".join(values)
            parts += (joined, END_OF_MENTION)
        return b"".join(parts)

    def _encode(self, field: int, text: str) -> bytes:
        encoded = encode(field, self.canonical(field, text))
        if len(text) <= _REMEMBERED_LENGTH:
            remembered = self._encoded[field]
            if len(remembered) * len(self._specs) >= _REMEMBERED_VALUES:
                remembered.clear()
            remembered[text] = encoded
        return encoded
