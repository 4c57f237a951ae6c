"""The golden record: one value for each field of an entity."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import Any

from stream_er.config.golden import GoldenConfig
from stream_er.formats.values import is_missing
from stream_er.model import Fields


def golden_record(records: Sequence[Fields], config: GoldenConfig) -> Fields:
    """`records` are the members' fields, the newest first. Missing values never win, and the newest wins a tie."""
    if len(records) == 1:
        return {name: value for name, value in records[0].items() if not is_missing(value)}
    trusted = _by_source(records, config) if config.source_priority else records
    golden = {}
    for name in dict.fromkeys(chain.from_iterable(records)):
        rule = config.fields.get(name, config.default)
        values = [record[name] for record in (trusted if rule == "source_priority" else records) if name in record]
        if rule == "longest":
            values.sort(key=_length, reverse=True)
        elif rule == "most_frequent" and (2 * values.count(values[0]) < len(values) or is_missing(values[0])):
            values = _by_frequency(values)
        for value in values:
            if not is_missing(value):
                golden[name] = value
                break
    return golden


def _by_frequency(values: list[Any]) -> list[Any]:
    try:
        counts = Counter(values)
    except TypeError:  # lists cannot be counted as they are
        counts = Counter(map(repr, values))
        return sorted(values, key=lambda value: counts[repr(value)], reverse=True)
    return sorted(counts, key=counts.__getitem__, reverse=True)


def _by_source(records: Sequence[Fields], config: GoldenConfig) -> list[Fields]:
    rank = {source: place for place, source in enumerate(config.source_priority)}
    return sorted(records, key=lambda record: rank.get(str(record.get(config.source_field)), len(rank)))


def _length(value: Any) -> int:
    return len(value) if isinstance(value, list) else len(str(value))
