"""What a state knows of itself: its counters, its settings, and how far it has read its inputs."""

from typing import Any

from msgspec import Struct

from stream_er.store.table import BYTES, TEXT, Table, as_json
from stream_er.store.transaction import Transaction


class Counters(Struct, frozen=True):
    shard: int = 0
    mentions: int = 0
    entities: int = 0
    last_mention: int = 0
    last_entity: int = 0
    last_seq: int = 0


COUNTERS: Table[str, Counters] = Table(b"k", TEXT, as_json(Counters), logged=True)
SETTINGS: Table[str, bytes] = Table(b"s", TEXT, BYTES, logged=True)
"""`config`, `model`, the `fields` that were guessed without one, and while a rescore is unfinished, `rescoring`."""
POSITIONS: Table[str, Any] = Table(b"p", TEXT, as_json(Any), logged=False)


def read_counters(tx: Transaction, shard: int = 0) -> Counters:
    return tx[COUNTERS].get("") or Counters(shard)


def write_counters(tx: Transaction, counters: Counters) -> None:
    if tx[COUNTERS].get("") != counters:
        tx[COUNTERS].put("", counters)
