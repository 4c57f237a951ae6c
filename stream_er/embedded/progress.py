"""Progress and summaries go to standard error, so that standard output holds results alone."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tqdm import tqdm

_PATIENCE = 0.5
_hidden = ContextVar("hidden", default=False)


def progress_bar(description: str, unit: str, total: int | None = None, items: Iterable[Any] | None = None) -> Any:
    """Shown on a terminal or in a notebook, and only once the work has taken half a second."""
    off = True if _hidden.get() else False if "ipykernel" in sys.modules else None
    return tqdm(
        items, description, unit=f" {unit}", total=total, disable=off, leave=False, delay=_PATIENCE, unit_scale=True
    )


@contextmanager
def bars_hidden(hidden: bool) -> Iterator[None]:
    before = _hidden.set(hidden)
    try:
        yield
    finally:
        _hidden.reset(before)


def say(message: str) -> None:
    tqdm.write(message, file=sys.stderr)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
