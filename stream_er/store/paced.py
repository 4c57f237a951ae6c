"""A snapshot whose reader can be slowed or stopped from outside."""

from collections.abc import Callable
from typing import Any

from stream_er.store.table import Table
from stream_er.store.transaction import Transaction


class Paced(Transaction):
    """Stands in for a snapshot. Any long read keeps turning to tables, so that is where it pauses."""

    def __init__(self, snapshot: Transaction, pause: Callable[[], None]) -> None:
        self._snapshot = snapshot
        self._pause = pause

    def __getitem__(self, table: Table[Any, Any]) -> Any:
        self._pause()
        return self._snapshot[table]

    def trim(self) -> None:
        self._snapshot.trim()
