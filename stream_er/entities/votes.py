"""The most frequent value of each field, counted at once or kept up to date as records join."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import msgspec
from msgspec import Struct

from stream_er.formats.values import is_missing
from stream_er.model import Fields


class Votes(Struct, gc=False):
    """Missing values never win, and the newest wins a tie."""

    counts: dict[tuple[str, Any], int]
    leaders: Fields
    """None while a field has only missing values."""
    leads: dict[str, int]

    @classmethod
    def of(cls, records: Sequence[Fields]) -> "Votes":
        """`records` come newest first."""
        try:
            counts = Counter(chain.from_iterable(map(dict.items, records)))
        except TypeError:
            counts = Counter(chain.from_iterable(map(_countable, records)))
        leaders: Fields = {}
        leads: dict[str, int] = {}
        for (name, value), count in counts.items():
            if count > leads.get(name, 0):
                if is_missing(value):
                    leaders.setdefault(name)
                else:
                    leaders[name], leads[name] = value, count
        return cls(dict(counts), leaders, leads)

    def add(self, record: Fields) -> None:
        """Of a record that is newer than all the others."""
        counts, leads = self.counts, self.leads
        leaders = self.leaders = dict.fromkeys(record) | self.leaders  # in the order that a recount would give
        for item in _countable(record) if list in map(type, record.values()) else record.items():
            count = counts[item] = counts.get(item, 0) + 1
            name, value = item
            if count >= leads.get(name, 0) and value is not None and (value == leaders[name] or not is_missing(value)):
                leaders[name], leads[name] = value, count

    def winners(self) -> Fields:
        return {
            name: msgspec.json.decode(value) if type(value) is bytes else value
            for name, value in self.leaders.items()
            if value is not None
        }


def _countable(record: Fields) -> Iterable[tuple[str, Any]]:
    """A list cannot be counted as it is. No field holds bytes, so those can stand for one."""
    return [
        (name, (None if is_missing(value) else msgspec.json.encode(value)) if isinstance(value, list) else value)
        for name, value in record.items()
    ]
