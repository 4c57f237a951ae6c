"""Lining up a source that turns up in the stream, a few records at a time.

No record is held back. A source is on trial from its first record, and is judged again each time it has grown
fourfold. If its mapping changes, its mentions so far are matched again. All of this commits with the batch.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from stream_er.config import Config
from stream_er.config.matching import FieldConfig, SourceMapping
from stream_er.formats.column_names import fold, reserved_columns
from stream_er.matching.alignment.sources import stored_sample, unused_name, with_sources
from stream_er.model import Mention, MentionId
from stream_er.store.tables.meta import SETTINGS
from stream_er.store.transaction import Transaction
from stream_er.values.field_types import ENOUGH_VALUES
from stream_er.values.headers import is_bookkeeping

NEWCOMERS_ROW = "newcomers"
"""Among the settings."""

FieldsOf: TypeAlias = Callable[[str], Mapping[str, FieldConfig]]

_STORED_SAMPLE = 5_000
_GROWTH = 4
_SETTLED_AT = 256
_SAME_SHAPE = 0.75
"""The share of a record's columns that a source must have, to be taken for its source."""
_MAX_TRIALS, _MAX_SOURCES, _MAX_COLUMNS = 8, 64, 2_000


class _Trial(Struct):
    name: str
    type: str
    is_named: bool
    """Whether its records name it. If not, they are told by their columns."""
    columns: set[str] = set()
    ids: list[MentionId] = []
    judged: int = 0
    """How many mentions it had when it was last judged."""
    mapping: SourceMapping | None = None
    """What was found then. If the configuration has another, the user has corrected it."""


class _Seen(Struct):
    columns: set[str] = set()
    names: set[str] = set()
    """Of the sources that are settled."""
    trials: list[_Trial] = []


class Realigned(NamedTuple):
    config: Config
    again: list[MentionId]
    """Mentions that are now read differently."""


class Newcomers:
    def __init__(self) -> None:
        self._expected = _Seen()

    def expect(self, name: str, columns: Iterable[str]) -> None:
        """A source that has been judged already, on more records than a trial would see."""
        self._expected.names.add(name)
        self._expected.columns.update(columns)

    def see(
        self,
        tx: Transaction,
        config: Config,
        fields_of: FieldsOf,
        arrivals: Sequence[Mention],
        current: Callable[[MentionId], Mention | None],
    ) -> Realigned:
        """`fields_of` gives the compared fields of a type, and `current` a mention as this batch leaves it."""
        if (seen := self._seen_with(tx, config, fields_of, arrivals)) is None:
            return Realigned(config, [])
        again: list[MentionId] = []
        for trial in list(seen.trials):
            if len(trial.ids) >= _due_at(trial, seen) and _mapping_of(trial, config) == trial.mapping:
                trial.judged = len(trial.ids)
                config = _judge(tx, config, fields_of(trial.type), trial, arrivals, current)
                former, trial.mapping = trial.mapping, _mapping_of(trial, config)
                again += trial.ids * (_rules(former) != _rules(trial.mapping))
            if len(trial.ids) >= _SETTLED_AT:
                seen.trials.remove(trial)
                seen.columns |= trial.columns
                seen.names.add(trial.name)
        _write(tx, seen)
        return Realigned(config, again)

    def knows(self, tx: Transaction, config: Config, fields_of: FieldsOf, arrivals: Sequence[Mention]) -> bool:
        """Whether none of them would go on trial. If so, they have been seen."""
        if (seen := self._seen_with(tx, config, fields_of, arrivals)) and not seen.trials:
            _write(tx, seen)
        return not (seen and seen.trials)

    def _seen_with(
        self, tx: Transaction, config: Config, fields_of: FieldsOf, arrivals: Sequence[Mention]
    ) -> _Seen | None:
        """None if they bring nothing new."""
        row = tx[SETTINGS].get(NEWCOMERS_ROW)
        names = {source.name for source in config.input.sources if source.name and source.topic}
        if row and not _any_new(arrivals, _decoded(row), names, config.input.source_field):
            return None
        seen = _decode(row) if row else _so_far(tx, config)
        seen.names |= self._expected.names | {source.name for source in config.matching.sources} - _on_trial(seen)
        seen.columns |= self._expected.columns
        if len(seen.columns) >= _MAX_COLUMNS:
            return None
        for mention in sorted(arrivals, key=lambda mention: -len(mention.fields)):
            if _any_new([mention], seen, names, config.input.source_field):
                _admit(mention, seen, config, names, fields_of(mention.type))
        return seen


