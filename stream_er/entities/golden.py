"""The golden record: one value for each field of an entity."""

from collections.abc import Sequence
from itertools import filterfalse
from typing import Any

from stream_er.config.golden import GoldenConfig
from stream_er.entities.votes import Votes
from stream_er.formats.values import is_missing
from stream_er.model import Fields


def golden_record(records: Sequence[Fields], config: GoldenConfig) -> Fields:
    """`records` are the members' fields, the newest first. Missing values never win, and the newest wins a tie."""
    if len(records) == 1:
        return {name: value for name, value in records[0].items() if not is_missing(value)}
    golden = Votes.of(records).winners()
    if is_by_votes(config):
        return golden
    trusted = _by_source(records, config) if config.source_priority else records
    for name in golden:
        if (rule := config.fields.get(name, config.default)) != "most_frequent":
            values = [record.get(name) for record in (trusted if rule == "source_priority" else records)]
            present = filterfalse(is_missing, values)
            golden[name] = max(present, key=_length) if rule == "longest" else next(present)
    return golden


def is_by_votes(config: GoldenConfig) -> bool:
    """Whether the most frequent value wins in every field."""
    return config.default == "most_frequent" and not config.fields


def _by_source(records: Sequence[Fields], config: GoldenConfig) -> list[Fields]:
    rank = {source: place for place, source in enumerate(config.source_priority)}
    return sorted(records, key=lambda record: rank.get(str(record.get(config.source_field)), len(rank)))


def _length(value: Any) -> int:
    return len(value) if isinstance(value, list) else len(str(value))
