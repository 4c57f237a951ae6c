"""The fields of a type that has none configured: those that its mentions have had, in the order of their first sight.

Their types are guessed once and go to the changelog, as a replica that guessed for itself might guess otherwise.
"""

from functools import lru_cache
from typing import Literal, TypeAlias

import msgspec

from stream_er.config.matching import FieldConfig
from stream_er.store.table import TEXT, Table, packed
from stream_er.store.tables.meta import SETTINGS
from stream_er.store.transaction import Transaction

Found: TypeAlias = dict[str, FieldConfig]
Keeping: TypeAlias = Literal["logged", "locally"] | None

FIELDS_ROW = "fields"
"""Among the settings."""
GUESSED_LOCALLY: Table[str, Found] = Table(b"D", TEXT, packed(Found), logged=False)
"""By a replica whose changelog has not told it yet, and by format 1, which never did."""


def found_fields(tx: Transaction, mention_type: str) -> Found:
    logged, local = _logged(tx).get(mention_type, {}), tx[GUESSED_LOCALLY].get(mention_type) or {}
    return logged | {name: field for name, field in local.items() if name not in logged} if local else logged


def keep_fields(tx: Transaction, mention_type: str, fields: Found, keeping: Keeping) -> None:
    logged = _logged(tx)
    if keeping and len(fields) > len(logged.get(mention_type, ())):
        if keeping == "logged":
            tx[SETTINGS].put(FIELDS_ROW, msgspec.json.encode(logged | {mention_type: fields}))
        else:
            tx[GUESSED_LOCALLY].put(mention_type, fields)


def _logged(tx: Transaction) -> dict[str, Found]:
    return _decoded(tx[SETTINGS].get(FIELDS_ROW) or b"{}")


@lru_cache(maxsize=8)
def _decoded(row: bytes) -> dict[str, Found]:
    return msgspec.json.decode(row, type=dict[str, Found])
