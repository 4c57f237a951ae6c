"""The tables as one writer or reader sees them, with caches that share a budget."""

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any, overload

from stream_er.store.cache.memos import Memos
from stream_er.store.cache.packed_rows import PackedRows
from stream_er.store.cache.rows import RawRow, Rows, Source
from stream_er.store.table import GENERATION, TWINS, K, PackedTable, Table, V

_EVICTED = 0.3


class Transaction(dict[Table[Any, Any], Rows[Any, Any]]):
    """`tx[TABLE]` gives a table's rows, with this transaction's own writes laid over them."""

    def __init__(self, source: Source, cache_bytes: int) -> None:
        super().__init__()
        self.memos = Memos()
        self._source = source
        self._cache_bytes = cache_bytes
        self._turn = 0

    def __missing__(self, table: Table[Any, Any]) -> Rows[Any, Any]:
        stored = TWINS[table] if table in TWINS and self[GENERATION].get("") else table
        rows = PackedRows(stored, self._source) if isinstance(stored, PackedTable) else Rows(stored, self._source)
        self[table] = rows
        return rows

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, table: PackedTable) -> PackedRows: ...
        @overload
        def __getitem__(self, table: Table[K, V]) -> Rows[K, V]: ...
        def __getitem__(self, table: Table[Any, Any]) -> Rows[Any, Any]: ...

    def writes(self, logged: bool) -> Iterator[RawRow]:
        return chain.from_iterable(rows.writes() for table, rows in self.items() if table.logged == logged)

    def encode_writes(self, logged: bool) -> list[RawRow]:
        return list(self.writes(logged))

    def keep_writes(self) -> None:
        if GENERATION in self and self[GENERATION].writes():
            self.update({TWINS[table]: self.pop(table) for table in self.keys() & TWINS.keys()})
        for cache in self._caches():
            cache.keep_writes()
        self.trim()

    def drop_writes(self) -> None:
        for cache in self._caches():
            cache.drop_writes()

    def trim(self) -> None:
        """Brings the caches back within their budget. Long scans call it as they go."""
        caches = self._caches()
        used = sum([cache.cached_bytes() for cache in caches])
        share = max(1 - self._cache_bytes / max(used, 1), _EVICTED)
        # They take turns, as evicting from all at once would hold the stream up for half a second.
        for _ in caches:
            if used <= self._cache_bytes:
                break
            self._turn = (self._turn + 1) % len(caches)
            used -= (cache := caches[self._turn]).cached_bytes()
            cache.evict(share)
            used += cache.cached_bytes()

    def _caches(self) -> list[Rows[Any, Any] | Memos]:
        return [*self.values(), self.memos]
