"""A task's rows of one table, as a file that RocksDB takes in whole. No two tasks have keys in one range."""

from collections.abc import Iterable
from typing import Any

from stream_er.bulk.dataflow import Task
from stream_er.store.cache.packed_rows import raw_keys
from stream_er.store.sorted_file import write_sorted
from stream_er.store.spans import Integers
from stream_er.store.table import K, Table, V


def write_rows(task: Task, table: Table[K, V], rows: Iterable[tuple[K, V]]) -> None:
    prefix, encode_key, encode = table.prefix, table.keys.encode, table.values.encode
    _write(task, prefix, ((prefix + encode_key(key), encode(value)) for key, value in rows))


def write_encoded(task: Task, table: Table[int, Any], keys: Integers, values: Iterable[bytes | None]) -> None:
    _write(task, table.prefix, zip(raw_keys(table.prefix, keys), values, strict=True))


def _write(task: Task, prefix: bytes, rows: Iterable[tuple[bytes, bytes | None]]) -> None:
    # In hexadecimal, as some file systems do not tell A from a.
    write_sorted(task.folder / f"{prefix.hex()}-{task.number}.sst", rows)
