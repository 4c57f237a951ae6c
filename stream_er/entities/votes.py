"""The most frequent value of each field, counted at once or kept up to date as records join."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import msgspec

from stream_er.entities.ballots import Ballot
from stream_er.formats.values import is_missing
from stream_er.model import Fields

Spelling = tuple[tuple[str, Any], ...]
"""What one record has in the columns that are voted on together."""

_READ_SPELLINGS = 32
"""Only so many of the commonest spellings are read for their meaning, which bounds the work for a large entity."""


class Votes:
    """Missing values never win, and the newest wins a tie. Without `ballots`, each spelling stands for itself."""

    __slots__ = ("_ballots", "_counts", "_leaders", "_order")

    def __init__(self, records: Sequence[Fields], ballots: Mapping[str, Ballot] | None) -> None:
        """`records` come newest first."""
        self._ballots = ballots
        self._counts: dict[Hashable, dict[Spelling, int]] = {}
        """The spelling that came last is the last."""
        self._leaders: dict[Hashable, Spelling | None] = {}
        self._order: Fields = {}
        for record in reversed(records):
            self.add(record)

    def __len__(self) -> int:
        return sum(map(len, self._counts.values()))

    def add(self, record: Fields) -> None:
        """Of a record that is newer than all the others."""
        self._order = dict.fromkeys(record) | self._order
        for whole, spelling in spellings(record, self._ballots).items():
            if (counts := self._counts.get(whole)) is None:
                self._counts[whole], self._leaders[whole] = {spelling: 1}, spelling
            else:
                counts[spelling] = counts.pop(spelling, 0) + 1
                self._leaders[whole] = spelling if spelling == self._leaders[whole] else None

    def leaders(self) -> dict[Hashable, Spelling]:
        found = {whole: leader or self._elect(self._counts[whole]) for whole, leader in self._leaders.items()}
        self._leaders.update(found)
        return found

    def record(self, chosen: Iterable[Spelling]) -> Fields:
        """With its fields in the order of the newest record."""
        values = {name: value for spelling in chosen for name, value in spelling}
        return {name: _restored(values[name]) for name in self._order if name in values}

    def _elect(self, counts: dict[Spelling, int]) -> Spelling:
        ranked = sorted(reversed(counts), key=counts.__getitem__, reverse=True)[:_READ_SPELLINGS]
        if (ballots := self._ballots) is None:
            return ranked[0]
        meant = _meant(ranked, ballots)
        mains = {s: frozenset([part for part in meant[s] if ballots[part[0]].worth]) for s in ranked}
        votes: Counter[Hashable] = Counter()
        for spelling in ranked:
            for part in (*meant[spelling], mains[spelling]):
                votes[part] += counts[spelling]
        # Of a name or an address: whether it has its main parts, their votes as one, and then the votes of each part.
        return max(
            (spelling for spelling in reversed(counts) if spelling in meant),
            key=lambda s: (
                min(sum([ballots[name].worth for name, _ in mains[s]]), 1),
                votes[mains[s]] if mains[s] else 0,
                sum([votes[part] for part in meant[s]]),
                counts[s],
            ),
        )


def spellings(record: Fields, ballots: Mapping[str, Ballot] | None) -> dict[Hashable, Spelling]:
    """By column, or by the whole of which a column is a part."""
    found: dict[Hashable, Spelling] = {}
    for name, value in record.items():
        if not is_missing(value):
            # A list cannot be counted as it is. No field holds bytes, so those can stand for one.
            item = ((name, msgspec.json.encode(value) if type(value) is list else value),)
            if ballots is None or (whole := ballots[name].whole) is None:
                found[name] = item
            else:
                found[whole] = found.get(whole, ()) + item
    return found


def length(spelling: Spelling) -> int:
    values = [_restored(value) for _, value in spelling]
    return sum(len(value) if isinstance(value, list) else len(str(value)) for value in values)


def _restored(value: Any) -> Any:
    return msgspec.json.decode(value) if type(value) is bytes else value


def _meant(ranked: Sequence[Spelling], ballots: Mapping[str, Ballot]) -> dict[Spelling, list[tuple[str, Hashable]]]:
    """Each part's meaning, but for placeholders. A date such as 04/02/1964 is read as another record has it."""
    readings = {s: [(name, ballots[name].meanings(_restored(value))) for name, value in s] for s in ranked}
    certain = {(name, found[0]) for parts in readings.values() for name, found in parts if len(found) == 1}
    return {
        spelling: [
            next(((name, each) for each in found if (name, each) in certain), (name, found[0]))
            for name, found in parts
            if found
        ]
        for spelling, parts in readings.items()
    }
