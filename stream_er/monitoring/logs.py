"""Logs as text or as JSON lines. What may quote a record goes in `extra={"contents": ...}`, shown only on request."""

import json
import logging
import sys
import traceback
from datetime import UTC, datetime


class LogFormatter(logging.Formatter):
    def __init__(self, as_json: bool, with_contents: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self._with_contents = with_contents

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if self._with_contents and hasattr(record, "contents"):
            entry["contents"] = str(record.contents)
        if record.exc_info and (error := record.exc_info[1]):
            entry["traceback"] = self._traceback(error)
        return json.dumps(entry) if self._as_json else _as_text(entry)

    def _traceback(self, error: BaseException) -> str:
        if self._with_contents:
            return "".join(traceback.format_exception(error)).rstrip()
        # An exception's own message often quotes the value that it stumbled on.
        return "".join([*traceback.format_tb(error.__traceback__), type(error).__name__])


def configure_logs(level: str = "info", as_json: bool = False, with_contents: bool = False) -> None:
    """`level` is for stream-er's own loggers. Libraries stay at warnings, as their debug lines hold whole messages."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(LogFormatter(as_json, with_contents))
    own_level = logging.getLevelNamesMapping()[level.upper()]
    logging.basicConfig(level=max(own_level, logging.WARNING), handlers=[handler], force=True)
    logging.getLogger("stream_er").setLevel(own_level)
    logging.captureWarnings(True)


def _as_text(entry: dict[str, str]) -> str:
    said = " | ".join(entry[key] for key in ("message", "contents") if key in entry)
    line = f"{entry['time']} {entry['level'].upper():<7} {entry['logger']}: {_one_line(said)}"
    return "\n".join([line, *(f"  {_one_line(frame)}" for frame in entry.get("traceback", "").splitlines())])


def _one_line(text: str) -> str:
    """So that a value can neither forge a line nor steer a terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
