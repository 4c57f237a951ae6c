"""Finding the files whose columns are not those that the settings were made for."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from stream_er.embedded.feeds import FileRow
from stream_er.formats.columns import fold, reserved_columns
from stream_er.matching.schema import in_full
from stream_er.model import Mention, Nested
from stream_er.settings import RELATIONAL_SOLVERS, Settings
from stream_er.store.mentions import MENTIONS
from stream_er.values.headers import is_bookkeeping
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
    config, models = settings.config, settings.model.types if settings.model else {}
    if config.solver.name in RELATIONAL_SOLVERS:
        entries = [entry for entry in config.relational.types if entry.type == kind]
        columns = [column for entry in entries for column in (*entry.name, *entry.attributes, *entry.context)]
        # With several types, the fields do not say which of them has each column.
        if entries and len(config.relational.types) == 1:
            fields = in_full(settings.describer.config.matching.fields)
            columns += [column for field in fields.values() for column in field.columns if column not in columns]
        return columns
    model = models.get(kind) or models.get("")
    fields = in_full({name: field.config for name, field in model.fields} if model else config.matching.fields)
    return [column for field in fields.values() for column in field.columns]


class ColumnCheck:
    """A column that training saw and left out is no news. The state's oldest mentions stand for what it saw."""

    def __init__(self, view: View, just_trained: bool) -> None:
        self._settings, self._just_trained = view.settings, just_trained
        models = view.settings.model.types.values() if view.settings.model else ()
        count = min(sum(model.vocabulary.mentions for model in models) or _OLDEST, _OLDEST)
        self._known = {name for _, mention in islice(view.tx[MENTIONS].scan(), count) for name in mention.fields}
        self._seen: dict[tuple[str, str], dict[str, object]] = defaultdict(dict)

    def see(self, rows: Iterable[FileRow]) -> None:
        for file, row in rows:
            if isinstance(row.operation, Mention):
                self._note(file, row.operation)
            elif isinstance(row.operation, Nested):
                for mention in (row.operation.parent, *row.operation.members):
                    self._note(file, mention)

    def mismatches(self) -> Iterator[Mismatch]:
        first_files: dict[str, str] = {}
        for (file, kind), columns in self._seen.items():
            if not (compared := compared_columns(self._settings, kind)):
                continue
            first_file = first_files.setdefault(kind, file)
            first = self._seen[first_file, kind]
            lacking = _without(compared, columns)
            ignored = _without(columns, [*compared, *reserved_columns(self._settings.config)])
            ignored = [name for name in ignored if not is_bookkeeping(name)]
            # With no history, only a gap beside an ignored column hints at another name.
            known = self._known or (() if lacking and file == first_file else first)
            if not self._just_trained and (new := _without(ignored, known)):
                yield Mismatch(file, new, lacking)
            elif (own := _without(_without(compared, lacking), first)) and (
                gaps := _without(lacking, _without(compared, first))
            ):
                yield Mismatch(file, own, gaps, first_file)

    def _note(self, file: str, mention: Mention) -> None:
        if len(columns := self._seen[file, mention.type]) < _MAX_COLUMNS:
            columns.update(mention.fields)


def _without(names: Iterable[str], others: Collection[str]) -> list[str]:
    folded = set(map(fold, others))
    return [name for name in dict.fromkeys(names) if fold(name) not in folded]
