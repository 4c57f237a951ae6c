"""Writes the graph's rows, and finds its components.

The coordinator sees each attracting edge once as it streams by, and keeps a number for each mention, in a file.
"""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stream_er.bulk.dataflow import Runner, Stage, Task, grouped, run_starts, runs_of
from stream_er.bulk.edge_weights import matches_of
from stream_er.bulk.layout import Layout
from stream_er.bulk.sorted_files import write_encoded
from stream_er.engine.exclusions import exclusions
from stream_er.engine.tie_rows import mirrored_rows, scored_rows
from stream_er.model import MentionId
from stream_er.runtime.jit import kernel, routine
from stream_er.store.rocksdb_errors import explain
from stream_er.store.spans import Integers, Spans
from stream_er.store.tables.ties import MIRRORED_TIES, OWN_TIES, TIE

LARGEST_PIECE = 100_000
"""A component of more mentions is cut, at its weakest edges."""
TASK_SIZE = 20_000
"""About so many mentions are solved in one task. Entities are numbered by task, so no machine may change this."""
_WRITTEN_AT_ONCE = 1 << 20
_BANDS = (12.0, 6.0, 2.0, 0.0)
"""The edges above each of these weights are joined before any below."""


class Nodes(NamedTuple):
    numbers: Integers
    ids: list[MentionId]
    rows: Spans
    """Each one's own ties."""


def assign_components(runner: Runner, layout: Layout, last_mention: int) -> None:
    """Tells each partition which task solves each of its mentions."""
    forest = _lone_nodes(runner.folder / "forest", last_mention + 1)
    for band in range(len(_BANDS)):
        for newer, older in runner.take(f"edges_{band}"):
            join_within(forest, newer, older, LARGEST_PIECE)
    _number_tasks(forest, TASK_SIZE)
    bounds = enumerate(pairwise([*layout.firsts, last_mention + 1]))
    runner.send("solvers", ((partition, forest[first:end]) for partition, (first, end) in bounds))


def _lone_nodes(path: Path, count: int) -> Integers:
    """Written before it is mapped, so that a full disk is an error and not a signal."""
    try:
        with path.open("wb") as file:
            for start in range(0, count, _WRITTEN_AT_ONCE):
                file.write(np.full(min(count - start, _WRITTEN_AT_ONCE), -1, np.int64).data)
    except OSError as error:
        raise explain(path.parent, "write", error) from error
    return np.asarray(np.memmap(path, np.int64, "r+"))


@routine
def _root(forest: Integers, node: int) -> int:
    while forest[node] >= 0:
        if forest[forest[node]] >= 0:
            forest[node] = forest[forest[node]]
        node = forest[node]
    return node


@kernel
def join_within(forest: Integers, left: Integers, right: Integers, largest: int) -> None:
    """Joins the ends of each edge unless that makes too large a tree. A node holds a lower one, or minus its size."""
    for edge in range(len(left)):
        one, other = _root(forest, left[edge]), _root(forest, right[edge])
        size = -forest[one] - forest[other]
        if one != other and size <= largest:
            forest[min(one, other)], forest[max(one, other)] = -size, min(one, other)


@kernel
def _number_tasks(forest: Integers, size: int) -> None:
    """Deals the trees out in order, and leaves each node with its task."""
    dealt = 0
    for node in range(len(forest)):
        if forest[node] < 0:
            forest[node], dealt = dealt // size, dealt - forest[node]
        else:
            forest[node] = forest[forest[node]]


def trees(forest: Integers) -> Integers:
    """A number for each node's tree. The forest is used up."""
    _number_tasks(forest, 1)
    return forest


def _score(layout: Layout, task: Task) -> None:
    (records,) = task.receive("records")
    matches, mentions = matches_of(layout, task, records), records.mentions()
    source_field = layout.settings.config.matching.duplicate_free
    rows = scored_rows(records.numbers.tolist(), [exclusions(each, source_field) for each in mentions], matches)
    write_encoded(task, OWN_TIES, records.numbers, rows.each())
    task.send("nodes", task.number, Nodes(records.numbers, [each.id for each in mentions], rows))
    attracts = matches.weights > 0
    newer, older, weights = matches.newer[attracts], matches.older[attracts], matches.weights[attracts]
    for band, places in grouped(np.digitize(weights, _BANDS, right=True)):
        task.send(f"edges_{band}", task.number, (newer[places], older[places]))
    owners, mirrors = mirrored_rows(np.frombuffer(rows.data, TIE))
    for to, own in runs_of(layout.partitions_of(owners)):
        task.send("mirrors", to, (owners[own], mirrors.of_places(own).gathered()))


def _deal(layout: Layout, task: Task) -> None:
    if blocks := task.receive("mirrors"):
        order = (owners := np.concatenate([block[0] for block in blocks])).argsort(kind="stable")
        data, begins, _ = Spans.joined([block[1] for block in blocks]).of_places(order).gathered()
        bounds = np.append(begins[starts := run_starts(owners[order])], len(data))
        write_encoded(task, MIRRORED_TIES, owners[order[starts]], Spans(data, bounds[:-1], bounds[1:]).each())
    for numbers, ids, rows in task.receive("nodes"):
        (solvers,) = task.receive("solvers")
        for to, own in grouped(solvers[numbers - layout.firsts[task.number]]):
            task.send("components", to, Nodes(numbers[own], [ids[at] for at in own], rows.of_places(own).gathered()))


SCORE = Stage("scoring", _score, ("records", "candidates", "profiles"))
DEAL = Stage("gathering components", _deal, ("nodes", "mirrors", "solvers"))
