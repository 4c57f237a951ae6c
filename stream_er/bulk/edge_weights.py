"""Brings each candidate's profile to the mentions that are compared with it, and weighs the pairs."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from stream_er.bulk.blocking import Candidates
from stream_er.bulk.dataflow import Stage, Task
from stream_er.bulk.layout import Layout
from stream_er.bulk.partition_records import Records
from stream_er.matching.comparing.profile_rows import ROW, ROW_BYTES, Profiles
from stream_er.matching.extensions import LastWord
from stream_er.matching.interface import Matches
from stream_er.matching.pipeline import coverage
from stream_er.matching.type_groups import merged
from stream_er.model import Mention
from stream_er.store.spans import Integers, Spans
from stream_er.store.tables.mentions import MENTIONS

_PAIRS_AT_ONCE = 100_000


class _Lent(NamedTuple):
    """Mentions in the order of their numbers."""

    numbers: Integers
    profiles: Spans
    rows: list[bytes]
    """Empty unless a function of the user's reads the records."""


def matches_of(layout: Layout, task: Task, records: Records) -> Matches:
    """For a stage that takes the candidates and the profiles."""
    (found,) = task.receive("candidates")
    covered, parts = np.ones(len(records.numbers)), []
    lent = [*task.receive("profiles"), _own(layout, found, records)]
    numbers, rows = np.concatenate([each.numbers for each in lent]), [row for each in lent for row in each.rows]
    data, begins, _ = Spans.joined([each.profiles for each in lent])
    del lent
    profiles = Profiles(np.frombuffer(data, ROW), np.append(begins, len(data)) // ROW_BYTES)
    for own in found:
        weights = _weights(layout, own, layout.earlier[task.number].get(own.type, 0), numbers, profiles, rows)
        wanted = layout.settings.config.matching.candidates
        parts.append(
            Matches(own.numbers[own.left], own.older, weights, coverage(own.crowding, wanted, own.left, weights))
        )
        covered[records.numbers.searchsorted(own.numbers)] = parts[-1].coverage
    return merged(parts, covered)


def _weights(
    layout: Layout, own: Candidates, earlier: int, numbers: Integers, profiles: Profiles, rows: Sequence[bytes]
) -> np.ndarray:
    pipeline, last_word = layout.pipelines.configured(own.type), LastWord(layout.settings.config.matching)
    weights = np.empty(len(own.left))
    left, right = numbers.searchsorted(own.numbers)[own.left], numbers.searchsorted(own.older)

    @cache
    def mentions() -> list[Mention]:
        return list(map(MENTIONS.values.decode, rows))

    for start in range(0, len(weights), _PAIRS_AT_ONCE):
        pairs = slice(start, start + _PAIRS_AT_ONCE)
        agreement = pipeline.compare(profiles, left[pairs], right[pairs], mentions)
        weights[pairs] = pipeline.scorer.weights(agreement, earlier + own.left[pairs])
    return last_word(weights, lambda: ([mentions()[at] for at in left], [mentions()[at] for at in right]))


def _own(layout: Layout, found: Sequence[Candidates], records: Records | None) -> _Lent:
    if not found:
        return _Lent(np.empty(0, np.int64), Spans.empty(0), [])
    order = (numbers := np.concatenate([each.numbers for each in found])).argsort()
    numbers, profiles = numbers[order], Spans.joined([each.profiles for each in found]).of_places(order).gathered()
    if records is None or not _reads_records(layout):
        return _Lent(numbers, profiles, [])
    return _Lent(numbers, profiles, [records.rows[place] for place in records.numbers.searchsorted(numbers)])


def _reads_records(layout: Layout) -> bool:
    settings = layout.settings
    kinds = ["", *(settings.model.types if settings.model else ())]
    fields = [field for kind in kinds for field in settings.fields_of(kind).values()]
    return bool(settings.config.matching.scorer) or any(field.compare for field in fields)


def _lend(layout: Layout, task: Task) -> None:
    if requests := task.receive("requests"):
        records = task.receive("records")[0] if _reads_records(layout) else None
        own = _own(layout, task.receive("candidates")[0], records)
        for to, numbers in requests:
            places = own.numbers.searchsorted(numbers)
            rows = [own.rows[place] for place in places] if own.rows else []
            task.send("profiles", to, _Lent(numbers, own.profiles.of_places(places).gathered(), rows))


def _score_stored(layout: Layout, task: Task) -> None:
    (records,) = task.receive("records")
    task.send("matches", task.number, (records.numbers, matches_of(layout, task, records)))


LEND = Stage("fetching candidates", _lend, ("requests",), reads=("candidates", "records"))
SCORE_STORED = Stage("scoring", _score_stored, ("records", "candidates", "profiles"))
