"""Relational indexes that were written under format 1. A writer rebuilds them, and a reader does so in memory."""

from collections.abc import Iterator, Sequence
from itertools import islice
from threading import Lock

from stream_er.matching.interface import Matcher
from stream_er.relational.signatures.index_tables import COUNTS, INDEXES, digest
from stream_er.store.cache.rows import Source
from stream_er.store.tables.mentions import MENTIONS
from stream_er.store.transaction import Transaction

_FORMER_TOTAL = digest("all", "mentions")
"""Format 1 counted its mentions under this key, and no other format has it."""
_PREFIXES = frozenset(table.prefix for table in INDEXES)
_CHUNK = 5_000
_CACHE_BYTES = 32 << 20


def has_former_indexes(tx: Transaction) -> bool:
    return tx[COUNTS].get(_FORMER_TOTAL) is not None


class Reindexed:
    """The rows of a store that does not change, with indexes that are built when one is first read."""

    def __init__(self, source: Source, matcher: Matcher) -> None:
        self._source, self._matcher = source, matcher
        self._rows: dict[bytes, bytes | None] | None = None
        self._lock = Lock()

    def snapshot(self) -> Transaction:
        return Transaction(self, _CACHE_BYTES)

    def read(self, keys: list[bytes]) -> Sequence[bytes | None]:
        """The keys are of one table."""
        if keys and keys[0][:1] in _PREFIXES:
            return list(map(self._indexes().get, keys))
        return self._source.read(keys)

    def scan(self, prefix: bytes, start: bytes) -> Iterator[tuple[bytes, bytes]]:
        """Nothing scans an index."""
        return self._source.scan(prefix, start)

    def _indexes(self) -> dict[bytes, bytes | None]:
        with self._lock:
            if self._rows is None:
                tx = Transaction(_Empty(), _CACHE_BYTES)
                mentions = Transaction(self._source, _CACHE_BYTES)[MENTIONS].scan()
                while chunk := list(islice(mentions, _CHUNK)):
                    self._matcher.index(tx, chunk)
                self._rows = dict(tx.writes(logged=False))
            return self._rows


class _Empty:
    def read(self, keys: list[bytes]) -> Sequence[bytes | None]:
        return [None] * len(keys)

    def scan(self, prefix: bytes, start: bytes) -> Iterator[tuple[bytes, bytes]]:
        return iter(())
