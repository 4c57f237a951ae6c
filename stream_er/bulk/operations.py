"""Reduces the operations to their net effect: the last word on each id, as the stream would leave it."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from hashlib import blake2b
from heapq import nsmallest
from itertools import chain, groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from stream_er.bulk.dataflow import Stage, Task, grouped
from stream_er.bulk.layout import Layout
from stream_er.bulk.partition_records import Records
from stream_er.bulk.sorted_files import write_encoded, write_rows
from stream_er.formats.messages.captured import version_after
from stream_er.model import Delete, Mention, MentionId, Operation
from stream_er.store.spans import Integers
from stream_er.store.tables.mentions import MENTIONS, NUMBERS, VERSIONS

_SAMPLED_IDS = 32
MAX_CHECKED = 5_000
"""So many operations are checked for ids that collide. Such a mistake runs through a file, so its start shows it."""


class Chunk(NamedTuple):
    """Checked operations in their order. Each takes a number, and those that do not last leave gaps."""

    first: int
    ids: list[MentionId]
    rows: list[bytes]
    """Empty for a delete."""
    versions: list[int | None]

    @classmethod
    def of(cls, first: int, operations: Iterable[Mention | Delete]) -> "Chunk":
        chunk, encode = cls(first, [], [], []), MENTIONS.values.encode
        for each in operations:
            chunk.ids.append(each.id)
            chunk.versions.append(each.version)
            plain = each if each.version is None else replace(each, version=None)
            chunk.rows.append(encode(plain) if isinstance(plain, Mention) else b"")
        return chunk


class Read(NamedTuple):
    first: int
    some_ids: list[MentionId]


class Effect(NamedTuple):
    counts: Counter[str]
    mentions: int
    last_mention: int
    contested: list[int]
    """The first operations whose id has another, or that delete."""


def is_independent(operation: Operation) -> bool:
    """Whether it concerns one id alone. A captured row, which is of a subclass, may take over from another."""
    return type(operation) in (Mention, Delete)


def id_bounds(partitions: Mapping[int, Read]) -> tuple[MentionId, ...]:
    """Of about as many ranges as there are partitions."""
    return tuple(sorted({each for read in partitions.values() for each in read.some_ids})[_SAMPLED_IDS::_SAMPLED_IDS])


def first_contested(effects: Iterable[Effect]) -> list[int]:
    return nsmallest(MAX_CHECKED, chain.from_iterable(effect.contested for effect in effects))


def _read(layout: Layout, task: Task) -> Read:
    chunks: list[Chunk] = sorted(task.receive("chunks"), key=itemgetter(0))  # small ones share a partition
    ids, rows = [each for chunk in chunks for each in chunk.ids], [row for chunk in chunks for row in chunk.rows]
    versions = chain.from_iterable(chunk.versions for chunk in chunks)
    numbers, is_mention = np.arange(len(ids)) + chunks[0].first, np.array(list(map(bool, rows)))
    task.send("arrivals", task.number, Records.read(layout, numbers[is_mention], list(filter(None, rows))))
    digests = [row and blake2b(row, digest_size=12).digest() for row in rows]
    task.send("ids", task.number, sorted(zip(ids, numbers.tolist(), digests, versions, strict=True)))
    return Read(chunks[0].first, ids[:: -(-len(ids) // _SAMPLED_IDS)])


def _sort_ids(layout: Layout, task: Task) -> None:
    (entries,) = task.receive("ids")
    cuts = [0, *(bisect_left(entries, (bound,)) for bound in layout.id_bounds), len(entries)]
    for to, (start, end) in enumerate(pairwise(cuts)):
        if start < end:
            task.send("ranges", to, entries[start:end])


def _reduce(layout: Layout, task: Task) -> Effect:
    counts, live, versions = Counter[str](), dict[MentionId, int](), dict[MentionId, int]()
    void, contested = list[int](), list[tuple[int, MentionId, int | None]]()
    for mention, group in groupby(sorted(chain.from_iterable(task.receive("ranges"))), itemgetter(0)):
        entries, held, latest = list(group), b"", None
        for _, number, digest, version in entries:
            in_time, latest = version_after(latest, version, "update", bool(held))
            if in_time and digest != held:
                counts["delete" if not digest else "replace" if held else "add"] += 1
                held, live[mention] = digest, number
            else:
                counts["unchanged" if in_time else "stale"] += 1
        if not held:
            live.pop(mention, None)
        if latest is not None:
            versions[mention] = latest
        if len(entries) > 1 or not held:
            void += [entry[1] for entry in entries if entry[1] != live.get(mention)]
            contested += [(number, mention, version) for _, number, _, version in entries]
    write_rows(task, NUMBERS, live.items())
    write_rows(task, VERSIONS, versions.items())
    numbers = np.array(void, np.int64)
    for to, places in grouped(layout.partitions_of(numbers)):
        task.send("void", to, numbers[places])
    contested = nsmallest(MAX_CHECKED, contested)
    for to, places in grouped(layout.partitions_of(np.array([each[0] for each in contested], np.int64))):
        task.send("contested", to, [contested[place] for place in places])
    return Effect(counts, len(live), max(live.values(), default=0), [each[0] for each in contested])


def _keep(layout: Layout, task: Task) -> None:
    (records,) = task.receive("arrivals")
    if shown := sorted(each for block in task.receive("contested") for each in block if each[0] <= layout.last_shown):
        task.send("shown", task.number, list(_as_they_came(records, shown)))
    records = records.without(_joined(task.receive("void")))
    if records.rows:
        write_encoded(task, MENTIONS, records.numbers, records.rows)
        task.send("records", task.number, records)


def _as_they_came(
    records: Records, shown: Iterable[tuple[int, MentionId, int | None]]
) -> Iterator[tuple[int, Mention | Delete]]:
    rows = dict(zip(records.numbers.tolist(), records.rows, strict=True))
    for number, mention, version in shown:
        yield (
            number,
            replace(MENTIONS.values.decode(rows[number]) if number in rows else Delete(mention), version=version),
        )


def _joined(blocks: list[Integers]) -> Integers:
    return np.concatenate([np.empty(0, np.int64), *blocks])


READ = Stage("reading", _read, ("chunks",))
SORT_IDS = Stage("sorting ids", _sort_ids, ("ids",))
REDUCE = Stage("applying corrections", _reduce, ("ranges",))
KEEP = Stage("storing mentions", _keep, ("arrivals", "void", "contested"))
