"""Runs the stages on this machine: on threads for a small load, and in processes for one that repays their start."""

import os
import shutil
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, TypeAlias

from stream_er.bulk.dataflow import Stage, StageProgress, silently
from stream_er.bulk.layout import Layout
from stream_er.bulk.runners.spill import Spill, SpillingTask, read_blocks
from stream_er.errors import StateError
from stream_er.runtime.cores import core_count, cores_limited
from stream_er.runtime.garbage_collector import collector_paused
from stream_er.store.database import SCRATCH
from stream_er.store.rocksdb_errors import explain
from stream_er.store.spans import Integers

_FOR_THREADS = 120_000
"""Reading values and writing files hold the GIL, but up to so many mentions that costs less than a process's start."""
_PROCESS_MB, _LEAST_TASK_MB = 220, 200
_TASK_BYTES_EACH = 14_000
"""Of a mention of a partition, at the peak of the largest stage."""
_PARTITION_SIZES = (2_000, 200_000)

Inbox: TypeAlias = Mapping[str, Integers]


class LocalRunner:
    keeps_assignments = False

    def __init__(self, folder: Path, memory_mb: int, progress: StageProgress = silently) -> None:
        self.folder, self._progress, self._spill = folder, progress, Spill(folder)
        self._cores = core_count()
        self._workers = min(self._cores, max(memory_mb // (_PROCESS_MB + _LEAST_TASK_MB), 1))
        task_mb = max(memory_mb // self._workers - _PROCESS_MB, memory_mb // self._workers // 3)
        self.partition_size = min(max((task_mb << 20) // _TASK_BYTES_EACH, _PARTITION_SIZES[0]), _PARTITION_SIZES[1])
        self._pool: Executor = ThreadPoolExecutor(self._workers, "stream-er-bulk")

    def feed(self, stage: Stage, layout: Layout, blocks: Iterable[Any]) -> Mapping[int, Any]:
        """Tasks begin while later blocks are still being read."""
        blocks, (channel,) = iter(blocks), stage.takes

        def inboxes(waiting: Iterable[Any]) -> Iterator[tuple[int, Inbox]]:
            for number, block in enumerate(waiting):
                with SpillingTask(number, self.folder, {}) as task:
                    task.send(channel, number, block)
                self._spill.add(task.sent())
                yield number, task.sent()

        first = list(islice(tasks := inboxes(blocks), few := _FOR_THREADS // self.partition_size + 1))
        # Another process cannot import a function that the user's script defines.
        if len(first) == few and self._workers > 1 and b"__main__:" not in layout.stored_settings:
            self._pool.shutdown()
            self._pool = _processes(self._workers)
        return self._run(stage, layout, chain(first, tasks), None if len(first) == few else len(first))

    def run(self, stage: Stage, layout: Layout) -> Mapping[int, Any]:
        inboxes = self._spill.inboxes((*stage.takes, *stage.reads))
        return self._run(stage, layout, inboxes.items(), len(inboxes))

    def send(self, channel: str, blocks: Iterable[tuple[int, Any]]) -> None:
        with SpillingTask(0, self.folder, {}) as task:
            for to, block in blocks:
                task.send(channel, to, block)
        self._spill.add(task.sent())

    def take(self, channel: str) -> Iterator[Any]:
        yield from read_blocks(self.folder, channel, self._spill.index(channel))
        self._spill.drop(channel)

    def files(self) -> Sequence[Path]:
        return sorted(self.folder.glob("*.sst"))

    def close(self) -> None:
        if isinstance(self._pool, ThreadPoolExecutor):
            self._pool.shutdown(cancel_futures=True)
        else:
            self._pool.shutdown(kill_workers=True)  # type: ignore[call-arg]

    def _run(
        self, stage: Stage, layout: Layout, inboxes: Iterable[tuple[int, Inbox]], count: int | None
    ) -> dict[int, Any]:
        results: dict[int, Any] = {}
        running: deque[tuple[int, Future[tuple[Any, dict[str, Integers]]]]] = deque()
        # Threads share the kernels' own pool, so a core that the GIL leaves idle can still help another task.
        is_shared = isinstance(self._pool, ThreadPoolExecutor)
        cores = self._cores // (1 if is_shared else min(count or self._workers, self._workers))
        with self._progress(stage.title, count) as advance:

            def finish() -> None:
                number, future = running.popleft()
                results[number], sent = future.result()
                self._spill.add(sent)
                advance(1)

            for number, inbox in inboxes:
                running.append((number, self._pool.submit(_work, stage, layout, number, self.folder, inbox, cores)))
                while running and (running[0][1].done() or (count and len(running) > 4 * self._workers)):
                    finish()
            while running:
                finish()
        for channel in stage.takes:
            self._spill.drop(channel)
        return results


@contextmanager
def scratch_folder(state: Path) -> Iterator[Path]:
    """For the one writer of a state. It has a new name, as the workers of a load that was killed may linger."""
    try:
        (state / SCRATCH).mkdir(exist_ok=True)
        folder = Path(mkdtemp(dir=state / SCRATCH)).absolute()
    except OSError as error:
        raise explain(state, "write", error) from error
    try:
        yield folder
    finally:
        shutil.rmtree(state / SCRATCH, ignore_errors=True)


@contextmanager
def local_runner(state: Path, memory_mb: int, progress: StageProgress = silently) -> Iterator[LocalRunner]:
    with scratch_folder(state) as folder:
        runner = LocalRunner(folder, memory_mb, progress)
        try:
            yield runner
        except BrokenExecutor as error:
            raise StateError(
                "a process of the load was killed, most likely for lack of memory. Nothing is lost: "
                "lower memory_mb, and run the same command again."
            ) from error
        finally:
            runner.close()


def _work(
    stage: Stage, layout: Layout, number: int, folder: Path, inbox: Inbox, cores: int
) -> tuple[Any, dict[str, Integers]]:
    with SpillingTask(number, folder, inbox) as task, cores_limited(cores), collector_paused():
        return stage.work(layout, task), task.sent()


def _processes(count: int) -> Executor:
    """Unlike Python's own, loky's neither fork a process that has threads nor run the user's script again."""
    from loky import ProcessPoolExecutor

    pool: Executor = ProcessPoolExecutor(
        count, initializer=_follow, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
    )
    return pool


def _follow(parent: int) -> None:
    """A worker ends with the load, however that ends."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
