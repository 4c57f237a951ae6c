"""The rows of a packed table, cached in an arena. An empty value stands for a row that does not exist."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from stream_er.errors import StateError
from stream_er.store.cache.arena import UNKNOWN, Arena
from stream_er.store.cache.rows import RawRow, Rows, Source
from stream_er.store.spans import Integers, Spans, distinct
from stream_er.store.table import PackedTable

_PRELOADED_AT_ONCE = 50_000
_RAW_KEY = np.dtype([("prefix", "S1"), ("key", ">i8")])


class PackedRows(Rows[int, bytes]):
    """Every call costs a few microseconds whatever its size, so take many rows in each."""

    def __init__(self, table: PackedTable, source: Source) -> None:
        super().__init__(table, source)
        self._arena = Arena()
        self._written: list[Integers] = []

    def spans(self, keys: Integers) -> Spans:
        """The values in the order of the keys, with one multi-get for all that are not cached.

        They point into the cache, and hold only until this table is next read or written.
        """
        spans, unknown = self._arena.find(keys)
        if not unknown or self._is_complete:  # UNKNOWN begins and ends an empty span
            return spans
        wanted = distinct(keys[spans.begins == UNKNOWN])
        self._arena.put(
            wanted, Spans.of([row or b"" for row in self._source.read(raw_keys(self.table.prefix, wanted))])
        )
        return self._arena.find(keys)[0]

    def required_spans(self, keys: Integers) -> Spans:
        """For a kernel, which checks no bounds, and so must not be given a row that is not there."""
        spans = self.spans(keys)
        if np.count_nonzero(spans.begins == spans.ends):
            raise StateError(
                "the state is inconsistent: an index lists a mention that is not stored. "
                "Rebuild the indexes with: stream-er rescore --state DIR --config FILE"
            )
        return spans

    def put_spans(self, keys: Integers, values: Spans) -> None:
        self._written.append(keys.copy())
        self._arena.put(keys, values)

    def assume_absent(self, keys: Integers) -> None:
        """Saves the reading of rows that the caller knows cannot exist."""
        self._arena.put(keys, Spans.empty(len(keys)))

    def get(self, key: int) -> bytes | None:
        data, begins, ends = self.spans(np.array([key], np.int64))
        return data[begins[0] : ends[0]].tobytes() or None

    def get_many(self, keys: Sequence[int]) -> list[bytes | None]:
        return self.spans(np.array(keys, np.int64)).strings() if keys else []

    def put(self, key: int, value: bytes) -> None:
        self.put_many([(key, value)])

    def put_many(self, rows: Iterable[tuple[int, bytes | None]]) -> None:
        if written := dict(rows):
            self.put_spans(np.array(list(written), np.int64), Spans.of([row or b"" for row in written.values()]))

    def delete(self, key: int) -> None:
        self.put_many([(key, None)])

    def writes(self) -> Iterable[RawRow]:
        if not self._written:
            return []
        keys = distinct(np.concatenate(self._written))  # RocksDB takes sorted keys faster, too
        return zip(raw_keys(self.table.prefix, keys), self.spans(keys).strings(), strict=True)

    def keep_writes(self) -> None:
        self._written = []

    def drop_writes(self) -> None:
        if not self._written:
            return
        dropped, self._written = np.concatenate(self._written), []
        self._arena.forget(dropped)
        self._stay_complete(lambda: self.spans(dropped))

    def preload(self) -> None:
        rows = self._source.scan(self.table.prefix, self.table.prefix)
        while some := list(islice(rows, _PRELOADED_AT_ONCE)):
            keys, values = zip(*some, strict=True)
            self._arena.put(np.frombuffer(b"".join(keys), _RAW_KEY)["key"].astype(np.int64), Spans.of(values))
        self._is_complete = True

    def cached_bytes(self) -> float:
        return self._arena.size_bytes

    def evict(self, share: float) -> None:
        if not self._written:
            self._arena.shrink(share)
            self._is_complete = False


def raw_keys(prefix: bytes, keys: Integers) -> list[bytes]:
    raw = np.empty(len(keys), _RAW_KEY)
    raw["prefix"], raw["key"] = prefix, keys
    return raw.view(f"V{_RAW_KEY.itemsize}").tolist()  # type: ignore[no-any-return]
