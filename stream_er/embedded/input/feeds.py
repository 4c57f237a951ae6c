"""The rows of a run's inputs, in batches."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeAlias

from msgspec.structs import replace

from stream_er.config.input import InputConfig
from stream_er.formats.files.file_rows import Row
from stream_er.model import Mention

Reader: TypeAlias = Callable[[str, InputConfig], Iterator[Row]]

_COLUMN_SAMPLE = 200
_QUEUE_ROWS = 10_000
_SAMPLE_PAUSE = 0.25
_SAMPLE_SECONDS = 3.0


class FileRow(NamedTuple):
    file: str
    row: Row


def is_live(files: Sequence[str]) -> bool:
    """Whether any input is a pipe, whose rows come when they come and only once."""
    return any(file == "-" or (Path(file).exists() and not Path(file).is_file()) for file in files)


def read_files(files: Sequence[str], config: InputConfig, reader: Reader) -> Iterator[FileRow]:
    """Later files are read with the first ones' spelling of each column."""
    for file in files:
        rows, first = reader(file, config), []
        for row in islice(rows, _COLUMN_SAMPLE):
            if isinstance(row.operation, Mention):
                first.append(row.operation)
            yield FileRow(file, row)
        yield from (FileRow(file, row) for row in rows)
        config = with_spellings(config, first)


def with_spellings(config: InputConfig, mentions: Sequence[Mention]) -> InputConfig:
    columns = [column for mention in mentions for column in mention.fields]
    return replace(config, columns=tuple(dict.fromkeys((*config.columns, *columns))))


class Feed:
    """Rows from files, which are all there already."""

    def __init__(self, rows: Iterator[FileRow]) -> None:
        self._rows = rows
        self._ahead: deque[FileRow] = deque()
        self.ended = False

    def peek(self, limit: int) -> Sequence[FileRow]:
        """The next rows. They are still to be taken."""
        if len(self._ahead) < limit and not self.ended:
            self._ahead.extend(self._read(limit - len(self._ahead)))
        return self._ahead

    def give_back(self, rows: Sequence[FileRow]) -> None:
        """The last rows that were taken."""
        self._ahead.extendleft(reversed(rows))

    def take(self, limit: int) -> list[FileRow] | None:
        """The next batch, which is empty if a live input has been quiet for a while; None at the end."""
        if self._ahead:
            return [self._ahead.popleft() for _ in range(min(limit, len(self._ahead)))]
        rows = [] if self.ended else self._read(limit)
        return rows if rows or not self.ended else None

    def _read(self, limit: int) -> list[FileRow]:
        rows = list(islice(self._rows, limit))
        self.ended = len(rows) < limit
        return rows


class LiveFeed(Feed):
    """Rows from a pipe. A thread reads ahead, so that a batch is whatever has arrived."""

    def __init__(self, rows: Iterator[FileRow]) -> None:
        super().__init__(rows)
        self._queue: queue.Queue[FileRow | BaseException | None] = queue.Queue(_QUEUE_ROWS)
        self._failure: BaseException | None = None
        threading.Thread(target=self._pump, daemon=True).start()

    def peek(self, limit: int) -> Sequence[FileRow]:
        """Waits for the first row, and then only for as long as more keep coming."""
        while not self._ahead and not self.ended:
            self._ahead.extend(self._read(limit))
        give_up = time.monotonic() + _SAMPLE_SECONDS
        while len(self._ahead) < limit and not self.ended and not self._failure:
            rows = self._read(limit - len(self._ahead), _SAMPLE_PAUSE)
            self._ahead.extend(rows)
            if not rows or (len(rows) < _COLUMN_SAMPLE and time.monotonic() > give_up):
                break
        return self._ahead

    def _read(self, limit: int, patience: float = 1.0) -> list[FileRow]:
        rows: list[FileRow] = []
        while len(rows) < limit and not self.ended and not self._failure:
            try:
                item = self._queue.get(block=not rows, timeout=patience)
            except queue.Empty:
                break
            if isinstance(item, FileRow):
                rows.append(item)
            else:
                self.ended, self._failure = item is None, item
        if self._failure and not rows:
            raise self._failure
        return rows

    def _pump(self) -> None:
        try:
            for row in self._rows:
                self._queue.put(row)
            self._queue.put(None)
        except BaseException as error:
            self._queue.put(error)
