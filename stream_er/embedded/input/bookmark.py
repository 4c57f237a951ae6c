"""How far a run has read its files, so that the next run with the same files starts there."""

from collections.abc import Iterable, Iterator
from hashlib import blake2b
from itertools import islice
from typing import Any

import msgspec

from stream_er.embedded.input.feeds import FileRow
from stream_er.resolver import Resolver

_POSITION = "files"
_encode = msgspec.json.Encoder(enc_hook=lambda error: None).encode


class Bookmark:
    """A count of rows with a digest of them: a file that has grown is continued, and one that was edited is reread."""

    def __init__(self) -> None:
        self.rows = 0
        self._digest = blake2b(digest_size=16)

    def advance(self, rows: Iterable[FileRow]) -> None:
        for _, row in rows:
            self.rows += 1
            self._digest.update(type(row.operation).__name__.encode() + _encode(row.operation))

    def positions(self) -> dict[str, Any]:
        return {_POSITION: [self.rows, self._digest.hexdigest()]}

    @classmethod
    def resume(cls, resolver: Resolver, rows: Iterator[FileRow]) -> "Bookmark | None":
        """Consumes the rows that the last run applied. None if these are not those."""
        stored = resolver.position(_POSITION)
        bookmark = cls()
        bookmark.advance(islice(rows, stored[0] if stored else 0))
        return bookmark if stored in (None, bookmark.positions()[_POSITION]) else None
