"""The state folder: one RocksDB database, written one atomic batch at a time."""

import shutil
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any
from weakref import WeakSet

from rocksdict import (
    AccessType,
    BottommostLevelCompaction,
    Checkpoint,
    CompactOptions,
    IngestExternalFileOptions,
    Options,
    Rdict,
    WriteBatch,
)

from stream_er.errors import CorruptStateError, StateError
from stream_er.runtime.cores import in_slices
from stream_er.store.cache.rows import RawRow
from stream_er.store.rocksdb_errors import explain
from stream_er.store.snapshot import Snapshot
from stream_er.store.sorted_file import allow_open_files, rocksdb_options, write_sorted
from stream_er.store.table import Table
from stream_er.store.transaction import Transaction

FORMAT_VERSION = 1
SCRATCH = "stream-er-scratch"
"""A load's own folder. It lies inside the state's, so that RocksDB can take its files without a copy."""
_FORMAT_KEY = b"\x00format"
_READ_ONLY_RETRIES = 3
_WORTH_A_THREAD = 200
_GROWTH_IN_MEMORY = 6
"""Of rows in the caches against the files."""
_MEGABYTE = 1 << 20
_SNAPSHOT_CACHE_BYTES = 32 * _MEGABYTE


class Store:
    """Of `memory_mb`, half caches decoded rows, a quarter RocksDB's blocks, and an eighth buffers writes."""

    def __init__(self, path: Path, memory_mb: int = 1024, *, read_only: bool = False, create: bool = True) -> None:
        self.path, self.memory_mb = path, memory_mb
        self._snapshots: WeakSet[Snapshot] = WeakSet()
        self._snapshots_lock = Lock()
        _check_folder(path, create and not read_only)
        allow_open_files(len(list(path.glob("*.sst"))))
        with self._explained("open"):
            self._db = _open(path, rocksdb_options(memory_mb * _MEGABYTE), read_only)
        try:
            self._check_format(read_only)
        except StateError:
            self.close()
            raise
        if not read_only:
            shutil.rmtree(path / SCRATCH, ignore_errors=True)  # of a load that was killed
        self.tx = Transaction(self, memory_mb * _MEGABYTE // 2)
        """The writer's transaction. Its cache outlives each commit."""
        self.is_warm = False

    def read(self, keys: list[bytes]) -> Sequence[bytes | None]:
        """RocksDB reads without the GIL, so many keys are shared among the cores."""
        values: list[Any] = [None] * len(keys)

        def read(some: slice) -> None:
            values[some] = self._db.get(keys[some])  # type: ignore[arg-type, assignment]

        try:
            in_slices(len(keys), _WORTH_A_THREAD, read)
            return values
        except Exception as error:
            raise explain(self.path, "read", error) from error

    def scan(self, prefix: bytes, start: bytes) -> Iterator[tuple[bytes, bytes]]:
        return self._pin().scan(prefix, start)

    def commit(self, logged: Sequence[RawRow] | None = None) -> None:
        """Writes the transaction as one batch. A caller that has encoded the logged rows already passes them."""
        batch = WriteBatch(raw_mode=True)
        put = batch.put
        for key, value in chain(logged or self.tx.writes(logged=True), self.tx.writes(logged=False)):
            if value is None:
                batch.delete(key)
            else:
                put(key, value)
        with self._explained("write"):
            self._db.write(batch)
        self.tx.keep_writes()

    def ingest(self, files: Sequence[Path]) -> None:
        """Takes in sorted files and the transaction's writes, all or nothing. The files are gone afterwards."""
        options = IngestExternalFileOptions()
        options.set_move_files(True)
        allow_open_files(len(files) + len(list(self.path.glob("*.sst"))))
        with TemporaryDirectory(dir=files[0].parent if files else self.path) as folder:
            # A file for each table, as one that spanned the others' keys would cause them to be compacted.
            own = {Path(folder, rows.table.prefix.hex()): sorted(rows.writes()) for rows in self.tx.values()}
            if paths := [*files, *(path for path, rows in own.items() if write_sorted(path, rows))]:
                with self._explained("write"):
                    self._db.ingest_external_file(list(map(str, paths)), options)
        self.tx.keep_writes()
        self.tx.clear()
        self.is_warm = False

    def clear(self, prefixes: Collection[bytes]) -> None:
        """Empties whole tables at once, outside the transaction. Only for indexes that are about to be rebuilt."""
        batch = WriteBatch(raw_mode=True)
        for prefix in prefixes:
            batch.delete_range(prefix, bytes([prefix[0] + 1]))
        with self._explained("write"):
            self._db.write(batch)
        for table in [table for table, rows in self.tx.items() if rows.table.prefix in prefixes]:
            del self.tx[table]
            self.tx[table].preload()  # so that it knows that it is empty

    def warm_up(self, tables: Sequence[Table[Any, Any]]) -> None:
        """Reads these tables into the caches if the state fits there. A scan costs a tenth of as many lookups.

        One that is empty always fits, and need not be asked again.
        """
        if self.is_warm:
            return
        fits = self.fits_in_memory()
        for table in tables:
            if fits or next(self.tx[table].scan(), None) is None:
                self.tx[table].preload()
        self.tx.trim()
        self.is_warm = True

    def fits_in_memory(self) -> bool:
        return _GROWTH_IN_MEMORY * self.size_bytes() <= self.memory_mb * _MEGABYTE // 2

    def snapshot(self) -> Transaction:
        """The committed state as it is now, for any thread. What is written to it is never committed."""
        return Transaction(self._pin(), _SNAPSHOT_CACHE_BYTES)

    def checkpoint(self, target: Path) -> None:
        with self._explained("copy"):
            Checkpoint(self._db).create_checkpoint(str(target))

    def compact(self) -> None:
        """Rewrites every file, which drops the last copies of deleted values."""
        options = CompactOptions()
        options.set_bottommost_level_compaction(BottommostLevelCompaction.force())
        with self._explained("compact"):
            self._db.flush()
            self._db.compact_range(None, None, options)

    def size_bytes(self) -> int:
        names = ("rocksdb.total-sst-files-size", "rocksdb.cur-size-all-mem-tables")
        return sum(self._db.property_int_value(name) or 0 for name in names)

    def close(self) -> None:
        with self._snapshots_lock:
            for snapshot in self._snapshots:
                snapshot.close()
        try:
            self._db.close()
        except Exception as error:
            # rocksdict flushes on close, which RocksDB refuses when read-only; every commit is in the log anyway.
            if not any(word in str(error) for word in ("read only", "already closed", "IO error")):
                raise explain(self.path, "close", error) from error

    def _pin(self) -> Snapshot:
        with self._snapshots_lock, self._explained("read"):
            self._snapshots.add(snapshot := Snapshot(self._db.iter(), self.path))
        return snapshot

    def _check_format(self, read_only: bool) -> None:
        (found,) = self.read([_FORMAT_KEY])
        if found is None:
            if next(self.scan(b"", b""), None) is not None:
                raise StateError(f"{self.path} holds a RocksDB database that is not a stream-er state.")
            if not read_only:
                with self._explained("write"):
                    self._db[_FORMAT_KEY] = b"%d" % FORMAT_VERSION
        elif found != b"%d" % FORMAT_VERSION:
            raise StateError(
                f"the state in {self.path} has format version {found.decode(errors='replace')}, "
                f"and this stream-er reads version {FORMAT_VERSION}. Upgrade stream-er."
            )

    @contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # rocksdict raises nothing more specific
            raise explain(self.path, verb, error) from error


def holds_state(path: Path) -> bool:
    return (path / "CURRENT").is_file()


def _open(path: Path, options: Options, read_only: bool) -> Rdict:
    # Unless the column family is named, rocksdict reopens it with no bloom filters and a block cache of 8 MB.
    opened = partial(Rdict, str(path), options, {"default": options})
    if not read_only:
        return opened()
    # A running writer may remove a file between our reading of the manifest and our opening of that file.
    for _ in range(_READ_ONLY_RETRIES):
        with suppress(Exception):
            return opened(AccessType.read_only(False))
    return opened(AccessType.read_only(False))


def shard_folders(path: Path) -> list[Path]:
    """A worker with several shards keeps a state for each inside its folder."""
    return sorted(filter(holds_state, path.glob("shard-*")), key=lambda folder: (len(folder.name), folder.name))


def _check_folder(path: Path, create: bool) -> None:
    if holds_state(path):
        return
    if path.exists() and not path.is_dir():
        raise StateError(f"{path} is a file, and a state is a folder.")
    if shards := shard_folders(path):
        raise StateError(f"{path} holds a state for each shard. Name one of them, such as {shards[0]}.")
    names = {entry.name for entry in path.iterdir()} - {"lost+found"} if path.exists() else set()
    if "IDENTITY" in names and any(name.endswith((".sst", ".log")) for name in names):
        raise CorruptStateError(f"the state in {path} is damaged (its file CURRENT is gone). Restore it from a backup.")
    if not create:
        raise StateError(f"there is no state in {path}. Make one with: stream-er resolve FILE --state {path}")
    if names and not names & {"LOCK", "LOG", "rocksdict-config.json"}:
        raise StateError(f"{path} holds other files and no stream-er state. Name an empty or a new folder.")
    path.mkdir(parents=True, exist_ok=True)