def _write(tx: Transaction, seen: _Seen) -> None:
    if (row := msgspec.json.encode(seen, order="deterministic")) != tx[SETTINGS].get(NEWCOMERS_ROW):
        tx[SETTINGS].put(NEWCOMERS_ROW, row)


_decode = msgspec.json.Decoder(_Seen).decode
_decoded = lru_cache(maxsize=8)(_decode)
"""Shared, and so not to be changed."""


def _so_far(tx: Transaction, config: Config) -> _Seen:
    columns = {column for mention in stored_sample(tx, _STORED_SAMPLE) for column in mention.fields}
    return _Seen(columns.union(*(source.columns for source in config.matching.sources)))


def _on_trial(seen: _Seen) -> set[str]:
    return {trial.name for trial in seen.trials}


def _any_new(mentions: Sequence[Mention], seen: _Seen, names: set[str], named_in: str) -> bool:
    """Whether any has a new column, or comes from a named topic that is new."""
    if not all(mention.fields.keys() <= seen.columns for mention in mentions):
        return True
    waiting = names - seen.names
    return bool(waiting) and any(str(mention.fields.get(named_in)) in waiting for mention in mentions)


def _admit(mention: Mention, seen: _Seen, config: Config, names: set[str], fields: Mapping[str, FieldConfig]) -> None:
    """Puts a mention on the trial of its source, unless its columns can only be further ones of a known source."""
    own, name = set(mention.fields), str(mention.fields.get(config.input.source_field))
    trials = [trial for trial in seen.trials if trial.type == mention.type]
    if name in names:
        trial = next((trial for trial in trials if trial.name == name), None)
        is_new = name not in seen.names and name not in _on_trial(seen)
    else:
        fitting = [t for t in trials if not t.is_named and len(own & t.columns) >= _SAME_SHAPE * len(own)]
        trial = max(fitting, key=lambda trial: len(own & trial.columns), default=None)
        compared = {column for field in fields.values() for column in field.columns}
        usual, folded = set(map(fold, compared or seen.columns)), set(map(fold, own))
        further = folded - usual - reserved_columns(config) - set(map(fold, filter(is_bookkeeping, own)))
        is_new = bool(further and usual - folded)
    has_room = len(seen.trials) < _MAX_TRIALS and len(config.matching.sources) < _MAX_SOURCES
    if trial is None and is_new and has_room and config.matching.align and seen.columns | set(fields):
        taken = seen.names | _on_trial(seen) | names
        trial = _Trial(name if name in names else unused_name("source", taken), mention.type, name in names)
        seen.trials.append(trial)
    if trial is None:
        seen.columns |= own
        seen.names |= {name} & names
    else:
        trial.columns |= own
        trial.ids.append(mention.id)


def _due_at(trial: _Trial, seen: _Seen) -> int:
    """One odd column in a record or two is more likely a rare column than another source."""
    is_much_alike = len(trial.columns & seen.columns) >= _SAME_SHAPE * len(trial.columns)
    return min(max(_GROWTH * trial.judged, ENOUGH_VALUES if is_much_alike and not trial.is_named else 1), _SETTLED_AT)


def _judge(
    tx: Transaction,
    config: Config,
    fields: Mapping[str, FieldConfig],
    trial: _Trial,
    arrivals: Sequence[Mention],
    current: Callable[[MentionId], Mention | None],
) -> Config:
    own = {mention.id: mention.fields for mention in map(current, trial.ids) if mention}
    earlier = [m for m in (*stored_sample(tx, _STORED_SAMPLE), *arrivals[:_STORED_SAMPLE]) if m.id not in own]
    if not own or any(mention.type != trial.type for mention in earlier):
        return config
    others = tuple(source for source in config.matching.sources if source.name != trial.name)
    without = replace(config, matching=replace(config.matching, sources=others))
    judged = with_sources(without, fields, [m.fields for m in earlier], {trial.name: list(own.values())}).config
    return config if _mapping_of(trial, judged) == trial.mapping else judged


def _mapping_of(trial: _Trial, config: Config) -> SourceMapping | None:
    return next((source for source in config.matching.sources if source.name == trial.name), None)


def _rules(source: SourceMapping | None) -> SourceMapping | None:
    return source and replace(source, columns=())
