"""Finds the small components around all of a batch's seeds at once. They are most of its neighbourhoods."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from stream_er.engine.batch import Batch
from stream_er.engine.clustering.neighbourhood import NODES_PER_SEED
from stream_er.engine.kernels import attracts, find_root, join, leaving, locate
from stream_er.runtime.jit import kernel
from stream_er.store.spans import Integers
from stream_er.store.tables.ties import SCORED, SELF, Ties

_MAX_RINGS = 4
_SEEDS_AT_ONCE = 2_000


class Components(NamedTuple):
    """Whole components end to end: the members of the nth are `members[starts[n] : starts[n + 1]]`."""

    parts: list[int]
    members: Integers
    places: Integers
    """For each member, the place of its part in `parts`."""
    is_seed: Integers
    starts: Integers
    ties: Ties
    tie_starts: Integers

    def seeds(self) -> list[int]:
        return list(self.members[self.is_seed > 0].tolist())


def small_components(batch: Batch, unsolved: Collection[int], window: int, max_nodes: int) -> Iterator[Components]:
    """Grows around the seeds ring by ring. The caller takes the seeds of what it is given out of `unsolved`."""
    seeds = list(unsolved)
    ordered = np.array(sorted(seeds), np.int64)
    for first in range(0, len(seeds), _SEEDS_AT_ONCE):
        chunk = [seed for seed in seeds[first : first + _SEEDS_AT_ONCE] if seed in unsolved]
        parts: list[int] = []
        reached = chunk + leaving(batch.graph.array(chunk))[0].tolist()
        for _ in range(_MAX_RINGS):
            grown = _small_parts(batch, list(dict.fromkeys(parts + batch.partition.parts_of(reached))), window)
            if len(grown) == len(parts):
                break
            groups = list(grown.values())
            sizes = np.array(list(map(len, groups)))
            numbers = np.fromiter(chain.from_iterable(groups), np.int64, sizes.sum())
            is_seed = (ordered.take(ordered.searchsorted(numbers), mode="clip") == numbers).astype(np.int64)
            rows, places, starts, ties, tie_starts, growing, far = _survey(
                batch.graph.array(numbers), sizes, is_seed, window, max_nodes
            )
            keys = list(grown)
            if len(rows):
                yield Components(keys, numbers[rows], places, is_seed[rows], starts, ties, tie_starts)
            parts, reached = [keys[place] for place in growing.tolist()], far.tolist()


def _small_parts(batch: Batch, parts: Sequence[int], window: int) -> dict[int, tuple[int, ...]]:
    groups = batch.partition.groups(parts)
    return {part: group for part, group in zip(parts, groups, strict=True) if len(group) <= window}


@kernel
def _survey(
    ties: Ties, sizes: Integers, is_seed: Integers, window: int, max_nodes: int
) -> tuple[Integers, Integers, Integers, Ties, Integers, Integers, Integers]:
    """Sorts the rows of some parts into components.

    For those that are whole and small: their rows with their parts and starts, and their inner ties with their
    starts. For those that are small but go on: their parts, and the mentions that they go on to.
    """
    holder, target, _ = locate(ties)
    count = len(is_seed)
    root, places, row = np.empty(count, np.int64), np.empty(count, np.int64), 0
    for place in range(len(sizes)):
        for member in range(row, row + sizes[place]):
            root[member], places[member] = row, place
        row += sizes[place]
    is_open, first_tie = np.zeros(count, np.int64), np.empty(count + 1, np.int64)
    for t in range(len(ties)):
        if ties[t].kind == SELF:
            first_tie[holder[t]] = t
        elif attracts(ties[t].kind, ties[t].weight):
            if target[t] < 0:
                is_open[holder[t]] = 1
            elif root[holder[t]] != root[target[t]]:
                join(root, holder[t], target[t])
    first_tie[count] = len(ties)

    size, seeds, next_row = np.zeros(count, np.int64), np.zeros(count, np.int64), np.empty(count, np.int64)
    last_row = np.empty(count, np.int64)
    for row in range(count):
        top = root[row] = find_root(root, row)
        is_open[top] |= is_open[row]
        seeds[top] += is_seed[row]
        size[top] += 1
        if top != row:
            next_row[last_row[top]] = row
        last_row[top], next_row[row] = row, -1

    rows, row_places, inner = np.empty(count, np.int64), np.empty(count, np.int64), np.empty_like(ties)
    starts, tie_starts = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    growing, far = np.empty(len(sizes), np.int64), np.empty(len(ties), np.int64)
    whole = kept = copied = grown = reached = 0
    for top in range(count):
        if not seeds[top] or size[top] > min(max_nodes, window + NODES_PER_SEED * seeds[top]):
            continue
        row = top
        while row >= 0:
            own = ties[first_tie[row]].other
            for t in range(first_tie[row], first_tie[row + 1]):
                if is_open[top]:
                    if target[t] < 0 and attracts(ties[t].kind, ties[t].weight):
                        far[reached] = ties[t].other
                        reached += 1
                elif ties[t].kind < SCORED or (target[t] >= 0 and ties[t].other < own):
                    inner[copied] = ties[t]
                    copied += 1
            if not is_open[top]:
                rows[kept], row_places[kept] = row, places[row]
                kept += 1
            elif grown == 0 or growing[grown - 1] != places[row]:
                growing[grown] = places[row]
                grown += 1
            row = next_row[row]
        if not is_open[top]:
            whole += 1
            starts[whole], tie_starts[whole] = kept, copied
    return (
        rows[:kept],
        row_places[:kept],
        starts[: whole + 1],
        inner[:copied],
        tie_starts[: whole + 1],
        growing[:grown],
        far[:reached],
    )
