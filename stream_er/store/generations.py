"""The matcher's index exists twice, so that a new model can build one while the stream uses the other."""

from typing import Any

from stream_er.store.database import Store
from stream_er.store.table import GENERATION, TWINS, Table
from stream_er.store.transaction import Transaction

SPARE_POSITION = "spare-index"
"""The attempt at a switch that the spare index is for, and the last mention in it."""


class Spare(Transaction):
    """Stands in for a transaction, with the index that is not in use."""

    def __init__(self, tx: Transaction) -> None:
        self._tx, self.memos = tx, tx.memos

    def __getitem__(self, table: Table[Any, Any]) -> Any:
        return self._tx[TWINS.get(table, table)]


def flip_on_commit(tx: Transaction) -> None:
    """The two indexes change places. Neither may be touched again until the transaction has been committed."""
    tx[GENERATION].put("", 1 - (tx[GENERATION].get("") or 0))


def clear_spare(store: Store) -> None:
    """At once, outside the transaction."""
    store.clear([store.tx[TWINS[table]].table.prefix for table in list(TWINS) if table.prefix < TWINS[table].prefix])
