"""The JSON Lines file of changes. It holds only committed changes, each once, whatever was killed and when."""

import mmap
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any, Self

from stream_er.errors import InputError, StreamErError
from stream_er.formats.messages import decode_change, encode_change
from stream_er.model import Change
from stream_er.resolver import Resolver
from stream_er.view import View

_CHANGE_START = b'{"schema":'
_UNWRITTEN = "unwritten-changes"
"""The position that holds the `seq` after which the file may lack changes."""


class ChangesFile:
    """Continues a file that this state began, filling in from the journal what it lacks; replaces any other."""

    def __init__(self, path: str | Path | None, resolver: Resolver, adding: bool = False) -> None:
        """With `adding`, another's file is refused instead."""
        self._resolver = resolver
        self._file: IO[bytes] | None = None
        if str(path) in ("-", "/dev/stdout"):
            self._file = sys.stdout.buffer
        elif path is not None:
            if adding and _is_foreign(Path(path), resolver.view()):
                raise InputError(f"{path} holds something other than this state's changes. Name another file.")
            self._file = Path(path).open("ab")  # noqa: SIM115
            if Path(path).is_file():
                self._catch_up(Path(path), self._file)

    def positions(self, changes: Sequence[Change]) -> dict[str, Any]:
        """To be committed with the batch, before `write`."""
        return {_UNWRITTEN: changes[0].seq - 1 if changes and self._file else None}

    def write(self, changes: Sequence[Change]) -> None:
        if self._file and changes:
            self._file.write(b"\n".join(map(encode_change, changes)) + b"\n")
            self._file.flush()

    def lacking_all(self) -> dict[str, Any]:
        """To be committed with a first load, before `write_after`."""
        return {_UNWRITTEN: 0 if self._file else None}

    def write_after(self, seq: int, advance: Callable[[int], object] = int) -> None:
        """From the journal."""
        view = self._resolver.view()
        while self._file and (missing := view.changes(after=seq)):
            self.write(missing)
            advance(len(missing))
            seq = missing[-1].seq

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        if self._file and self._file is not sys.stdout.buffer:
            self._file.close()
        if kind is None and self._resolver.position(_UNWRITTEN) is not None:
            self._resolver.prepare([]).commit({_UNWRITTEN: None})

    def _catch_up(self, path: Path, file: IO[bytes]) -> None:
        view = self._resolver.view()
        size, seq = _committed_end(path, view) or (0, self._resolver.position(_UNWRITTEN))
        file.truncate(size)
        if seq is not None:
            self.write_after(seq)


def _is_foreign(path: Path, view: View) -> bool:
    if not path.is_file() or _committed_end(path, view):
        return False
    with path.open("rb") as file:
        first = file.readline()
    # A crash may have left a first change cut short.
    return first.endswith(b"\n") or not _CHANGE_START.startswith(first[: len(_CHANGE_START)])


def _committed_end(path: Path, view: View) -> tuple[int, int] | None:
    """The end and the `seq` of the last whole line that this state has committed; None for another's file."""
    if not view.counters.last_seq or not path.stat().st_size:
        return None
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        end = data.rfind(b"\n") + 1
        while end:
            start = data.rfind(b"\n", 0, end - 1) + 1
            try:
                change = decode_change(data[start:end])
            except StreamErError:
                return None
            if change.seq <= view.counters.last_seq:
                is_own = change.seq > 0 and view.event(change.seq).time == change.time
                return (end, change.seq) if is_own else None
            end = start  # the file is ahead of a state that was restored, or that lost power
    return None
