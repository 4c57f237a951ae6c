"""The committed rows at one moment."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from stream_er.errors import StateError
from stream_er.store.rocksdb_errors import explain

_MAX_PAGE_ROWS = 1024


class Snapshot:
    """Reads through one iterator, which pins the state that it was made in. (rocksdict's `Snapshot` does not pass
    itself on to its iterators, so they see later writes.)"""

    def __init__(self, cursor: Any, path: Path) -> None:
        self._held = cursor
        self._path = path

    def read(self, keys: list[bytes]) -> Sequence[bytes | None]:
        return [self._read_one(key) for key in keys]

    def scan(self, prefix: bytes, start: bytes) -> Iterator[tuple[bytes, bytes]]:
        """In pages, because other reads move the iterator in between."""
        size = 16
        while page := self._page(prefix, start, size):
            yield from page
            start, size = page[-1][0] + b"\x00", min(4 * size, _MAX_PAGE_ROWS)

    def close(self) -> None:
        """An iterator keeps its database open, and so its folder locked."""
        self._held = None

    @property
    def _cursor(self) -> Any:
        if (cursor := self._held) is None:
            raise StateError(f"the state in {self._path} has been closed. Read from it before closing its Resolver.")
        return cursor

    def _read_one(self, key: bytes) -> bytes | None:
        cursor = self._cursor
        cursor.seek(key)
        if not cursor.valid():
            self._check()
            return None
        return cursor.value() if cursor.key() == key else None

    def _page(self, prefix: bytes, start: bytes, size: int) -> list[tuple[bytes, bytes]]:
        cursor = self._cursor
        page: list[tuple[bytes, bytes]] = []
        cursor.seek(start)
        next_key, next_value, advance = cursor.key, cursor.value, cursor.next
        for _ in range(size):
            if (key := next_key()) is None or not key.startswith(prefix):
                break
            page.append((key, next_value()))
            advance()
        self._check()
        return page

    def _check(self) -> None:
        cursor = self._cursor
        try:
            cursor.status()
        except Exception as error:
            raise explain(self._path, "read", error) from error
