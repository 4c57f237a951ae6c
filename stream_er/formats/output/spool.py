"""A table whose columns and types are known only once its last row has come. The rows wait on disk."""

import pickle
from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from tempfile import TemporaryFile
from typing import Any, Self

from stream_er.formats.values import TypedText

Cells = dict[str, Any]

_CHUNK = 5_000


class Spool:
    """Columns of our own stand `before` and `after` the user's, and take another name if the user has theirs.

    An object in a record gives a column with a dotted name for each of its keys.
    """

    def __init__(self, before: Sequence[str] = (), after: Sequence[str] = ()) -> None:
        self.size = 0
        self._before, self._after = before, after
        self._theirs: list[str] = []
        self._types: dict[str, set[type]] = {}
        self._own_types: list[set[type]] = [set() for _ in (*before, *after)]
        self._shapes: set[tuple[Any, ...]] = set()
        self._waiting: list[tuple[Cells, Sequence[Any]]] = []
        self._file = TemporaryFile()  # noqa: SIM115
        self._chunks = 0

    def expect(self, columns: Sequence[str]) -> None:
        """Gives columns their order. A new one goes before the next that is known, as a record may lack some."""
        if any(name not in self._types for name in columns):
            place = len(self._theirs)
            for name in reversed(columns):
                if name in self._types:
                    place = self._theirs.index(name)
                else:
                    self._theirs.insert(place, name)
                    self._types[name] = set()

    def add(self, record: Cells, own: Sequence[Any]) -> None:
        """`own` has a value for each of our columns."""
        if TypedText in map(type, record.values()):
            record = {name: cell.value if type(cell) is TypedText else cell for name, cell in record.items()}
        flat = _flat(record)
        if (shape := (*flat, *map(type, flat.values()), *map(type, own))) not in self._shapes:
            self._shapes.add(shape)
            self._note(flat, own)
        self._waiting.append((record, own))
        self.size += 1
        if len(self._waiting) == _CHUNK:
            pickle.dump(self._waiting, self._file)
            self._waiting, self._shapes, self._chunks = [], set(), self._chunks + 1

    @property
    def columns(self) -> dict[str, set[type]]:
        """With the types of the values in each."""
        own, start = list(zip(self._own_names(), self._own_types, strict=True)), len(self._before)
        columns = [*own[:start], *((name, self._types[name]) for name in self._theirs), *own[start:]]
        return {name: types - {type(None)} for name, types in columns}

    def chunks(self) -> Iterator[list[list[Any]]]:
        """Of rows, which have a cell for each column."""
        start = len(self._before)
        for chunk in self._stored():
            yield [[*own[:start], *map(_flat(record).get, self._theirs), *own[start:]] for record, own in chunk]

    def records(self) -> Iterator[Cells]:
        """Each with its own keys alone, and its objects whole."""
        names, start = self._own_names(), len(self._before)
        for record, own in chain.from_iterable(self._stored()):
            ours = list(zip(names, own, strict=True))
            yield dict(chain(ours[:start], record.items(), ours[start:]))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def _stored(self) -> Iterator[list[tuple[Cells, Sequence[Any]]]]:
        self._file.seek(0)
        yield from (pickle.load(self._file) for _ in range(self._chunks))
        yield self._waiting

    def _own_names(self) -> list[str]:
        return [unused_column(name, self._types) for name in (*self._before, *self._after)]

    def _note(self, flat: Cells, own: Sequence[Any]) -> None:
        self.expect(list(flat))
        for name, value in flat.items():
            self._types[name].add(type(value))
        for types, value in zip(self._own_types, own, strict=True):
            types.add(type(value))


def unused_column(name: str, columns: Collection[str]) -> str:
    """The user's own column of that name keeps it."""
    return unused_column(f"_{name}", columns) if name in columns else name


def _flat(record: Cells, prefix: str = "") -> Cells:
    if not prefix and dict not in map(type, record.values()):
        return record
    flat: Cells = {}
    for name, value in record.items():
        flat |= _flat(value, f"{prefix}{name}.") if type(value) is dict else {f"{prefix}{name}": value}
    return flat
