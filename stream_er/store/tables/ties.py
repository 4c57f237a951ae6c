"""The graph on disk: for each mention, a packed row of ties.

A pair is stored once, in the row of its newer end, so a set of rows holds every pair among its mentions. The older
end has a mirror of the tie unless that is a scored repulsion, which nothing needs to follow backwards. Such a tie
dangles when its older end goes; that is harmless, as numbers are never reused.
"""

from collections.abc import Iterable
from struct import Struct
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stream_er.store.table import BYTES, NUMBER, PackedTable

SELF = 0
"""Opens a row: `other` is the mention's own number, and `weight` its coverage."""
EXCLUSIVE = 1
"""`other` is the hash of a source or a group. Two mentions with the same one are never one entity."""
SCORED = 2
GIVEN = 3
"""The user's own edge, which takes the place of a scored one."""
MUST = 4
CANNOT = 5

EDGE_KINDS = (SCORED, GIVEN)
JUDGEMENT_KINDS = (MUST, CANNOT)

Tie: TypeAlias = tuple[int, float, int]
"""(other, weight, kind)"""
Ties: TypeAlias = NDArray[Any]
TIE = np.dtype([("other", "<i8"), ("weight", "<f8"), ("kind", "u1")])
_LAYOUT = Struct("<qdB")

OWN_TIES = PackedTable(b"t", NUMBER, BYTES, logged=True)
MIRRORED_TIES = PackedTable(b"b", NUMBER, BYTES, logged=False)

pack_tie = _LAYOUT.pack


def pack(ties: Iterable[Tie]) -> bytes:
    return b"".join([pack_tie(*tie) for tie in ties])


def unpack(row: bytes | None) -> list[Tie]:
    return list(_LAYOUT.iter_unpack(row or b""))


def is_mirrored(weight: float, kind: int) -> bool:
    return kind > SCORED or (kind == SCORED and weight > 0)
