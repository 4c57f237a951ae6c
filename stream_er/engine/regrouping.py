"""Turns a solution's labels into the regroupings that differ from the current parts."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numba import njit

from stream_er.engine.kernels import Integers
from stream_er.engine.partition import Partition
from stream_er.model import MentionId


def regroup(
    partition: Partition,
    parts: Sequence[int],
    places: Integers,
    members: Integers,
    labels: Integers,
    cause_at: Callable[[int], Sequence[MentionId]],
) -> None:
    """For each member, `places` has the place of its part in `parts`, and `labels` a number below their count."""
    dissolved, rows, starts = _differences(places, labels, len(parts))
    partition.regroup([parts[place] for place in dissolved.tolist()], ())
    numbers, first_rows = members[rows].tolist(), rows[starts[:-1]].tolist()
    for row, (start, end) in zip(first_rows, pairwise(starts.tolist()), strict=True):
        partition.add(tuple(numbers[start:end]), cause_at(row))


@njit(cache=True)
def _differences(places: Integers, labels: Integers, parts: int) -> tuple[Integers, Integers, Integers]:
    """The parts that do not survive; the rows of the new groups, group by group; and where each group starts."""
    part_size, label_of_part = np.zeros(parts, np.int64), np.empty(parts, np.int64)
    label_size = np.zeros(len(labels), np.int64)
    for row in range(len(labels)):
        place = places[row]
        label_of_part[place] = labels[row] if part_size[place] == 0 or label_of_part[place] == labels[row] else -1
        part_size[place] += 1
        label_size[labels[row]] += 1
    dissolved, count = np.empty(parts, np.int64), 0
    for place in range(parts):
        if part_size[place] == 0:
            continue
        if label_of_part[place] >= 0 and label_size[label_of_part[place]] == part_size[place]:
            label_size[label_of_part[place]] = 0
        else:
            dissolved[count] = place
            count += 1
    starts, next_slot, groups = np.zeros(len(labels) + 1, np.int64), np.empty(len(labels), np.int64), 0
    for label in range(len(labels)):
        if label_size[label]:
            next_slot[label] = starts[groups]
            starts[groups + 1] = starts[groups] + label_size[label]
            groups += 1
    rows = np.empty(starts[groups], np.int64)
    for row in range(len(labels)):
        if label_size[labels[row]]:
            rows[next_slot[labels[row]]] = row
            next_slot[labels[row]] += 1
    return dissolved[:count], rows, starts[: groups + 1]
