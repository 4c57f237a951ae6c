"""Operations that come from a database's log, with what only the stored mention can settle."""

from typing import Literal, TypeAlias, TypeVar, cast

from msgspec import Struct
from msgspec.structs import asdict, replace

from stream_er.model import Delete, Fields, Mention, MentionId, Nested, Operation

Occasion: TypeAlias = Literal["update", "snapshot", "insert"]
"""What a version means. See `version_after`."""

REFERENCES = "_refs"
"""Among the unchanged fields, stands for the references that came from one of them."""

_Op = TypeVar("_Op", bound=Operation)


class Capture(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    occasion: Occasion = "update"
    unchanged: tuple[str, ...] = ()
    """Fields that the database did not send again. They keep their stored values. "a." stands for a's parts."""
    formerly: dict[MentionId, Fields] = {}
    """Ids that the row may be stored under from before, each with the values that show a mention to be this row."""


PLAIN = Capture()


class CapturedMention(Mention, frozen=True):
    capture: Capture = PLAIN


class CapturedDelete(Delete, frozen=True):
    capture: Capture = PLAIN


def capture_of(operation: Operation) -> Capture:
    subject = operation.parent if isinstance(operation, Nested) else operation
    return subject.capture if isinstance(subject, CapturedMention | CapturedDelete) else PLAIN


def with_capture(operation: _Op, capture: Capture) -> _Op:
    if capture == PLAIN:
        return operation
    captured: Operation = operation
    if isinstance(captured, Nested):
        captured = replace(captured, parent=with_capture(captured.parent, capture))
    elif isinstance(captured, Mention):
        captured = CapturedMention(**asdict(captured), capture=capture)
    elif isinstance(captured, Delete):
        captured = CapturedDelete(captured.id, captured.version, capture)
    return cast(_Op, captured)


def version_after(latest: int | None, version: int | None, occasion: Occasion, exists: bool) -> tuple[bool, int | None]:
    """Whether an operation is in time, and the latest version of its id afterwards.

    A snapshot's position is not kept: a transaction that was open at the time is streamed later, with a lower one.
    An insert counts from the start, whatever a deleted row with its key had reached.
    """
    if version is None:
        return True, latest
    if latest is not None and version < latest and (exists or occasion != "insert"):
        return False, latest
    return True, latest if occasion == "snapshot" else version
