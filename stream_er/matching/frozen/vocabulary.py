"""How common the words and values of a sample are. They are kept as hashes, and only if several mentions hold them."""

from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

ENTRY = np.dtype([("hash", "<u4"), ("mentions", "<u4"), ("entities", "<f4")])


class Counts(NamedTuple):
    """A vocabulary as the kernels read it. The last hash is a sentinel."""

    hashes: NDArray[np.int64]
    mentions: NDArray[np.float64]
    entities: NDArray[np.float64]
    all_mentions: float
    all_entities: float


class Vocabulary(Struct, frozen=True, forbid_unknown_fields=True):
    mentions: int = 0
    entities: int = 0
    entries: bytes = b""
    """ENTRY records in the order of their hashes."""

    def __post_init__(self) -> None:
        if len(self.entries) % ENTRY.itemsize or min(self.mentions, self.entities) < 0:
            raise ValueError("the vocabulary is damaged")

    def counts(self) -> Counts:
        entries = np.frombuffer(self.entries, ENTRY)
        return Counts(
            np.append(entries["hash"].astype(np.int64), 1 << 40),
            entries["mentions"].astype(np.float64),
            entries["entities"].astype(np.float64),
            float(self.mentions),
            float(self.entities),
        )
