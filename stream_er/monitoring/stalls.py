"""For how long input has waited while none of it was done."""

import time
from collections.abc import Callable

STALL_SECONDS = 120
"""Without progress for this long, a process is not ready. No batch should take as long."""


class Progress:
    """It runs unless it is told otherwise, so a thread that hangs, and reports nothing, counts as stalled too."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._last: float | None = None
        self._awaited: str | None = None

    def advance(self) -> None:
        """Input has been done, or none is waiting."""
        self._last, self._awaited = self._clock(), None

    def start(self) -> None:
        """Starting again after a failure is no progress."""
        if self._last is None:
            self.advance()

    def stop(self) -> None:
        self._last = self._awaited = None

    def wait_for(self, service: str) -> None:
        self._awaited = service

    def stalled_seconds(self) -> float:
        last = self._last
        return 0 if last is None else self._clock() - last

    def trouble(self) -> str | None:
        """For `/readyz`."""
        if awaited := self._awaited:
            return f"waiting for {awaited}"
        seconds = self.stalled_seconds()
        return f"no progress for {seconds:.0f} s" if seconds > STALL_SECONDS else None
