"""Nested values become flat fields with dotted names, under the configuration's spelling and limits."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.column_names import fold
from stream_er.formats.values import cell_text, shown
from stream_er.model import Fields

MAX_NAME_LENGTH = 250
_REMEMBERED_NAMES = 10_000


class Flattener:
    """Trims text, leaves out empty values, renames fields and spells known names as the configuration does."""

    def __init__(self, config: InputConfig, renamed: Mapping[str, str], known: Iterable[str]) -> None:
        self._config = config
        self._spellings: dict[str, str] = {}
        for name in (*config.columns, *known):
            self._spellings.setdefault(fold(name), name)
        self._renamed = {fold(theirs): self._spellings.get(fold(ours), ours) for theirs, ours in renamed.items()}
        self._names: dict[str, str] = {}

    def spelling(self, name: str) -> str:
        """How one of our names is spelt in the fields."""
        return name if name in self._config.columns else self._spellings.get(fold(name), name)

    def name(self, key: str) -> str:
        """Our name for a key of the input; empty if the field is dropped."""
        if (name := self._names.get(key)) is None:
            if len(key) > MAX_NAME_LENGTH:
                raise InputError(f"the field name {shown(key)} has over {MAX_NAME_LENGTH} characters.", "limit")
            if len(self._names) >= _REMEMBERED_NAMES:
                self._names.clear()
            name = self._names[key] = self._renamed.get(fold(key), self.spelling(key.strip() or "unnamed"))
        return name

    def flatten(self, record: Mapping[str, Any]) -> Fields:
        fields: Fields = {}
        names = self._names
        self.check_count(len(record))
        for key, value in record.items():
            if type(value) is not str:
                self._add(fields, key, value, depth=1, in_list=False)
            elif value := value.strip():
                if names.get(key) == key and key not in fields:
                    fields[key] = value
                elif name := self.name(key):
                    # A record may have both "Name" and "name"; then each keeps its own spelling.
                    taken = name in fields or (name in record and self.name(name) == name)
                    fields[key if taken else name] = value
        return fields

    def _add(self, fields: Fields, path: str, value: Any, depth: int, in_list: bool) -> None:
        if isinstance(value, (dict, list, tuple)):
            if depth >= self._config.max_depth:
                raise InputError(
                    f"the field {shown(path)} nests deeper than {self._config.max_depth} levels. "
                    "Flatten it, or raise input.max_depth.",
                    "limit",
                )
            if not self.name(path):
                return
            if isinstance(value, dict):
                for key, item in value.items():
                    self._add(fields, f"{path}.{key}", item, depth + 1, in_list)
            else:
                for item in value:
                    self._add(fields, path, item, depth + 1, in_list=True)
        elif (value := _scalar(value)) is not None and (name := self.name(path)):
            if name not in fields:
                fields[name] = [value] if in_list else value
                self.check_count(len(fields))
            elif isinstance(fields[name], list):
                fields[name].append(value)
            else:
                fields[name] = [fields[name], value]

    def check_count(self, count: int) -> None:
        if count > self._config.max_fields:
            raise InputError(
                f"the record has over {self._config.max_fields:,} fields. Drop some, or raise input.max_fields.",
                "limit",
            )


def _scalar(value: Any) -> Any:
    """The JSON value to store, or None for an empty one. Numbers past 64 bits become text."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, int) and abs(value) < 2**63:
        return value
    return cell_text(value).strip() or None
