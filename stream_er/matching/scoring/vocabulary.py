"""How common the words and values of a sample are. They are kept as hashes, and only if several mentions hold them."""

from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

ENTRY = np.dtype([("key", "<u4"), ("mentions", "<u4"), ("entities", "<f4")])


class Counts(NamedTuple):
    """A vocabulary as the kernels read it."""

    keys: NDArray[np.int64]
    mentions: NDArray[np.float64]
    entities: NDArray[np.float64]
    filled: NDArray[np.float64]


class Vocabulary(Struct, frozen=True, forbid_unknown_fields=True):
    mentions: int = 0
    entities: int = 0
    filled: dict[str, int] = {}
    """How many entities have a value in each slot."""
    entries: bytes = b""
    """ENTRY records in the order of their keys."""

    def __post_init__(self) -> None:
        if len(self.entries) % ENTRY.itemsize or min(self.mentions, self.entities, *self.filled.values()) < 0:
            raise ValueError("the vocabulary is damaged")

    def counts(self, slots: list[str]) -> Counts:
        entries = np.frombuffer(self.entries, ENTRY)
        return Counts(
            entries["key"].astype(np.int64),
            entries["mentions"].astype(np.float64),
            entries["entities"].astype(np.float64),
            np.array([self.filled.get(slot, 0) for slot in slots], np.float64),
        )
