"""Counting the levels at which pairs agree."""

import numpy as np

from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.priors import ABSENT, LEVELS
from stream_er.runtime.jit import kernel


def count_levels(levels: Array, weights: Array) -> Array:
    """For each comparison and level, the weight of the pairs there. One that lies between two is shared by them."""
    counts = np.zeros((levels.shape[1], len(LEVELS) + 1))
    _count(levels, np.asarray(weights, np.float64), counts)
    return counts[:, :-1]


@kernel
def _count(levels: Array, weights: Array, counts: Array) -> None:
    for pair in range(len(levels)):
        for at in range(levels.shape[1]):
            level = levels[pair, at]
            if level != ABSENT:
                below = int(level)
                counts[at, below] += weights[pair] * (below + 1 - level)
                counts[at, below + 1] += weights[pair] * (level - below)
