"""What a state knows of its models: which one it is on, how it got there, and how far a switch to the next has come."""

from typing import Literal

from msgspec import Struct

from stream_er.store.table import BYTES, TEXT, Table, as_json
from stream_er.store.transaction import Transaction


class Basis(Struct, frozen=True):
    """What a state held when a model was trained on it. Training is due again once that has changed enough."""

    mentions: int = 0
    judgements: int = 0
    columns: tuple[str, ...] = ()
    """Those that were not compared, and the names of the sources that were lined up."""


class Plan(Struct, frozen=True, kw_only=True):
    """A decision to move an app to other settings, or the proposal of one."""

    version: int
    settings: bytes
    """As `Settings.to_bytes` gives them. Empty in a proposal that was turned down."""
    reason: str
    whole: bool = False
    """Whether all of the configuration is meant, and not only `[matching]` and `[golden]`."""
    changed_share: float | None = None
    """Of the entities, as a trial on a part of the state found it."""
    basis: Basis | None = None
    board: str = ""
    number: int = 0
    """Its place among the plans of that board."""


class History(Struct, frozen=True):
    version: int = 0
    """Of the model that scores, or that the state is moving to. Its first is 0."""
    reason: str = ""
    board: str = ""
    number: int = 0
    """Of the last plan that was taken up."""
    self_taught: bool = False
    """Whether the state began empty and with no model."""
    own_fields: bool = False
    """And with no fields named, so that training may choose them afresh."""
    basis: Basis | None = None
    superseded: tuple[str, ...] = ()
    """Fingerprints of the settings that it has moved on from. A configuration file may still hold one of them."""

    def is_behind(self, plan: Plan) -> bool:
        return plan.board != self.board or plan.number > self.number


class Progress(Struct, frozen=True):
    """Of a switch. `cursor` is the last mention that has been scored, and then the last entity that has been solved."""

    stage: Literal["scoring", "solving"]
    attempt: str
    """Changes whenever scoring starts over."""
    whole: bool
    sources: str
    """A fingerprint of the source mappings when it did."""
    cursor: int = 0
    end: int = 0
    """The last entity to solve."""
    member: int = 0
    """Of the large entity after the cursor, the last that has been solved."""


HISTORY: Table[str, History] = Table(b"o", TEXT, as_json(History), logged=True)
PROGRESS: Table[str, Progress] = Table(b"w", TEXT, as_json(Progress), logged=True)
OTHER_SETTINGS: Table[str, bytes] = Table(b"x", TEXT, BYTES, logged=True)
"""The `next` during a switch, and the `previous` after one."""


def read_history(tx: Transaction) -> History:
    return tx[HISTORY].get("") or History()


def read_progress(tx: Transaction) -> Progress | None:
    return tx[PROGRESS].get("")
