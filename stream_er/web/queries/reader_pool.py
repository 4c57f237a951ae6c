"""Reads run on a few threads of their own, in slices, and give way while the writer has work."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from stream_er.live.backend import OpenShards, UnavailableError
from stream_er.monitoring.metrics import Metrics
from stream_er.view import View

T = TypeVar("T")

MAX_WAITING = 256
MAX_CPU_SECONDS = 30.0
"""Of one read. The first of its kind may have to compile a kernel."""
_SLICE_SECONDS = 0.004
_REST_FOR_WORK = 9


class Lane:
    """One thread for one kind of read, so that a slow kind does not hold up a quick one.

    It shares Python's lock with the writer. So while that is under load, it works a tenth of the time.
    """

    def __init__(self, name: str, shards: OpenShards, metrics: Metrics) -> None:
        self._thread = ThreadPoolExecutor(1, f"stream-er-{name}")
        self._shards = shards
        self._metrics = metrics
        self._waiting = 0
        self._rested_at = 0.0

    async def read(self, shard: int, reader: Callable[[View], T]) -> T:
        if self._waiting >= MAX_WAITING:
            raise UnavailableError(f"{MAX_WAITING} reads are waiting already. Try again shortly.")
        self._waiting += 1
        unwanted = threading.Event()
        try:
            return await asyncio.wrap_future(self._thread.submit(self._read, shard, reader, unwanted))
        finally:
            unwanted.set()  # if the caller has hung up, the read is still going
            self._waiting -= 1

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    def _read(self, shard: int, reader: Callable[[View], T], unwanted: threading.Event) -> T:
        deadline = time.thread_time() + MAX_CPU_SECONDS

        def pause() -> None:
            now = time.thread_time()
            if shard not in self._shards or unwanted.is_set():
                raise UnavailableError(f"shard {shard} has just left this process. Try again shortly.")
            if now > deadline:
                raise UnavailableError(f"the read took over {MAX_CPU_SECONDS:g} s and was stopped. Ask for less.")
            if (worked := now - self._rested_at) > _SLICE_SECONDS:
                self._rested_at = now
                if self._metrics.under_load:
                    time.sleep(min(worked * _REST_FOR_WORK, 0.5))

        return self._shards.read(shard, lambda view: reader(view.paced(pause)))
