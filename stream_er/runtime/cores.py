"""Spreading a kernel's work over the cores."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

_allowed: ContextVar[int | None] = ContextVar("cores", default=None)
_SLICES_EACH = 4
"""So that a core that is slow, or taken, holds the others up only briefly."""


def core_count() -> int:
    """Those that this thread may use."""
    return _allowed.get() or _of_process()


@contextmanager
def cores_limited(count: int) -> Iterator[None]:
    """For a task that runs beside others."""
    before = _allowed.set(max(count, 1))
    try:
        yield
    finally:
        _allowed.reset(before)


def in_slices(count: int, least: int, work: Callable[[slice], object]) -> None:
    """Calls `work` for slices that cover `range(count)`, at once if each can have `least` items."""
    if count < 2 * least or (cores := min(core_count(), count // least)) == 1:
        work(slice(0, count))
        return
    size = -(-count // min(cores * _SLICES_EACH, count // least))
    waiting = iter(range(0, count, size))

    def work_on() -> None:
        for start in waiting:
            work(slice(start, start + size))

    helpers = [_threads(os.getpid()).submit(work_on) for _ in range(cores - 1)]
    try:
        work_on()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()


@cache
def _of_process() -> int:
    from loky import cpu_count  # it heeds a container's quota

    return int(cpu_count())


@cache
def _threads(process: int) -> ThreadPoolExecutor:
    """By process, as threads do not survive a fork."""
    return ThreadPoolExecutor(_of_process(), "stream-er-kernel")
