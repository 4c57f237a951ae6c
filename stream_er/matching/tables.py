"""The matcher's tables. All can be rebuilt from the mentions, and none keeps a value once its mentions are gone."""

from collections.abc import Iterator
from struct import Struct
from typing import NamedTuple

from stream_er.config.matching import FieldConfig
from stream_er.formats.columns import match_column
from stream_er.matching.canonical import as_text
from stream_er.matching.postings import count_of, holders_of
from stream_er.store.mentions import MENTIONS
from stream_er.store.table import BYTES, NUMBER, TEXT, Codec, PackedTable, Table, packed
from stream_er.store.transaction import Transaction

_HASH: Codec[int] = Codec(Struct(">q").pack, lambda data: int.from_bytes(data, signed=True))

LISTS = PackedTable(b"A", _HASH, BYTES, logged=False)
"""The latest holders of each blocking key; see postings.py."""
PROFILES = PackedTable(b"B", NUMBER, BYTES, logged=False)
"""By mention; see rows.py."""
SIZES: Table[str, int] = Table(b"C", TEXT, NUMBER, logged=False)
"""How many mentions of each type are indexed."""
FOUND_FIELDS: Table[str, dict[str, FieldConfig]] = Table(b"D", TEXT, packed(dict[str, FieldConfig]), logged=False)
"""For a type with no configured fields, those that its mentions have had, in the order of their first sight."""
TURNED_COMMON: Table[int, str] = Table(b"E", _HASH, TEXT, logged=False)
"""The keys of values that were discounted for being common, with the name of their column."""


class SharedValue(NamedTuple):
    field: str
    value: str
    mentions: int


def shared_values(tx: Transaction) -> list[SharedValue]:
    """The committed values that turned common among unrelated mentions after training, the commonest first."""
    return sorted(_shared_values(tx), key=lambda shared: (-shared.mentions, shared))


def _shared_values(tx: Transaction) -> Iterator[SharedValue]:
    for key, column in tx[TURNED_COMMON].scan():
        holding = tx[LISTS].get(key)
        holders = [mention.fields for mention in tx[MENTIONS].get_many(holders_of(holding)) if mention]
        texts = [as_text(fields.get(match_column(column, fields) or column)) for fields in holders]
        if texts:
            yield SharedValue(column, max(texts, key=texts.count), count_of(holding))
