"""Builds the graph's rows for many mentions at once."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numba import njit

from stream_er.engine.kernels import Integers
from stream_er.matching.interface import Matches
from stream_er.store.ties import EXCLUSIVE, SCORED, SELF, TIE, Ties, is_mirrored, pack_tie

_is_mirrored: Any = njit(is_mirrored)


def scored_rows(
    numbers: Sequence[int], exclusions: Sequence[Iterable[int]], matches: Matches
) -> Iterator[tuple[int, bytes]]:
    ties = np.empty(len(matches.older), TIE)
    ties["other"], ties["weight"], ties["kind"] = matches.older, matches.weights, SCORED
    edges = dict(_split(np.ascontiguousarray(matches.newer, np.int64), ties))
    for number, coverage, keys in zip(numbers, matches.coverage.tolist(), exclusions, strict=True):
        head = pack_tie(number, coverage, SELF) + b"".join([pack_tie(key, 0.0, EXCLUSIVE) for key in keys])
        yield number, head + edges.get(number, b"")


def mirrored_rows(own_rows: Iterable[bytes]) -> dict[int, bytes]:
    """What these own rows add to the mirrored row of each older mention."""
    ends, mirrors = _mirror(np.frombuffer(b"".join(own_rows), TIE))
    order = ends.argsort(kind="stable")
    return dict(_split(ends[order], mirrors.take(order)))


def _split(owners: Integers, ties: Ties) -> Iterator[tuple[int, bytes]]:
    """Packs ties that are sorted by owner into one row for each."""
    raw, (distinct, starts) = ties.tobytes(), _runs(owners)
    for owner, (start, end) in zip(distinct.tolist(), pairwise((starts * TIE.itemsize).tolist()), strict=True):
        yield owner, raw[start:end]


@njit(cache=True)
def _mirror(ties: Ties) -> tuple[Integers, Ties]:
    ends, mirrors = np.empty(len(ties), np.int64), np.empty_like(ties)
    owner = count = 0
    for tie in ties:
        if tie.kind == SELF:
            owner = tie.other
        elif _is_mirrored(tie.weight, tie.kind):
            ends[count], mirrors[count] = tie.other, tie
            mirrors[count].other = owner
            count += 1
    return ends[:count], mirrors[:count]


@njit(cache=True)
def _runs(values: Integers) -> tuple[Integers, Integers]:
    """The value of each run of equal ones, and where each starts, with the end of the last."""
    distinct, starts = np.empty(len(values), np.int64), np.empty(len(values) + 1, np.int64)
    count = 0
    for place in range(len(values)):
        if place == 0 or values[place] != values[place - 1]:
            distinct[count], starts[count] = values[place], place
            count += 1
    starts[count] = len(values)
    return distinct[:count], starts[: count + 1]
