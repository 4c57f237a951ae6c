"""Parting a batch's arrivals by type, and putting their scored pairs together again."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.interface import Matches, Numbered
from stream_er.model import Mention
from stream_er.store.tables.mentions import MENTIONS
from stream_er.store.transaction import Transaction

UNSTORED = 2**62
"""The number of a record that is only asked about."""
_MOST_FORMER_NEIGHBOURS = 256


def by_type(arrivals: Sequence[Numbered]) -> list[tuple[list[int], Array, list[Mention]]]:
    """For each type: the places, the numbers and the mentions of the arrivals that have any field."""
    groups: dict[str, list[int]] = defaultdict(list)
    for place, (_, mention) in enumerate(arrivals):
        if mention.fields:
            groups[mention.type].append(place)
    return [
        (places, np.array([arrivals[at][0] for at in places]), [arrivals[at][1] for at in places])
        for places in groups.values()
    ]


def with_former_neighbours(
    tx: Transaction, kind: str, numbers: Array, left: Array, older: Array, also: Mapping[int, Sequence[int]]
) -> tuple[Array, Array]:
    if not also:
        return left, older
    further: list[tuple[int, int]] = []
    bounds = np.searchsorted(left, np.arange(len(numbers) + 1))
    for place, number in enumerate(numbers.tolist()):
        if number in also:
            others = sorted(set(also[number]).difference(older[bounds[place] : bounds[place + 1]].tolist()))
            further += [(place, other) for other in others[-_MOST_FORMER_NEIGHBOURS:]]
    stored = tx[MENTIONS].require([other for _, other in further])
    usable = [pair for pair, mention in zip(further, stored, strict=True) if mention.fields and mention.type == kind]
    left, older = np.hstack(((left, older), np.array(usable, np.int64).reshape(-1, 2).T))
    order = np.argsort(left, kind="stable")
    return left[order], older[order]


def merged(parts: list[Matches], covered: Array) -> Matches:
    if len(parts) == 1:
        return parts[0]._replace(coverage=covered)
    if not parts:
        return Matches(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), covered)
    newer, older, weights = (np.concatenate([part[column] for part in parts]) for column in range(3))
    order = np.argsort(newer, kind="stable")
    return Matches(newer[order], older[order], weights[order], covered, sum(part.capped_keys for part in parts))
