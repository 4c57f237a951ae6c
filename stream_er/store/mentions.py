"""The mentions by number, and the number of each id."""

from stream_er.model import Mention, MentionId
from stream_er.store.table import NUMBER, TEXT, Table, as_json

MENTIONS: Table[int, Mention] = Table(b"m", NUMBER, as_json(Mention), logged=True, expansion=5)
NUMBERS: Table[MentionId, int] = Table(b"n", TEXT, NUMBER, logged=False, expansion=8)
