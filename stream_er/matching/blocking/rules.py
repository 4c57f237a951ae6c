"""The user's own blocking rules, which give keys beside those that are chosen by rarity."""

from collections.abc import Sequence
from hashlib import blake2b
from typing import Protocol

import numpy as np

from stream_er.config.matching import FieldConfig
from stream_er.formats.column_names import match_column
from stream_er.formats.values import is_missing
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.extensions import Extension
from stream_er.model import Fields, Mention
from stream_er.values.text import words
from stream_er.values.value_readers import as_text

MAX_KEYS_OF_A_FUNCTION = 16


class Reader(Protocol):
    """What the rules need of a schema."""

    fields: dict[str, FieldConfig]

    def texts(self, fields: Fields) -> list[str]: ...

    def words(self, field: int, text: str) -> list[str]: ...


def stable_hash(text: str) -> int:
    """64 bits, signed and never 0, and the same in every process."""
    return int.from_bytes(blake2b(text.encode(errors="replace"), digest_size=8).digest(), signed=True) or 1


def rule_part(part: str) -> tuple[str, int | None]:
    """The field of "surname" or "surname:3", and how many of its first characters count."""
    name, _, length = part.rpartition(":")
    return (name, int(length)) if name and length.isdecimal() else (part, None)


class BlockingRules:
    def __init__(self, rules: Sequence[tuple[str, ...] | str], schema: Reader) -> None:
        self._schema = schema
        self._rules: list[Extension | list[tuple[str, int | None]]] = []
        for rule in rules:
            if isinstance(rule, str) and ":" in rule_part(rule)[0]:
                self._rules.append(Extension(rule, "blocking rule"))
            else:
                self._rules.append([rule_part(part) for part in ([rule] if isinstance(rule, str) else rule)])

    def keys(self, mentions: Sequence[Mention]) -> Array:
        """A line for each mention, filled up with 0."""
        if not self._rules:
            return np.zeros((len(mentions), 0), np.int64)
        found = [self._keys_of(mention) for mention in mentions]
        width = max(map(len, found))
        return np.array([keys + [0] * (width - len(keys)) for keys in found], np.int64)

    def _keys_of(self, mention: Mention) -> list[int]:
        keys: list[tuple[int, object]] = []
        for index, rule in enumerate(self._rules):
            if isinstance(rule, Extension):
                keys += [(index, key) for key in sorted(set(rule.texts(mention.fields)))[:MAX_KEYS_OF_A_FUNCTION]]
            elif all(parts := [self._value(mention, name)[:length] for name, length in rule]):
                keys.append((index, parts))
        return [stable_hash(repr((mention.type, *key))) for key in keys]

    def _value(self, mention: Mention, name: str) -> str:
        if (field := match_column(name, self._schema.fields)) is not None:
            index = list(self._schema.fields).index(field)
            return "".join(self._schema.words(index, self._schema.texts(mention.fields)[index]))
        column = match_column(name, mention.fields)
        value = mention.fields[column] if column else None
        return "" if is_missing(value) else "".join(word.lstrip("0") or "0" for word in words(as_text(value)))
