"""The packed profile of a mention, which the compiled kernels write once and then compare.

A profile is an array of rows: a header, then for each field that has a value one row for the whole value and one for
each word, and last the characters, one byte each and without spaces, padded to whole rows.
"""

from typing import Any, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from stream_er.config.matching import FieldType
from stream_er.store.spans import Spans

ROW = np.dtype(
    [
        ("hash", np.uint32),  # in the header: half of the signature
        ("sketch", np.int32),  # a word's set of letters, a value's magnitude, or the signature's other half
        ("start", np.uint16),  # of its characters, in bytes from the profile's start; in the header: the row count
        ("length", np.uint16),
        ("field", np.uint8),
        ("words", np.uint8),  # how many word rows follow a value; 0 for a word
        ("rarity", np.uint8),  # in quarters of a bit
        ("flags", np.uint8),
    ],
    align=True,
)
ROW_BYTES = ROW.itemsize
QUARTERS = 4

REPEAT = 1
"""The word occurs earlier in the mention too."""
DIGITS = 2
"""It has a digit in it."""
SHARED = 4
"""Many unrelated mentions hold the value, so it says nothing."""
UNIQUE = 8
"""The value is of a kind that ought to belong to one entity."""

KINDS: tuple[FieldType, ...] = get_args(FieldType)
# In this order: the kinds up to LIST are made of words, and those from EMAIL to IDENTIFIER name one entity.
PERSON, ORGANISATION, ADDRESS, TEXT, LIST, LONG_TEXT, EMAIL, PHONE, IDENTIFIER, CATEGORY = range(10)
DATE, NUMBER, COORDINATES = range(10, 13)

Array: TypeAlias = NDArray[Any]


class Profiles(NamedTuple):
    """Profiles end to end: profile i is `rows[starts[i] : starts[i + 1]]`."""

    rows: Array
    starts: NDArray[np.int64]

    def spans(self) -> Spans:
        bounds = self.starts * ROW_BYTES
        return Spans(self.rows.view(np.uint8), bounds[:-1], bounds[1:])

    def joined(self, others: Spans) -> "Profiles":
        """These profiles, and then the others."""
        data, _, ends = others.gathered()
        rows = np.frombuffer(np.concatenate((self.rows.view(np.uint8), data)), ROW)
        return Profiles(rows, np.concatenate((self.starts, ends // ROW_BYTES + len(self.rows))))
