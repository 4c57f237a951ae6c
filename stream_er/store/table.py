"""A table is a range of keys in RocksDB, with the codecs of its keys and values."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from struct import Struct
from typing import Any, Generic, NamedTuple, TypeVar

import msgspec

K = TypeVar("K")
V = TypeVar("V")


class Codec(NamedTuple, Generic[V]):
    encode: Callable[[V], bytes]
    decode: Callable[[bytes], V]


NUMBER: Codec[int] = Codec(Struct(">Q").pack, int.from_bytes)
"""Unsigned 64 bits, big-endian so that keys sort by number."""
TEXT: Codec[str] = Codec(str.encode, bytes.decode)
BYTES: Codec[bytes] = Codec(bytes, bytes)


def packed(kind: Any) -> Codec[Any]:
    """Values of a type that msgspec knows, as MessagePack."""
    return Codec(msgspec.msgpack.Encoder().encode, msgspec.msgpack.Decoder(kind).decode)


def as_json(kind: Any) -> Codec[Any]:
    """Values as JSON, which unlike MessagePack holds integers of any length."""
    return Codec(msgspec.json.Encoder().encode, msgspec.json.Decoder(kind).decode)


TABLES: dict[bytes, "Table[Any, Any]"] = {}


@dataclass(frozen=True, eq=False)
class Table(Generic[K, V]):
    prefix: bytes
    """One byte, unique among the tables."""
    keys: Codec[K]
    values: Codec[V]
    logged: bool
    """Whether its rows go to the changelog. Those of an index do not: they are rebuilt from the logged ones."""
    expansion: float = 1.0
    """About how many times larger a value is in memory than on disk, for the cache's budget."""
    cached: bool = True
    """False where the writer never reads back what it has committed."""

    def __post_init__(self) -> None:
        if len(self.prefix) != 1 or TABLES.setdefault(self.prefix, self) is not self:
            raise ValueError(f"the table prefix {self.prefix!r} is taken, or is not one byte")


class PackedTable(Table[int, bytes]):
    """Its keys are 64 bits, big-endian, and its values are never empty. Kernels read its rows many at a time."""


SCORING_PREFIXES = tuple(bytes([letter]) for letter in b"ABCDEFGHIJKLMNOPQRST")
"""Reserved for the tables of the matcher (A to J) and of the relational solvers (K to T), which a rescore clears."""
KAFKA_PREFIXES = tuple(bytes([letter]) for letter in b"UVWXYZ")
"""Reserved for the worker's tables. A state with rows in them belongs to a Kafka app."""

TWINS: dict[Table[Any, Any], Table[Any, Any]] = {}
"""Both ways. Of each pair, one holds the index that is in use; see generations.py."""
GENERATION: Table[str, int] = Table(b"g", TEXT, NUMBER, logged=False)
"""1 while each twin's rows are under the other's prefix."""


def add_twin(table: Table[Any, Any], prefix: bytes) -> None:
    twin = replace(table, prefix=prefix)
    TWINS.update({table: twin, twin: table})
