"""Logs as text or as JSON lines. What may quote a record goes in `extra={"contents": ...}`, and is left out unless asked."""

import json
import logging
import sys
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
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def configure_logs(level: str = "info", as_json: bool = False, with_contents: bool = False) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(LogFormatter(as_json, with_contents))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("stream_er").setLevel(level.upper())
