"""Results that are worked out from rows and worth keeping between batches. They are never stored."""

from itertools import islice
from typing import Any


class Memos:
    """Whoever takes a memo may change it, and puts it back. Those of a batch that is dropped go with it."""

    def __init__(self) -> None:
        self._held: dict[int, tuple[Any, int]] = {}
        self._written: list[int] = []
        self._bytes = 0

    def take(self, key: int) -> Any:
        memo, size = self._held.pop(key, (None, 0))
        self._bytes -= size
        return memo

    def put(self, key: int, memo: Any, size_bytes: int) -> None:
        """For a key that has been taken."""
        self._written.append(key)
        self._held[key] = memo, size_bytes
        self._bytes += size_bytes

    def keep_writes(self) -> None:
        self._written = []

    def drop_writes(self) -> None:
        for key in self._written:
            self.take(key)
        self._written = []

    def cached_bytes(self) -> float:
        return self._bytes

    def evict(self, share: float) -> None:
        """Drops this share of the bytes, the longest unused first."""
        allowed = (1 - share) * self._bytes
        while self._bytes > allowed and self._held:
            for key in list(islice(self._held, len(self._held) // 20 + 1)):
                self.take(key)
