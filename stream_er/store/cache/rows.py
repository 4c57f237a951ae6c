"""Reading and writing one table's rows through a cache. Writes stay in memory until the store commits them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import filterfalse, islice
from typing import Generic, Protocol, TypeAlias

from stream_er.errors import StateError
from stream_er.store.table import K, Table, V

RawRow: TypeAlias = tuple[bytes, bytes | None]
"""A key with its table's prefix, and its value; None deletes."""

_ENTRY_BYTES = 130  # a dict slot, a key object and the header of a value
_SAMPLE_ROWS = 500


class Source(Protocol):
    """Committed rows: the database itself, or a snapshot of it."""

    def read(self, keys: list[bytes]) -> Sequence[bytes | None]: ...

    def scan(self, prefix: bytes, start: bytes) -> Iterator[tuple[bytes, bytes]]: ...


class Rows(Generic[K, V]):
    """One table as a transaction sees it. Values are shared with the cache: replace them, never mutate them."""

    def __init__(self, table: Table[K, V], source: Source) -> None:
        self.table = table
        self._source = source
        self._cache: dict[K, V | None] = {}
        self._dirty: dict[K, V | None] = {}
        self._row_bytes = 0.0
        self._measured_at = 0
        self._is_complete = False
        """Whether a row that is not cached does not exist."""

    def get(self, key: K) -> V | None:
        if self._is_complete:
            return self._cache.get(key)
        try:
            return self._cache[key]
        except KeyError:
            self._load([key])
            return self._cache[key]

    def get_many(self, keys: Sequence[K]) -> list[V | None]:
        """The values in the order of the keys, with one multi-get for all that are not cached."""
        cache = self._cache
        if self._is_complete:
            return list(map(cache.get, keys))
        try:
            return list(map(cache.__getitem__, keys))
        except KeyError:
            self._load(list(dict.fromkeys(filterfalse(cache.__contains__, keys))))
            return list(map(cache.__getitem__, keys))

    def require(self, keys: Sequence[K]) -> list[V]:
        """As `get_many`, for keys that the store's invariants say are present."""
        return self.get_many(keys)  # type: ignore[return-value]

    def __getitem__(self, key: K) -> V:
        value = self._cache.get(key)
        if value is None and (value := self.get(key)) is None:
            raise KeyError(key)
        return value

    def put(self, key: K, value: V) -> None:
        self._cache[key] = self._dirty[key] = value

    def put_many(self, rows: Iterable[tuple[K, V | None]]) -> None:
        written = dict(rows)
        self._cache.update(written)
        self._dirty.update(written)

    def delete(self, key: K) -> None:
        self._cache[key] = self._dirty[key] = None

    def scan(self, start: K | None = None) -> Iterator[tuple[K, V]]:
        """The committed rows in key order, past the cache."""
        prefix, keys, values = self.table.prefix, self.table.keys, self.table.values
        first = prefix if start is None else prefix + keys.encode(start)
        for key, value in self._source.scan(prefix, first):
            yield keys.decode(key[1:]), values.decode(value)

    def writes(self) -> Iterable[RawRow]:
        if not self._dirty:
            return []
        prefix, encode_key, encode = self.table.prefix, self.table.keys.encode, self.table.values.encode
        return [(prefix + encode_key(k), None if v is None else encode(v)) for k, v in self._dirty.items()]

    def keep_writes(self) -> None:
        self._dirty = {}
        if not self.table.cached:
            self._cache = {}

    def drop_writes(self) -> None:
        if not self._dirty:
            return
        dropped, self._dirty = list(self._dirty), {}
        for key in dropped:
            del self._cache[key]
        self._stay_complete(lambda: self._load(dropped))

    def preload(self) -> None:
        """Between batches."""
        self._cache.update(self.scan())
        self._is_complete = True

    def cached_bytes(self) -> float:
        """An estimate, from a sample that is taken anew whenever the cache has grown by a tenth."""
        count = len(self._cache)
        if count > 1.1 * self._measured_at:
            sample = list(islice(self._cache.values(), 0, None, count // _SAMPLE_ROWS + 1))
            encoded = sum(len(self.table.values.encode(value)) for value in sample if value is not None)
            self._row_bytes, self._measured_at = _ENTRY_BYTES + self.table.expansion * encoded / len(sample), count
        return count * self._row_bytes

    def evict(self, share: float) -> None:
        """Drops this share of the cache, the longest held first."""
        if dropped := int(len(self._cache) * share):
            self._cache = dict(islice(self._cache.items(), dropped, None)) | self._dirty
            self._measured_at, self._is_complete = len(self._cache), False

    def _stay_complete(self, read_dropped: Callable[[], object]) -> None:
        was_complete, self._is_complete = self._is_complete, False
        if was_complete:
            with suppress(StateError):  # what made the batch fail is the error to report
                read_dropped()
                self._is_complete = True

    def _load(self, keys: list[K]) -> None:
        prefix, encode_key, decode = self.table.prefix, self.table.keys.encode, self.table.values.decode
        found = self._source.read([prefix + encode_key(key) for key in keys])
        self._cache.update(zip(keys, [None if raw is None else decode(raw) for raw in found], strict=True))
