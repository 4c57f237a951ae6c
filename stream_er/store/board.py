"""Where decisions about an app's model are posted. Every shard's writer follows the latest."""

from threading import Lock
from typing import Literal, Protocol
from uuid import uuid4

from msgspec.structs import replace

from stream_er.store.tables.models import Plan

Slot = Literal["switch", "proposal"]


class Board(Protocol):
    """Any thread may use it."""

    def latest(self, slot: Slot) -> Plan | None: ...

    def post(self, slot: Slot, plan: Plan) -> None:
        """Returns once `latest` has it, or a later one."""


class LocalBoard:
    """Of a state with no broker. A switch outlasts the process once it has begun; a proposal is made again."""

    def __init__(self) -> None:
        self._plans: dict[Slot, Plan] = {}
        self._name, self._count, self._lock = uuid4().hex, 0, Lock()

    def latest(self, slot: Slot) -> Plan | None:
        return self._plans.get(slot)

    def post(self, slot: Slot, plan: Plan) -> None:
        with self._lock:
            self._count += 1
            self._plans[slot] = replace(plan, board=self._name, number=self._count)


def next_version(board: Board, current: int) -> int:
    """`current` is that of any shard."""
    return max(current, switch.version if (switch := board.latest("switch")) else 0) + 1


def open_proposal(board: Board) -> Plan | None:
    """Unless it was turned down, or a switch has overtaken it."""
    proposal, switch = board.latest("proposal"), board.latest("switch")
    return proposal if proposal and proposal.settings and not (switch and switch.number > proposal.number) else None
