"""A worker's state folder: the shard's state itself, or with several shards one folder for each."""

import fcntl
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from stream_er.config.kafka import KafkaConfig
from stream_er.errors import StateError, StateLockedError
from stream_er.store.database import holds_state

SET_ASIDE = "damaged"
_ROCKSDB_FILE = re.compile(
    r"CURRENT|IDENTITY|LOG(\.old\.\d+)?|(MANIFEST|OPTIONS)-\d+.*|\d{6,}\.(sst|log|dbtmp)|rocksdict-config\.json"
)


def shard_folder(state: Path, config: KafkaConfig, shard: int) -> Path:
    return state if config.shards == 1 else state / f"shard-{shard}"


@contextmanager
def claimed(state: Path, config: KafkaConfig | None = None) -> Iterator[None]:
    """Keeps other processes out of the folder, also while no RocksDB is open in it."""
    if state.exists() and not state.is_dir():
        raise StateError(f"{state} is a file, and a state is a folder.")
    if config and config.shards > 1 and holds_state(state):
        raise StateError(
            f"{state} holds the state of a single shard, and kafka.shards is {config.shards}. Name a new folder, "
            "and send the history through the router."
        )
    state.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(state, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StateLockedError(
                f"the state in {state} is in use by another process. Stop that process, or give this one a folder "
                "of its own: a standby needs one too."
            ) from None
        yield
    finally:
        os.close(descriptor)


def mark_as_ours(folder: Path) -> None:
    """What is left of a state that was deleted while in use would be refused as somebody's files."""
    names = {entry.name for entry in folder.iterdir()} - {"lost+found"} if folder.is_dir() else set()
    if names and all(name == SET_ASIDE or _ROCKSDB_FILE.fullmatch(name) for name in names):
        (folder / "LOCK").touch()


def empty_folder(folder: Path, *, keep_copy: bool) -> None:
    """Takes away RocksDB's files and no others. A copy goes to `SET_ASIDE`, in place of the last one."""
    folder.mkdir(parents=True, exist_ok=True)
    # While CURRENT is there, a crash leaves a state that is found damaged and is emptied again.
    files = sorted((f for f in folder.iterdir() if _ROCKSDB_FILE.fullmatch(f.name)), key=lambda f: f.name == "CURRENT")
    (folder / "LOCK").touch()
    if keep_copy and files:
        shutil.rmtree(folder / SET_ASIDE, ignore_errors=True)
        (folder / SET_ASIDE).mkdir()
    for file in files:
        if keep_copy:
            file.rename(folder / SET_ASIDE / file.name)
        else:
            file.unlink()
