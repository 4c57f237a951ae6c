"""Turns a solution's labels into the regroupings that differ from the current parts."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from stream_er.engine.partition import Partition
from stream_er.model import MentionId
from stream_er.runtime.jit import kernel
from stream_er.store.spans import Integers


def regroup(
    partition: Partition,
    parts: Sequence[int],
    places: Integers,
    members: Integers,
    labels: Integers,
    cause_at: Callable[[int], Sequence[MentionId]],
) -> None:
    """For each member, `places` has the place of its part in `parts`, and `labels` a number below their count."""
    names, newcomers = np.array(parts), partition.newcomers
    dissolved, hosts, rows, starts = _differences(places, labels, names, newcomers.start, newcomers.stop)
    partition.regroup(names[dissolved].tolist(), ())
    numbers, first_rows = members[rows].tolist(), rows[starts[:-1]].tolist()
    for host, row, (start, end) in zip(hosts.tolist(), first_rows, pairwise(starts.tolist()), strict=True):
        if host:
            partition.extend(host, numbers[start:end])
        else:
            partition.add(tuple(numbers[start:end]), cause_at(row))


@kernel
def _differences(
    places: Integers, labels: Integers, parts: Integers, first_newcomer: int, end_of_newcomers: int
) -> tuple[Integers, Integers, Integers, Integers]:
    """The places of the parts that do not survive; and for the new groups their hosts, their rows and their starts.

    A host is a stored entity that stays whole and takes in newcomers only. Its own rows are left out. 0 is no host.
    """
    count = len(labels)
    part_size, label_of_part = np.zeros(len(parts), np.int64), np.empty(len(parts), np.int64)
    label_size, newcomers = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for row in range(count):
        place = places[row]
        label_of_part[place] = labels[row] if part_size[place] == 0 or label_of_part[place] == labels[row] else -1
        part_size[place] += 1
        label_size[labels[row]] += 1
        newcomers[labels[row]] += first_newcomer <= parts[place] < end_of_newcomers
    host, stays = np.zeros(count, np.int64), np.zeros(len(parts), np.int64)
    for place in range(len(parts)):
        label = label_of_part[place]
        if part_size[place] and label >= 0:
            others = label_size[label] - part_size[place]
            if others == 0 or (parts[place] > 0 and others == newcomers[label]):
                host[label], stays[place] = parts[place], 1
    dissolved, gone = np.empty(len(parts), np.int64), 0
    for place in range(len(parts)):
        label = label_of_part[place]
        if stays[place]:
            label_size[label] -= part_size[place]
        elif part_size[place] and not (label >= 0 and host[label]):
            dissolved[gone] = place
            gone += 1
    starts, next_slot, groups = np.zeros(count + 1, np.int64), np.empty(count, np.int64), 0
    for label in range(count):
        if label_size[label]:
            next_slot[label], host[groups] = starts[groups], host[label]
            starts[groups + 1] = starts[groups] + label_size[label]
            groups += 1
    rows = np.empty(starts[groups], np.int64)
    for row in range(count):
        if not stays[places[row]]:
            rows[next_slot[labels[row]]] = row
            next_slot[labels[row]] += 1
    return dissolved[:gone], host[:groups], rows, starts[: groups + 1]
