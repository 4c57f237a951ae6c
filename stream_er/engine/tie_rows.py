"""Builds the graph's rows for many mentions at once."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from stream_er.matching.interface import Matches
from stream_er.runtime.jit import kernel, routine
from stream_er.store.spans import Integers, Spans
from stream_er.store.tables.ties import EXCLUSIVE, SCORED, SELF, TIE, Ties, is_mirrored, pack_tie

_is_mirrored: Any = routine(is_mirrored)


def scored_rows(numbers: Sequence[int], exclusions: Sequence[Iterable[int]], matches: Matches) -> Spans:
    """The own rows of these mentions, end to end."""
    heads = [
        pack_tie(number, coverage, SELF) + b"".join([pack_tie(key, 0.0, EXCLUSIVE) for key in keys])
        for number, coverage, keys in zip(numbers, matches.coverage.tolist(), exclusions, strict=True)
    ]
    ties = np.empty(len(matches.older), TIE)
    ties["other"], ties["weight"], ties["kind"] = matches.older, matches.weights, SCORED
    owners = np.array(numbers, np.int64)
    begins, ends = matches.newer.searchsorted(owners), matches.newer.searchsorted(owners, "right")
    return Spans.of(heads).followed_by(Spans(ties.view(np.uint8), begins * TIE.itemsize, ends * TIE.itemsize))


def mirrored_rows(own_ties: Ties) -> tuple[Integers, Spans]:
    """The older mentions that these own rows reach, and what they add to the mirrored row of each."""
    ends, mirrors = _mirror(own_ties)
    order = ends.argsort(kind="stable")
    owners, starts = _runs(ends[order])
    starts *= TIE.itemsize
    return owners, Spans(mirrors.take(order).view(np.uint8), starts[:-1], starts[1:])


@kernel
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


@kernel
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
