"""Discounting values that have turned common since training, by the live counts of their blocking keys."""

from math import log2

import numpy as np

from stream_er.matching.blocking.postings import Walk
from stream_er.matching.frozen.profiles import Built
from stream_er.matching.frozen.rows import PERSON, QUARTERS, SHARED, TEXT, UNIQUE, Array
from stream_er.runtime.jit import kernel

FEW_UNRELATED = 2
_SOME = 5
_MANY_STRANGERS = 20
_MOSTLY = 0.65


def discount_common(built: Built, key_rows: Array, walk: Walk, kinds: Array, earlier: int, sample_size: float) -> Array:
    """Lowers the rarity of what far more mentions hold than the sample foretold, and marks shared identifiers.

    Only holders that are unlike the mention count, so an entity of thousands keeps its evidence. `earlier` mentions
    came before the first of these. Returns, for each mention and key, whether the value is worth reporting.
    """
    notable = np.zeros(key_rows.shape, np.bool_)
    _discount(*built.profiles, built.seen, key_rows, walk.holders, walk.unrelated, kinds, earlier, sample_size, notable)
    return notable


@kernel
def _discount(
    rows: Array, starts: Array, seen: Array, key_rows: Array, holders: Array, unrelated: Array, kinds: Array,
    earlier: int, sample_size: float, notable: Array,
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
            foretold = growth * max(seen[index], 0.0 if is_unique else 2.0)
            if holders[mention, key] <= 2 * foretold:
                continue
            mostly = unlike >= _MOSTLY * holders[mention, key]
            if is_unique and mostly:
                row.flags |= SHARED
                notable[mention, key] = True
            elif (
                not growth and mostly and row.words and kinds[row.field] != PERSON and unlike >= max(_SOME, size / 100)
            ):
                row.flags |= SHARED  # with no model, only this keeps a venue or a town from counting like a name
            elif growth and mostly and row.words and kinds[row.field] <= TEXT:
                notable[mention, key] = unlike >= max(_MANY_STRANGERS, 8 * foretold)
            rarity = int(QUARTERS * log2((size + _MANY_STRANGERS) / unlike)) + 1
            for other in range(starts[mention] + 1, starts[mention] + rows[starts[mention]].start):
                if rows[other].hash == row.hash:
                    rows[other].rarity = min(rows[other].rarity, rarity)
