"""What a stage is, and what runs it. Tasks share nothing: each gets blocks, and sends blocks to later ones."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from stream_er.bulk.layout import Layout
from stream_er.store.spans import Integers

StageProgress: TypeAlias = Callable[[str, int | None], AbstractContextManager[Callable[[int], object]]]
"""Is given a stage's title and its count of tasks, and returns what to tell of each that ends."""


class Task(Protocol):
    number: int
    folder: Path
    """For the sorted files that it writes."""

    def receive(self, channel: str) -> list[Any]:
        """The blocks that were sent to its number, in the order of their senders."""

    def send(self, channel: str, to: int, block: Any) -> None: ...


class Stage(NamedTuple):
    """It is run once for each number that has been sent a block, and again if that run is lost."""

    title: str
    work: Callable[[Layout, Task], Any]
    """What it returns goes to the coordinator, and must be small."""
    takes: tuple[str, ...]
    """The channels that no later stage needs."""
    reads: tuple[str, ...] = ()


class Runner(Protocol):
    """The coordinator's handle on threads, processes or Spark."""

    folder: Path
    """For the coordinator's own files."""
    partition_size: int
    keeps_assignments: bool
    """Whether the ids with their entities are wanted in the channel `assignments`."""

    def feed(self, stage: Stage, layout: Layout, blocks: Iterable[Any]) -> Mapping[int, Any]:
        """Runs a stage that takes one channel, with the nth block for its nth task."""

    def run(self, stage: Stage, layout: Layout) -> Mapping[int, Any]:
        """What each task returned."""

    def send(self, channel: str, blocks: Iterable[tuple[int, Any]]) -> None: ...

    def take(self, channel: str) -> Iterator[Any]:
        """All its blocks, one at a time."""

    def files(self) -> Sequence[Path]:
        """All the sorted files, on this machine."""


def silently(title: str, tasks: int | None) -> AbstractContextManager[Callable[[int], object]]:
    return nullcontext(int)


def runs_of(ordered: Integers) -> Iterator[tuple[int, slice]]:
    """Each value with its stretch."""
    starts = run_starts(ordered)
    return zip(
        ordered[starts].tolist(), (slice(*ends) for ends in pairwise([*starts.tolist(), len(ordered)])), strict=True
    )


def run_starts(ordered: Integers) -> Integers:
    return np.flatnonzero(np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)])


def grouped(values: Integers) -> Iterator[tuple[int, Integers]]:
    """Each value with its places, in order."""
    order = values.argsort(kind="stable")
    return ((value, order[stretch]) for value, stretch in runs_of(values[order]))
