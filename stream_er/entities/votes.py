"""The most frequent value of each field, counted at once or kept up to date as records join."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import chain

import msgspec

from stream_er.entities.ballots import Ballots, Reading, Spelling, restored
from stream_er.formats.values import is_missing
from stream_er.model import Fields

_READ_SPELLINGS = 16
"""Only so many of the commonest spellings are read for their meaning, which bounds the work for a large entity."""


class Votes:
    """Missing values never win, and the newest wins a tie. Without `ballots`, each spelling stands for itself."""

    __slots__ = ("_ballots", "_counts", "_leaders", "_open", "_order")

    def __init__(self, records: Sequence[Fields], ballots: Ballots | None) -> None:
        """`records` come newest first."""
        self._ballots = ballots
        self._counts: dict[Hashable, dict[Spelling, int]] = {}
        """The spelling that came last is the last."""
        self._leaders: dict[Hashable, Spelling] = {}
        self._open: set[Hashable] = set()
        """Where another spelling than the leader has had a vote since the last election."""
        self._order: Fields = {}
        for record in reversed(records):
            self.add(record)

    def __len__(self) -> int:
        return sum(map(len, self._counts.values()))

    def add(self, record: Fields) -> None:
        """Of a record that is newer than all the others."""
        self._order = record | self._order
        tallies, leaders = self._counts, self._leaders
        for whole, spelling in spellings(record, self._ballots).items():
            if (counts := tallies.get(whole)) is None:
                tallies[whole], leaders[whole] = {spelling: 1}, spelling
                continue
            counts[spelling] = counts.pop(spelling, 0) + 1
            if spelling == leaders[whole]:
                leaders[whole] = spelling  # 1.0 equals 1, and is spelt otherwise
            else:
                self._open.add(whole)

    def leaders(self) -> dict[Hashable, Spelling]:
        while self._open:
            whole = self._open.pop()
            self._leaders[whole] = _elect(self._counts[whole], self._ballots)
        return self._leaders

    def record(self, chosen: Iterable[Spelling]) -> Fields:
        """With its fields in the order of the newest record."""
        values = dict(chain.from_iterable(chosen))
        if bytes in map(type, values.values()):
            values = {name: restored(value) for name, value in values.items()}
        return {name: values[name] for name in self._order if name in values}


def spellings(record: Fields, ballots: Ballots | None) -> dict[Hashable, Spelling]:
    """By column, or by the whole of which a column is a part."""
    found: dict[Hashable, Spelling] = {}
    for item in record.items():
        name, value = item
        if is_missing(value):
            continue
        if type(value) is list:  # it cannot be counted as it is. No field holds bytes, so those can stand for it.
            item = name, msgspec.json.encode(value)
        if ballots is None or (whole := ballots[name].whole) is None:
            found[name] = (item,)
        else:
            found[whole] = (*found.get(whole, ()), item)
    return found


def length(spelling: Spelling) -> int:
    values = [restored(value) for _, value in spelling]
    return sum(len(value) if isinstance(value, list) else len(str(value)) for value in values)


def _elect(counts: dict[Spelling, int], ballots: Ballots | None) -> Spelling:
    candidates, tallies = list(reversed(counts)), list(reversed(counts.values()))
    commonest = candidates[tallies.index(most := max(tallies))]
    if ballots is None:
        return commonest
    # Reading values is slow, and seldom needed: no other spellings can add up to more than this one has.
    is_ahead = len(counts) <= 2 or 2 * most > sum(tallies)
    if is_ahead and len(commonest) == max(map(len, counts)) and ballots.read(commonest).is_complete:
        return commonest
    if len(counts) > _READ_SPELLINGS:
        kept = sorted(sorted(range(len(tallies)), key=tallies.__getitem__, reverse=True)[:_READ_SPELLINGS])
        candidates, tallies = [candidates[at] for at in kept], [tallies[at] for at in kept]
    readings = _in_agreement(list(map(ballots.read, candidates)))
    votes: dict[int, int] = {}
    for tally, reading in zip(tallies, readings, strict=True):
        for part in (*reading.parts, reading.main):
            votes[part] = votes.get(part, 0) + tally
    votes[0] = 0
    # Of a name or an address: whether it has its main parts, their votes as one, and then the votes of each part.
    ranks = [
        (reading.worth, votes[reading.main], sum(map(votes.__getitem__, reading.parts)), tally)
        for tally, reading in zip(tallies, readings, strict=True)
    ]
    return candidates[ranks.index(max(ranks))]


def _in_agreement(readings: list[Reading]) -> list[Reading]:
    """A date such as 04/02/1964 is read as another record has it."""
    certain = [reading.parts for reading in readings if reading.otherwise is None]
    if len(certain) == len(readings):
        return readings
    return [
        reading._replace(parts=reading.otherwise) if reading.otherwise in certain and reading.parts not in certain
        else reading
        for reading in readings
    ]  # fmt: skip
