"""Discounting values that have turned common since training, by the live counts of their blocking keys."""

from math import log

import numpy as np

from stream_er.matching.blocking.postings import Walk
from stream_er.matching.comparing.profile_rows import EIGHTHS, SHARED, UNIQUE, Array
from stream_er.matching.comparing.profiles import Built
from stream_er.matching.priors import FEWEST_ENTITIES
from stream_er.runtime.jit import kernel

FEW_UNRELATED = 2
_MOSTLY = 0.65


def discount_common(built: Built, key_rows: Array, walk: Walk, earlier: int, sample_size: float) -> Array:
    """Lowers the rarity of what far more mentions hold than the sample foretold, and marks shared identifiers.

    Only holders that are unlike the mention count, so an entity of thousands keeps its evidence. `earlier` mentions
    came before the first of these. Returns, for each mention and key, whether it was marked.
    """
    marked = np.zeros(key_rows.shape, np.bool_)
    _discount(*built.profiles, built.seen, key_rows, walk.holders, walk.unrelated, earlier, sample_size, marked)
    return marked


@kernel
def _discount(
    rows: Array, starts: Array, seen: Array, key_rows: Array, holders: Array, unrelated: Array,
    earlier: int, sample_size: float, marked: Array,
) -> None:  # fmt: skip
    for mention in range(len(key_rows)):
        size = max(earlier + mention + 1.0, sample_size)
        growth = size / sample_size if sample_size else 0.0
        for key in range(key_rows.shape[1]):
            index, unlike = key_rows[mention, key], unrelated[mention, key]
            if index < 0 or unlike < max(FEW_UNRELATED, holders[mention, key] / 2):
                continue
            row = rows[index]
            is_unique = row.flags & UNIQUE != 0
            if holders[mention, key] <= 2 * growth * max(seen[index], 0.0 if is_unique else 2.0):
                continue
            if is_unique and unlike >= _MOSTLY * holders[mention, key]:
                row.flags |= SHARED
                marked[mention, key] = True
            rarity = int(EIGHTHS * log((size + FEWEST_ENTITIES) / unlike)) + 1
            for other in range(starts[mention] + 1, starts[mention] + rows[starts[mention]].start):
                if rows[other].hash == row.hash:
                    rows[other].rarity = min(rows[other].rarity, rarity)
