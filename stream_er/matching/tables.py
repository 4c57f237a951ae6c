"""The matcher's tables. All can be rebuilt from the mentions, and none keeps a value once its mentions are gone."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from struct import Struct
from typing import NamedTuple

from stream_er.formats.column_names import match_column
from stream_er.matching.blocking.postings import count_of, holders_of, without
from stream_er.matching.scoring.common_values import FEW_UNRELATED
from stream_er.store.table import BYTES, NUMBER, TEXT, Codec, PackedTable, Table, add_twin
from stream_er.store.tables.mentions import MENTIONS
from stream_er.store.transaction import Transaction
from stream_er.values.value_readers import as_text

_HASH: Codec[int] = Codec(Struct(">q").pack, lambda data: int.from_bytes(data, signed=True))

LISTS = PackedTable(b"A", _HASH, BYTES, logged=False)
"""The latest holders of each blocking key; see postings.py."""
PROFILES = PackedTable(b"B", NUMBER, BYTES, logged=False)
"""By mention; see profile_rows.py."""
SIZES: Table[str, int] = Table(b"C", TEXT, NUMBER, logged=False)
"""How many mentions of each type are indexed."""
TURNED_COMMON: Table[int, str] = Table(b"E", _HASH, TEXT, logged=False)
"""The keys of values that were discounted for being common, with the name of their column."""

for _table, _prefix in ((LISTS, b"F"), (PROFILES, b"G"), (SIZES, b"H"), (TURNED_COMMON, b"I")):
    add_twin(_table, _prefix)


def indexed(tx: Transaction, mention_type: str) -> int:
    return tx[SIZES].get(mention_type) or 0


def remove(tx: Transaction, mention_type: str, keys_of: Mapping[int, Sequence[int]]) -> None:
    """Takes mentions out of every table, given each one's blocking keys."""
    leaving: dict[int, set[int]] = defaultdict(set)
    for number, keys in keys_of.items():
        for key in keys:
            leaving[key].add(number)
    before = tx[LISTS].get_many(list(leaving))
    after = list(map(without, before, leaving.values()))
    tx[LISTS].put_many(zip(leaving, after, strict=True))
    counts = zip(leaving, map(count_of, before), map(count_of, after), strict=True)
    tx[TURNED_COMMON].put_many((key, None) for key, old, new in counts if new <= FEW_UNRELATED < old)
    tx[PROFILES].put_many((number, None) for number in keys_of)
    tx[SIZES].put(mention_type, max(indexed(tx, mention_type) - len(keys_of), 0))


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
        if texts := list(filter(None, texts)):  # a source that was lined up has it under another name
            yield SharedValue(column, max(texts, key=texts.count), count_of(holding))
