"""Finding the files whose columns are not those that the settings were made for."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from stream_er.embedded.input.feeds import FileRow
from stream_er.formats.column_names import fold, reserved_columns
from stream_er.matching.schema import NAME_KINDS, POOLED, in_full
from stream_er.model import Mention, Nested
from stream_er.settings import RELATIONAL_SOLVERS, Settings
from stream_er.values.headers import is_bookkeeping
from stream_er.values.value_readers import kinds_of
from stream_er.view import View

_OLDEST = 2_000
_MAX_COLUMNS = 2_000


class Mismatch(NamedTuple):
    file: str
    own: list[str]
    """Columns that the settings do not know or, with `other`, that are compared but which that file lacks."""
    lacking: list[str]
    """Compared columns in which the file has no value."""
    other: str | None = None


def compared_columns(settings: Settings, kind: str) -> list[str]:
    """For mentions of one type. Empty where the settings name none, and so take whatever comes."""
    config = settings.config
    if config.solver.name in RELATIONAL_SOLVERS:
        entries = [entry for entry in config.relational.types if entry.type == kind]
        columns = [column for entry in entries for column in (*entry.name, *entry.attributes, *entry.context)]
        # With several types, the fields do not say which of them has each column.
        if entries and len(config.relational.types) == 1:
            fields = in_full(settings.encoder.config.matching.fields)
            columns += [column for field in fields.values() for column in field.columns if column not in columns]
        return columns
    return [column for columns in _compared_together(settings, kind) for column in columns]


def _compared_together(settings: Settings, kind: str) -> list[list[str]]:
    """The columns of each field, or of all the fields that are compared as one, such as phones. With their sources'."""
    if settings.config.solver.name in RELATIONAL_SOLVERS:
        return [[column] for column in compared_columns(settings, kind)]
    fields = settings.fields_of(kind)
    together: dict[object, list[str]] = defaultdict(list)
    for name, field in fields.items():
        main = kinds_of(field)[0]
        pool = "person" if main in NAME_KINDS[:-1] else main if main in POOLED else (name,)
        together[(name,) if settings.is_frozen else pool] += field.columns
    for columns in together.values() if settings.can_align else ():
        for source in settings.config.matching.sources:
            columns += [c for c in source.moved if _without(source.fields_of(c), columns) != source.fields_of(c)]
    return [list(dict.fromkeys(columns)) for columns in together.values()]


class ColumnCheck:
    """A column that training saw and left out is no news. The state's oldest mentions stand for what it saw."""

    def __init__(self, view: View, just_trained: bool, trained_on: Collection[str] = ()) -> None:
        self._just_trained, self._trained_on = just_trained, trained_on
        models = view.settings.model.types.values() if view.settings.model else ()
        count = min(sum(model.vocabulary.mentions for model in models) or _OLDEST, _OLDEST)
        self._known = {name for mention in view.mentions(limit=count) for name in mention.fields}
        self._seen: dict[tuple[str, str], dict[str, object]] = defaultdict(dict)

    def see(self, rows: Iterable[FileRow]) -> None:
        for file, row in rows:
            if isinstance(row.operation, Mention):
                self._note(file, row.operation)
            elif isinstance(row.operation, Nested):
                for mention in (row.operation.parent, *row.operation.members):
                    self._note(file, mention)

    def mismatches(self, settings: Settings) -> Iterator[Mismatch]:
        """By the settings as they are at the end, with the sources that were lined up on the way."""
        first_files: dict[str, str] = {}
        config = settings.config
        for (file, kind), columns in self._seen.items():
            if not (together := _compared_together(settings, kind)):
                continue
            first_file = first_files.setdefault(kind, file)
            first = self._seen[first_file, kind]
            unfilled = [group for group in together if _without(group, columns) == group]
            lacking = [group[0] for group in unfilled]
            ignored = _without(columns, [*chain.from_iterable(together), *reserved_columns(config)])
            ignored = [name for name in ignored if not is_bookkeeping(name)]
            # With no history, only a gap beside an ignored column hints at another name.
            known = self._known or self._trained_on or (() if lacking and file == first_file else first)
            if not self._just_trained and (new := _without(ignored, known)):
                yield Mismatch(file, new, lacking)
            elif not (settings.can_align and config.matching.align):  # lining up has said what it left alone
                apart = [group for group in together if _without(group, first) == group]
                own = _without(columns, _without(columns, [*chain.from_iterable(apart)]))
                if own and (gaps := [group[0] for group in unfilled if group not in apart]):
                    yield Mismatch(file, own, gaps, first_file)

    def _note(self, file: str, mention: Mention) -> None:
        if len(columns := self._seen[file, mention.type]) < _MAX_COLUMNS:
            columns.update(mention.fields)


def _without(names: Iterable[str], others: Collection[str]) -> list[str]:
    folded = set(map(fold, others))
    return [name for name in dict.fromkeys(names) if fold(name) not in folded]
