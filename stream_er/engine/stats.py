"""What a batch cost and found, for reports and metrics."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Solve(NamedTuple):
    """One solved neighbourhood. `gap` is its bound less its objective, or None where no bound is known."""

    method: str
    mentions: int
    optimal: bool
    gap: float | None


@dataclass
class BatchStats:
    operations: Counter[str] = field(default_factory=Counter)
    """By kind: add, replace, unchanged, stale, delete, must_link, cannot_link, forget, edge, improve."""
    seconds: dict[str, float] = field(default_factory=dict)
    """By stage: ingest, match, solve, assign, commit."""
    solves: list[Solve] = field(default_factory=list)
    weights: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    """Of every pair that was scored."""
    capped_keys: int = 0
    """Blocking keys that were too common to be read in full."""

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.seconds[stage] = self.seconds.get(stage, 0.0) + time.perf_counter() - started
