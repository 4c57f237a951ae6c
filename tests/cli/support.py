import csv
import json
import sys
from collections import defaultdict
from pathlib import Path

from stream_er.formats.messages import encode_operation

COMMAND = [sys.executable, "-m", "stream_er"]
ROOT = Path(__file__).resolve().parents[2]


def write_messages(path, operations):
    Path(path).write_bytes(b"".join(encode_operation(operation) + b"\n" for operation in operations))


def read_entities(path):
    members = defaultdict(list)
    with Path(path).open(newline="") as file:
        for row in csv.DictReader(file):
            members[row["entity"]].append(row["id"])
    return {entity: sorted(ids) for entity, ids in members.items()}


def read_changes(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def replayed(path):
    """As a subscriber would, with nothing of ours."""
    changes = read_changes(path)
    assert [change["seq"] for change in changes] == list(range(1, len(changes) + 1))
    view = {change["entity"]: change["members"] for change in changes}
    return {entity: members for entity, members in view.items() if members}
