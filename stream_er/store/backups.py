"""Copies of a whole state, which appear complete or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from tempfile import mkdtemp

from stream_er.errors import StateError, StateLockedError
from stream_er.store.database import Store
from stream_er.store.tables.meta import Counters, read_counters

_MEMORY_MB = 256
_ROWS_AT_ONCE = 10_000


def back_up(state: Path, target: Path) -> Counters:
    """A checkpoint. RocksDB lets only the writer make one, so beside a running writer the rows are copied."""
    try:
        store = Store(state, _MEMORY_MB, create=False)
    except StateLockedError:
        return copy_rows(state, target)
    with closing(store), _appearing(target) as partial:
        store.checkpoint(partial)
        return read_counters(store.tx)


def copy_rows(state: Path, target: Path) -> Counters:
    """Reads every committed row, which checks every checksum, and changes nothing in `state`."""
    with (
        closing(Store(state, _MEMORY_MB, read_only=True)) as source,
        _appearing(target) as partial,
        closing(Store(partial, _MEMORY_MB)) as copy,
    ):
        rows = source.scan(b"", b"")
        while chunk := list(islice(rows, _ROWS_AT_ONCE)):
            copy.commit(chunk)
        return read_counters(source.tx)


@contextmanager
def _appearing(target: Path) -> Iterator[Path]:
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise StateError(f"{target} exists already, and is left as it is. Name a new or empty folder.")
    target.parent.mkdir(parents=True, exist_ok=True)
    # An existing folder may be a mounted volume, which cannot be replaced, so its files are moved in one by one.
    in_place = target.exists()
    scratch = Path(mkdtemp(prefix=".partial-", dir=target if in_place else target.parent))
    try:
        yield scratch / "state"
        if in_place:
            for file in sorted((scratch / "state").iterdir(), key=lambda file: file.name == "CURRENT"):
                file.rename(target / file.name)
        else:
            (scratch / "state").rename(target)
    finally:
        shutil.rmtree(scratch)
