"""The mentions by number, and what is kept by id because it outlives a number."""

from stream_er.model import Mention, MentionId
from stream_er.store.table import NUMBER, TEXT, Table, as_json, packed

MENTIONS: Table[int, Mention] = Table(b"m", NUMBER, as_json(Mention), logged=True, expansion=5)
NUMBERS: Table[MentionId, int] = Table(b"n", TEXT, NUMBER, logged=False, expansion=8)
VERSIONS: Table[MentionId, int] = Table(b"v", TEXT, as_json(int), logged=True)
"""Kept after a delete, so that a late update cannot bring the mention back."""
CHILDREN: Table[MentionId, tuple[MentionId, ...]] = Table(b"c", TEXT, packed(tuple[str, ...]), logged=True, expansion=8)
"""The members of each nested message, by its parent."""
JUDGEMENTS: Table[MentionId, dict[MentionId, bool]] = Table(
    b"j", TEXT, packed(dict[str, bool]), logged=True, expansion=12
)
"""For each end of a judgement, the other end: true for a must-link, false for a cannot-link."""
