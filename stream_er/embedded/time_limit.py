"""The clock of `--time-limit`."""

import time
from typing import Self

from numba.core import event

_SOLVING_SHARE = 0.92
"""The rest is for writing the results."""


class TimeLimit:
    """It stands still while Numba compiles, or the first run after installing would have no time left to solve."""

    def __init__(self, started: float, seconds: float) -> None:
        self._end = started + _SOLVING_SHARE * seconds
        self._compiling = event.TimingListener()

    def __enter__(self) -> Self:
        event.register("numba:compile", self._compiling)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compile", self._compiling)

    @property
    def deadline(self) -> float:
        return self._end + (self._compiling.duration if self._compiling.done else 0.0)

    @property
    def remaining(self) -> float:
        return self.deadline - time.monotonic()
