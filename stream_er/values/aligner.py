"""A record as the fields that all sources share, by the mapping of its source. The stored record stays as it came."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from stream_er.config.matching import WHOLE_OF, Part, SourceMapping
from stream_er.formats.column_names import fold
from stream_er.formats.values import is_missing
from stream_er.model import Fields
from stream_er.values import compound_values
from stream_er.values.value_readers import as_text

_REMEMBERED_HEADERS = 1_000
_SEVERAL = "; "


class _Rules:
    """One source's mapping, by the folded names of its columns."""

    def __init__(self, source: SourceMapping) -> None:
        self.source = source
        self.columns = set(map(fold, (*source.columns, *source.moved)))
        self.has_any = source.has_rules
        self._renamed = {fold(column): field for column, field in source.rename.items()}
        self._split = {fold(column): fields for column, fields in source.split.items()}
        self._joined = {fold(c): (field, part) for field, own in source.join.items() for part, c in own.items()}
        self._month_first = {fold(c): c in source.month_first for c in (*source.month_first, *source.day_first)}
        self._family_first = set(map(fold, source.family_first))

    def apply(self, fields: Fields, folded: Sequence[str]) -> Fields:
        aligned: Fields = {}
        joining: dict[str, dict[Part, str]] = {}
        for (column, value), key in zip(fields.items(), folded, strict=True):
            if is_missing(value):
                continue
            if key in self._month_first and isinstance(value, str):
                value = compound_values.iso_date(value, self._month_first[key])
            if targets := self._split.get(key):
                text = as_text(value[0] if isinstance(value, list) else value)
                found = compound_values.split(WHOLE_OF[next(iter(targets))], text, targets, key in self._family_first)
                for part, field in targets.items():
                    if part in found:
                        _add(aligned, field, found[part])
                if not found:
                    _add(aligned, column, value)
            elif key in self._joined:
                field, part = self._joined[key]
                joining.setdefault(field, {})[part] = as_text(value)
                aligned.setdefault(field)  # keeps its place
            elif field := self._renamed.get(key, column):
                _add(aligned, field, value)
        for field, own in joining.items():
            _add(aligned, field, compound_values.join(own))
        return aligned


class Aligner:
    def __init__(self, sources: Sequence[SourceMapping]) -> None:
        self._rules = [_Rules(source) for source in sources]
        self._is_idle = not any(rules.has_any for rules in self._rules)
        self._named: dict[str, dict[str, _Rules]] = {}
        for rules in self._rules:
            self._named.setdefault(rules.source.named_in, {})[rules.source.name] = rules
        self._by_header: dict[tuple[str, ...], tuple[_Rules | None, list[str]]] = {}

    def __call__(self, fields: Fields) -> Fields:
        if self._is_idle:
            return fields
        rules, folded = self._rules_of(fields)
        return rules.apply(fields, folded) if rules and rules.has_any else fields

    def source_of(self, fields: Fields) -> SourceMapping | None:
        rules, _ = self._rules_of(fields)
        return rules.source if rules else None

    def _rules_of(self, fields: Fields) -> tuple[_Rules | None, list[str]]:
        header = tuple(fields)
        if (found := self._by_header.get(header)) is None:
            if len(self._by_header) >= _REMEMBERED_HEADERS:
                self._by_header.clear()
            folded = list(map(fold, header))
            fitting = [rules for rules in self._rules if not rules.columns.isdisjoint(folded)]
            best = max(fitting, key=lambda r: (not r.source.columns, len(r.columns.intersection(folded))), default=None)
            found = self._by_header[header] = best, folded
        for field, by_name in self._named.items():
            if isinstance(name := fields.get(field), str) and name in by_name:
                return by_name[name], found[1]
        return found


def read_as(source: SourceMapping) -> Callable[[Fields], Fields]:
    """Reads any record as one of this source."""
    rules, folded = _Rules(source), lru_cache(_REMEMBERED_HEADERS)(lambda header: list(map(fold, header)))
    return lambda fields: rules.apply(fields, folded(tuple(fields))) if rules.has_any else fields


def _add(fields: Fields, name: str, value: Any) -> None:
    if fields.get(name) is None:
        fields[name] = value
    elif fields[name] != value:
        fields[name] = as_text(fields[name]) + _SEVERAL + as_text(value)
