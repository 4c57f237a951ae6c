"""Finds each mention's candidates, and they are those that the stream would find.

A partition is taken through the stream's own kernel as one batch. All that it needs from the others is each key's list
as it stood before it. A list is bounded, so a key that millions hold costs no task more than a rare one.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stream_er.bulk.dataflow import Stage, Task, grouped, run_starts, runs_of
from stream_er.bulk.layout import Layout
from stream_er.bulk.partition_records import OfType
from stream_er.bulk.sorted_files import write_encoded
from stream_er.matching.blocking.postings import ENTRY_BYTES, KEPT, packed_lists
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.pipeline import Blocked, crowding
from stream_er.matching.tables import LISTS, PROFILES
from stream_er.store.spans import Integers, Spans, distinct


class _Postings(NamedTuple):
    """What one partition adds to the lists of some keys."""

    partition: int
    keys: Integers
    counts: Integers
    latest: Integers
    """The number and the signature of each key's latest holders, end to end."""


class Candidates(NamedTuple):
    """Of the mentions of one type in a partition."""

    type: str
    numbers: Integers
    profiles: Spans
    crowding: Array
    left: Integers
    """For each pair, the place of its newer end in `numbers`."""
    older: Integers


def _post(layout: Layout, task: Task) -> Counter[str]:
    (records,) = task.receive("records")
    sizes = Counter[str]()
    for typed in records.by_type(layout):
        sizes[typed.name] = len(typed.numbers)
        holders, columns = np.nonzero(typed.keyed.hashes)
        order = _in_stored_order(keys := typed.keyed.hashes[holders, columns])
        keys, holders = keys[order], holders[order]
        counts = np.diff(starts := run_starts(keys), append=len(keys))
        holders = holders[(starts + counts).repeat(counts) - np.arange(len(keys)) <= KEPT]
        latest = np.column_stack((typed.numbers[holders], typed.keyed.built.profiles.signatures()[holders]))
        keys, bounds = keys[starts], np.append(0, np.minimum(counts, KEPT).cumsum())
        # By their leading bits, so that each task's keys are one range of the table.
        for to, own in runs_of((keys >> 32 & 0xFFFFFFFF) * len(layout.firsts) >> 32):
            block = _Postings(task.number, keys[own], counts[own], latest[bounds[own.start] : bounds[own.stop]])
            task.send("postings", to, block)
    return sizes


def _chain(layout: Layout, task: Task) -> None:
    blocks: list[_Postings] = task.receive("postings")
    keys, counts, latest = (np.concatenate([block[column] for block in blocks]) for column in (1, 2, 3))
    partitions = np.repeat([block.partition for block in blocks], [len(block.keys) for block in blocks])
    del blocks
    order, lengths = _in_stored_order(keys), np.minimum(counts, KEPT)
    ends = lengths.cumsum()
    spans = Spans(
        latest.reshape(-1).view(np.uint8), ((ends - lengths) * ENTRY_BYTES)[order], (ends * ENTRY_BYTES)[order]
    )
    entries, begins, ends = spans.gathered()
    keys, counts, partitions = keys[order], counts[order], partitions[order]
    sizes = np.diff(starts := run_starts(keys), append=len(keys))
    first, before = starts.repeat(sizes), counts.cumsum() - counts
    before -= before[first]
    known = np.flatnonzero(before)
    for to, places in grouped(partitions[known]):
        own = known[places]
        task.send("lists", to, (keys[own], packed_lists(Spans(entries, begins[first[own]], begins[own]), before[own])))
    last = starts + sizes - 1
    lists = packed_lists(Spans(entries, begins[starts], ends[last]), before[last] + counts[last])
    write_encoded(task, layout.stored(LISTS), keys[starts], lists.each())


def _block(layout: Layout, task: Task) -> dict[int, str]:
    """Returns the keys that turned common, with their columns."""
    (records,) = task.receive("records")
    keys, lists = _by_key(task.receive("lists"))
    found, owners, stored, common = list[Candidates](), list[Integers](), list[Spans](), dict[int, str]()
    for typed in records.by_type(layout):
        earlier, wanted = layout.earlier[task.number].get(typed.name, 0), typed.keyed.keys
        places = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
        own = lists.of_places(np.where(keys[places] == wanted, places, keys.searchsorted(0)))
        blocked = typed.pipeline.block(typed.keyed, typed.numbers, own, earlier, layout.scores)
        common.update(typed.pipeline.turned_common(typed.keyed, blocked))
        stored.append(blocked.profiles.with_keys(typed.keyed.hashes))
        owners.append(typed.numbers)
        if layout.scores:
            found.append(_candidates(typed, blocked))
    if owners:
        order = (numbers := np.concatenate(owners)).argsort()
        write_encoded(task, layout.stored(PROFILES), numbers[order], Spans.joined(stored).of_places(order).each())
    if layout.scores:
        task.send("candidates", task.number, found)
        older = distinct(np.concatenate([np.empty(0, np.int64), *(each.older for each in found)]))
        for to, stretch in runs_of(layout.partitions_of(older)):
            if to != task.number:
                task.send("requests", to, (task.number, older[stretch]))
    return common


def _candidates(typed: OfType, blocked: Blocked) -> Candidates:
    left, rank = np.nonzero(typed.pipeline.worth_comparing(blocked.walk))
    older = blocked.walk.candidates[left, rank]
    return Candidates(typed.name, typed.numbers, blocked.profiles.spans(), crowding(blocked.walk), left, older)


def _by_key(blocks: Sequence[tuple[Integers, Spans]]) -> tuple[Integers, Spans]:
    """With an empty list under 0, which is no key."""
    blocks = [(np.zeros(1, np.int64), Spans.empty(1)), *blocks]
    order = (keys := np.concatenate([keys for keys, _ in blocks])).argsort()
    return keys[order], Spans.joined([lists for _, lists in blocks]).of_places(order)


def _in_stored_order(keys: Integers) -> Integers:
    """RocksDB compares bytes, so the negative keys come last."""
    return keys.view(np.uint64).argsort(kind="stable")


POST = Stage("choosing keys", _post, (), reads=("records",))
CHAIN = Stage("grouping by key", _chain, ("postings",))
BLOCK = Stage("finding candidates", _block, ("lists",), reads=("records",))
