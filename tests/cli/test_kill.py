"""`kill -9` at each step of the embedded commit."""

import signal
import subprocess
import sys
from itertools import chain
from pathlib import Path

from tests.cli.support import read_changes, read_entities, write_messages
from tests.engine.support import churn, people

DYING_RUN = """
import os, signal, sys
from stream_er.cli.main import main
from stream_er.embedded.changes_file import ChangesFile
from stream_er.formats.messages import encode_change
from stream_er.engine.pending import Pending

step, calls = sys.argv[1], int(sys.argv[2])
owner, name = (Pending, "commit") if step == "before-commit" else (ChangesFile, "write")
original = getattr(owner, name)

def dying(self, argument):
    global calls
    calls -= 1
    if calls == 0:
        if step == "mid-line":
            original(self, argument[:2])
            with open("ch.jsonl", "ab") as file:
                file.write(encode_change(argument[2])[:40])
        os.kill(os.getpid(), signal.SIGKILL)
    return original(self, argument)

setattr(owner, name, dying)
main(sys.argv[3:])
"""


def test_a_killed_run_ends_as_an_undisturbed_one(cli):
    write_messages("in.jsonl", chain.from_iterable(churn(people(400))))
    line = "resolve in.jsonl --config plain.toml --batch-size 30"
    cli(f"{line} --output calm.csv --changes calm.jsonl")
    line += " --state s --output c.csv --changes ch.jsonl"
    for step, calls in [("after-commit", 1), ("before-commit", 3), ("mid-line", 2), ("after-commit", 4)]:
        died = subprocess.run([sys.executable, "-c", DYING_RUN, step, str(calls), *line.split()], capture_output=True)
        assert died.returncode == -signal.SIGKILL, died.stderr
    assert not Path("c.csv").exists()
    cli(line)
    assert read_entities("c.csv") == read_entities("calm.csv")
    killed, calm = ([change | {"time": ""} for change in read_changes(name)] for name in ("ch.jsonl", "calm.jsonl"))
    assert killed == calm
