"""Blocks on this machine's disk: a file for each channel and sender, and an index of where each block lies."""

import pickle
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, Self

import numpy as np

from stream_er.store.rocksdb_errors import explain
from stream_er.store.spans import Integers

_TO, _SENDER, _OFFSET = range(3)
"""The columns of an index."""


class SpillingTask:
    """`inbox` has the lines of each channel's index that are for it."""

    def __init__(self, number: int, folder: Path, inbox: Mapping[str, Integers]) -> None:
        self.number, self.folder = number, folder
        self._inbox, self._stack = inbox, ExitStack()
        self._open: dict[str, tuple[IO[bytes], list[tuple[int, int, int]]]] = {}

    def receive(self, channel: str) -> list[Any]:
        return list(read_blocks(self.folder, channel, self._inbox[channel]))

    def send(self, channel: str, to: int, block: Any) -> None:
        if channel not in self._open:
            self._open[channel] = self._stack.enter_context(_file(self.folder, channel, self.number).open("wb")), []
        file, index = self._open[channel]
        index.append((to, self.number, file.tell()))
        pickle.dump(block, file, pickle.HIGHEST_PROTOCOL)

    def sent(self) -> dict[str, Integers]:
        return {channel: np.array(index, np.int64) for channel, (_, index) in self._open.items()}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: object) -> None:
        try:
            self._stack.close()
        except OSError as unwritten:
            error = unwritten
        if isinstance(error, OSError):
            raise explain(self.folder, "write", error) from error


class Spill:
    """The coordinator's index of all channels."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._indexes: dict[str, list[Integers]] = {}

    def add(self, sent: Mapping[str, Integers]) -> None:
        for channel, index in sent.items():
            self._indexes.setdefault(channel, []).append(index)

    def inboxes(self, channels: Sequence[str]) -> dict[int, dict[str, Integers]]:
        """For each task that has been sent anything."""
        indexes = {channel: self.index(channel) for channel in channels}
        tasks = np.unique(np.concatenate([index[:, _TO] for index in indexes.values()]))
        bounds = {channel: index[:, _TO].searchsorted([tasks, tasks + 1]).T for channel, index in indexes.items()}
        return {
            task: {channel: index[slice(*bounds[channel][at])] for channel, index in indexes.items()}
            for at, task in enumerate(tasks.tolist())
        }

    def index(self, channel: str) -> Integers:
        index = np.concatenate([np.empty((0, 3), np.int64), *self._indexes.get(channel, ())])
        return index[np.lexsort(index.T[::-1])]

    def drop(self, channel: str) -> None:
        for index in self._indexes.pop(channel, ()):
            _file(self._folder, channel, index[0, _SENDER]).unlink()


def read_blocks(folder: Path, channel: str, index: Integers) -> Iterator[Any]:
    for sender, offset in index[:, [_SENDER, _OFFSET]].tolist():
        with _file(folder, channel, sender).open("rb") as file:
            file.seek(offset)
            yield pickle.load(file)


def _file(folder: Path, channel: str, sender: int) -> Path:
    return folder / f"{channel}-{sender}"
