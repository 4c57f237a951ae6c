"""The most frequent value of each field, counted at once or kept up to date as records join."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import chain

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from stream_er.entities.ballots import Ballots, Reading, Spelling, restored
from stream_er.formats.values import is_missing
from stream_er.model import Fields

_READ_SPELLINGS = 16
"""Only so many of the commonest spellings are read for their meaning, which bounds the work for a large entity."""


class _Candidate(Struct, gc=False):
    spelling: Spelling
    tally: int = 0
    reading: Reading | None = None
    """Worked out when an election first needs it."""


class Votes:
    """Missing values never win, and the newest wins a tie. Without `ballots`, each spelling stands for itself."""

    __slots__ = ("_ballots", "_candidates", "_leaders", "_open", "_order")

    def __init__(self, records: Sequence[Fields], ballots: Ballots | None) -> None:
        """`records` come newest first."""
        self._ballots = ballots
        self._candidates: dict[Hashable, dict[Spelling, _Candidate]] = {}
        """The spelling that came last is the last."""
        self._leaders: dict[Hashable, _Candidate] = {}
        self._open: list[Hashable] = []
        """Where another spelling than the leader has had a vote since the last election."""
        self._order: Fields = {}
        for record in reversed(records):
            self.add(record)

    def __len__(self) -> int:
        return sum(map(len, self._candidates.values()))

    def add(self, record: Fields) -> None:
        """Of a record that is newer than all the others."""
        self._order = record | self._order
        standing, leaders = self._candidates, self._leaders
        for whole, spelling in spellings(record, self._ballots).items():
            if (rivals := standing.get(whole)) is None:
                leaders[whole] = candidate = _Candidate(spelling, 1)
                standing[whole] = {spelling: candidate}
                continue
            candidate = rivals[spelling] = rivals.pop(spelling, _Candidate(spelling))
            candidate.tally += 1
            candidate.spelling = spelling  # 1.0 equals 1, and is spelt otherwise
            if candidate is not leaders[whole]:
                self._open.append(whole)

    def leaders(self) -> dict[Hashable, Spelling]:
        for whole in set(self._open):
            self._leaders[whole] = _elect(self._candidates[whole], self._ballots)
        self._open.clear()
        return {whole: candidate.spelling for whole, candidate in self._leaders.items()}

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


def _elect(rivals: dict[Spelling, _Candidate], ballots: Ballots | None) -> _Candidate:
    candidates = list(reversed(rivals.values()))
    tallies = [candidate.tally for candidate in candidates]
    commonest = candidates[tallies.index(most := max(tallies))]
    if ballots is None:
        return commonest
    # Reading values is slow, and seldom needed: no other spellings can add up to more than this one has.
    is_ahead = len(rivals) <= 2 or 2 * most > sum(tallies)
    is_fullest = is_ahead and len(commonest.spelling) == max(map(len, rivals))
    if is_fullest and (commonest.reading or _read(commonest, ballots)).is_complete:
        return commonest
    if len(rivals) > _READ_SPELLINGS:
        kept = sorted(sorted(range(len(tallies)), key=tallies.__getitem__, reverse=True)[:_READ_SPELLINGS])
        candidates, tallies = [candidates[at] for at in kept], [tallies[at] for at in kept]
    readings = [candidate.reading or _read(candidate, ballots) for candidate in candidates]
    return candidates[_most_supported(_in_agreement(readings), tallies)]


def _read(candidate: _Candidate, ballots: Ballots) -> Reading:
    candidate.reading = ballots.read(candidate.spelling)
    return candidate.reading


def _most_supported(readings: Sequence[Reading], tallies: Sequence[int]) -> int:
    """Of a name or an address: by whether it has its main parts, their votes as one, and the votes of each part."""
    votes: dict[int, int] = defaultdict(int)
    for reading, tally in zip(readings, tallies, strict=True):
        votes[reading.main] += tally
        for part in reading.parts:
            votes[part] += tally
    votes[0] = 0
    ranks = [
        (reading.worth, votes[reading.main], sum(map(votes.__getitem__, reading.parts)), tally)
        for reading, tally in zip(readings, tallies, strict=True)
    ]
    return ranks.index(max(ranks))


def _in_agreement(readings: list[Reading]) -> list[Reading]:
    """A date such as 04/02/1964 is read as another record has it."""
    certain = [reading.parts for reading in readings if reading.otherwise is None]
    if len(certain) == len(readings):
        return readings
    return [
        replace(reading, parts=reading.otherwise) if reading.otherwise in certain and reading.parts not in certain
        else reading
        for reading in readings
    ]  # fmt: skip
