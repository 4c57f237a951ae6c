"""RocksDB's failures, which rocksdict raises as plain exceptions, in the user's terms."""

from pathlib import Path

from stream_er.errors import CorruptStateError, StateError, StateLockedError


def explain(path: Path, verb: str, error: Exception) -> StateError:
    message = str(error)
    if "LOCK" in message and ("While lock file" in message or "lock hold" in message):
        return StateLockedError(
            f"the state in {path} is in use by another process. A state has one writer: "
            "stop that process, or give this one a folder of its own."
        )
    if "No space left" in message or "File too large" in message:
        return StateError(f"the disk that holds {path} is full ({message}). Free some space and start again.")
    if message.startswith("Corruption") or (verb == "open" and "No such file" in message):
        return CorruptStateError(f"the state in {path} is damaged ({message}). Restore it from a backup.")
    return StateError(f"cannot {verb} the state in {path}: {message}")
