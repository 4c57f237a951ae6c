"""The packed profile of a mention, which the compiled kernels write once and then compare.

A profile is an array of rows: a header; a row for each value, followed by one for each of its words if it is made of
words; the characters, as UTF-16 without spaces and padded to whole rows; and, in the store, the blocking keys.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stream_er.store.spans import Spans

ROW = np.dtype(
    [
        ("hash", np.uint32),  # finds equal texts quickly; in the header: half of the signature
        ("sketch", np.int32),  # a word's set of letters, a value's magnitude, or the signature's other half
        ("start", np.uint16),  # of its characters, from the profile's start; in the header: the row count
        ("length", np.uint16),  # in the header: the rows before the keys
        ("slot", np.uint8),
        ("words", np.uint8),  # how many rows follow that belong to this value
        ("rarity", np.uint8),  # in eighths of a nat
        ("flags", np.uint8),
    ],
    align=True,
)
ROW_BYTES = ROW.itemsize
ROW_CHARACTERS = ROW_BYTES // 2
EIGHTHS = 8

WORD = 1
"""It is a word of a value, or a value that is one word. Either can be found in the other mention's texts."""
REPEAT = 2
"""It occurs earlier in the mention too, and was counted there."""
DIGITS = 4
SHARED = 8
"""Many unrelated mentions hold the value, so it says nothing."""
UNIQUE = 16
"""The value is of a kind that ought to belong to one entity."""
ECHO = 64
"""It is a REPEAT that would find nothing in the other mention that its first occurrence does not."""
EXTRA = 32
"""It holds a longitude, or a name in Latin letters, for the row before it."""

Array: TypeAlias = NDArray[Any]


class Profiles(NamedTuple):
    """Profiles end to end: profile i is `rows[starts[i] : starts[i + 1]]`."""

    rows: Array
    starts: NDArray[np.int64]

    def spans(self) -> Spans:
        bounds = self.starts * ROW_BYTES
        return Spans(self.rows.view(np.uint8), bounds[:-1], bounds[1:])

    def signatures(self) -> NDArray[np.int64]:
        """Each header's first 64 bits."""
        return self.rows.view(np.int64)[2 * self.starts[:-1]]

    def joined(self, others: Spans) -> "Profiles":
        """These profiles, and then the others."""
        data, _, ends = others.gathered()
        rows = np.frombuffer(np.concatenate((self.rows.view(np.uint8), data)), ROW)
        return Profiles(rows, np.concatenate((self.starts, ends // ROW_BYTES + len(self.rows))))

    def with_keys(self, keys: Array) -> Spans:
        """As they are stored. `keys` has a line for each profile, filled up with 0."""
        if keys.shape[1] % 2:
            keys = np.pad(keys, ((0, 0), (0, 1)))
        bounds = np.arange(len(keys) + 1) * keys[0].nbytes
        return self.spans().followed_by(Spans(keys.ravel().view(np.uint8), bounds[:-1], bounds[1:]))

    def entries(self) -> tuple[Array, Array]:
        """The places of the rows that are words or values, and the profile that each belongs to."""
        owners = np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))
        depth = np.arange(len(self.rows)) - self.starts[owners]
        is_entry = (depth > 0) & (depth < self.rows["start"][self.starts[:-1]][owners])
        places = np.flatnonzero(is_entry & (self.rows["flags"] & EXTRA == 0))
        return places, owners[places]


def stored_keys(profile: bytes) -> list[int]:
    """The blocking keys that a stored mention was put under."""
    own_rows = int(np.frombuffer(profile, ROW, 1)["length"][0])
    return [key for key in memoryview(profile)[own_rows * ROW_BYTES :].cast("q") if key]
