"""The one interface of the solvers: (problem, warm start, budget) -> solution, with no I/O and no state."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Labels: TypeAlias = NDArray[np.int64]
"""For each node, the number of its part, from 0 to below the number of nodes."""


class Problem(NamedTuple):
    """Partition the nodes so that the weight inside parts is greatest.

    `weights` is symmetric with a zero diagonal; -inf forbids a pair. A node may stand for several mentions
    (must-linked or contracted), and `sizes` says how many.
    """

    weights: NDArray[np.float64]
    sizes: NDArray[np.int64]


class Budget(NamedTuple):
    """`work` is counted, not timed, so that a replay gives the same result; a unit is about a microsecond.

    `deadline`, on the clock of `time.monotonic`, is set only by `--time-limit`.
    """

    work: int
    deadline: float | None = None


class Solution(NamedTuple):
    """A partition with its certificate: no partition of the problem as posed weighs more than `bound`."""

    labels: Labels
    objective: float
    bound: float
    optimal: bool
    method: str


Solver: TypeAlias = Callable[[Problem, Labels, Budget], Solution]
"""The warm start may join forbidden pairs. The result never does, and each of its parts is connected by positive
weights. An optimising solver returns the warm start's own partition unless it finds a strictly better one."""
