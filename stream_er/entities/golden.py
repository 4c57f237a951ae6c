"""The golden record: one value for each field of an entity."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain, filterfalse
from typing import Any

import msgspec

from stream_er.config.golden import GoldenConfig
from stream_er.formats.values import is_missing
from stream_er.model import Fields


def golden_record(records: Sequence[Fields], config: GoldenConfig) -> Fields:
    """`records` are the members' fields, the newest first. Missing values never win, and the newest wins a tie."""
    if len(records) == 1:
        return {name: value for name, value in records[0].items() if not is_missing(value)}
    golden = _most_frequent(records)
    if config.default == "most_frequent" and not config.fields:
        return golden
    trusted = _by_source(records, config) if config.source_priority else records
    for name in golden:
        if (rule := config.fields.get(name, config.default)) != "most_frequent":
            values = [record.get(name) for record in (trusted if rule == "source_priority" else records)]
            present = filterfalse(is_missing, values)
            golden[name] = max(present, key=_length) if rule == "longest" else next(present)
    return golden


def _most_frequent(records: Sequence[Fields]) -> Fields:
    """Counts all fields in one pass, as this runs for every change."""
    try:
        counts = Counter(chain.from_iterable(map(dict.items, records)))
    except TypeError:  # lists cannot be counted as they are
        counts = Counter((name, _frozen(value)) for record in records for name, value in record.items())
    golden: Fields = {}
    votes: dict[str, int] = {}
    for (name, value), count in counts.items():
        if count > votes.get(name, 0) and not is_missing(value):
            golden[name], votes[name] = (msgspec.json.decode(value) if type(value) is bytes else value), count
    return golden


def _frozen(value: Any) -> Any:
    """No field holds bytes, so those can stand for a list."""
    if isinstance(value, list):
        return None if is_missing(value) else msgspec.json.encode(value)
    return value


def _by_source(records: Sequence[Fields], config: GoldenConfig) -> list[Fields]:
    rank = {source: place for place, source in enumerate(config.source_priority)}
    return sorted(records, key=lambda record: rank.get(str(record.get(config.source_field)), len(rank)))


def _length(value: Any) -> int:
    return len(value) if isinstance(value, list) else len(str(value))
