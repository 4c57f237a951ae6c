import json
import logging

import pytest

from stream_er.monitoring.logs import LogFormatter


def failure_record():
    record = {"name": "Ada"}
    try:
        int(record["name"])
    except ValueError as error:
        details = {"msg": "batch %d failed", "args": (7,), "levelname": "ERROR", "contents": "id Lovelace\n\x1b[2J"}
        return logging.makeLogRecord(details | {"name": "stream_er.x", "exc_info": (ValueError, error, None)})


@pytest.mark.parametrize("as_json", [False, True])
def test_records_are_quoted_only_on_request(as_json):
    quiet, full = (LogFormatter(as_json, with_contents).format(failure_record()) for with_contents in (False, True))
    assert all(words in quiet for words in ("batch 7 failed", "ValueError", "in failure_record"))
    assert "Ada" not in quiet and "Lovelace" not in quiet
    assert "Ada" in full and "Lovelace" in full


def test_a_value_cannot_forge_a_line():
    assert LogFormatter(False, True).format(failure_record()).splitlines()[0].endswith(r"id Lovelace\n\x1b[2J")
    (line,) = LogFormatter(True, True).format(failure_record()).splitlines()
    assert json.loads(line).keys() == {"time", "level", "logger", "message", "contents", "traceback"}
