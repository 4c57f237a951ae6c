"""A change as one line for a person to read."""

from collections.abc import Sequence

from stream_er.model import Change

_MAX_LISTED = 8


def narrate(change: Change) -> str:
    details = [f"[{listed(change.members)}]" if change.members else "retired"]
    for word, ids in (("from", change.from_), ("into", change.into), ("cause", change.cause)):
        if ids:
            details.append(f"{word} {listed(ids)}")
    if change.model is not None:
        details.append(f"model {change.model}")
    return f"{change.seq:>5}  {change.type:<8} {change.entity:<7} {'  '.join(details)}"


def listed(ids: Sequence[str]) -> str:
    more = f" and {len(ids) - _MAX_LISTED} more" if len(ids) > _MAX_LISTED else ""
    return printable(", ".join(ids[:_MAX_LISTED])) + more


def printable(text: str) -> str:
    """Escapes control characters, which a terminal would obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
