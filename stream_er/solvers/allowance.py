"""What is left of a budget while a solve goes through its stages."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from stream_er.solvers.partition_kernels import STEPS_PER_WORK, StepCounter

MOST_WORK = 10**12
_WORK_PER_SECOND = 500_000
"""Half the usual pace: a kernel cannot look at the clock, so it gets only what a busy machine would finish in time."""


class Allowance:
    """Counts work down. The clock is read only if there is a deadline."""

    def __init__(self, work: float, deadline: float | None = None, parent: "Allowance | None" = None) -> None:
        self._work = float(min(work, MOST_WORK))
        self._deadline = deadline
        self._parent = parent

    @property
    def seconds(self) -> float:
        return math.inf if self._deadline is None else max(self._deadline - time.monotonic(), 0.0)

    @property
    def work(self) -> int:
        """The work that is left and that fits before the deadline."""
        return int(max(min(self._work, self.seconds * _WORK_PER_SECOND), 0))

    def spend(self, work: float) -> None:
        self._work -= work
        if self._parent is not None:
            self._parent.spend(work)

    def share(self, fraction: float, most: float = MOST_WORK) -> "Allowance":
        """A part of what is left, for one stage. What the stage does not spend stays here."""
        deadline = None if self._deadline is None else time.monotonic() + fraction * self.seconds
        return Allowance(min(fraction * self._work, most), deadline, self)

    @contextmanager
    def steps(self) -> Iterator[StepCounter]:
        """Lends the work that is left to compiled kernels, and books what they take."""
        steps = self.work * STEPS_PER_WORK
        steps_left = np.array([steps], np.int64)
        yield steps_left
        self.spend((steps - int(steps_left[0])) / STEPS_PER_WORK)
