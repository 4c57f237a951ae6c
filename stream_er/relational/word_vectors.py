"""The context words of mentions as TF-IDF vectors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stream_er.relational.arrays import Floats, Integers
from stream_er.relational.reference_graph import ReferenceGraph
from stream_er.relational.signatures.frequencies import ALL_MENTIONS, rarities, word_array

_SLIGHT_CONTEXT = 25.0
"""Added to a context's squared length, so that agreeing on one common word is not complete agreement."""


class WordVectors(NamedTuple):
    """A sparse matrix with a row for each mention. Words that only one has make none alike, and are left out."""

    rows: Integers
    columns: Integers
    values: Floats
    width: int
    by_chance: Floats
    """For each row, its expected product with that of any stored mention."""


def word_vectors(graph: ReferenceGraph, contexts: Sequence[bytes]) -> WordVectors:
    """Words are weighted by their rarity, and a whole row has a length of just under 1."""
    hashes, columns, counts = np.unique(word_array(contexts), return_inverse=True, return_counts=True)
    rows = np.repeat(np.arange(len(contexts)), [len(context) // 4 for context in contexts])
    rarity = rarities(graph.tx, hashes.tolist(), ALL_MENTIONS)[columns]
    values = rarity / np.sqrt(np.bincount(rows, rarity**2, len(contexts)) + _SLIGHT_CONTEXT)[rows]
    by_chance = np.bincount(rows, values**2 * np.exp(-rarity), len(contexts)).astype(float)
    kept, renumbered = counts[columns] > 1, np.cumsum(counts > 1) - 1
    return WordVectors(rows[kept], renumbered[columns[kept]], values[kept], int((counts > 1).sum()), by_chance)
