import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from tests.kafka.broker import ROOT, free_ports, require

pytestmark = pytest.mark.kafka


def free_pair_of_ports():
    while True:
        (port,) = free_ports(1)
        with suppress(OSError, OverflowError), socket.create_server(("127.0.0.1", port + 1)):
            return port


def run_as_written(commands, tmp_path):
    """The lines that they print, in a folder that stands for a checkout."""
    for folder in ("scripts", "examples"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    environment = {key: value for key, value in os.environ.items() if not key.startswith("STREAM_ER_")}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    script = ["bash", "-ec", commands]
    with (tmp_path / "output").open("w") as output:
        shell = subprocess.Popen(script, cwd=tmp_path, env=environment, stdout=output, start_new_session=True)
    try:
        assert shell.wait() == 0
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    return (tmp_path / "output").read_text().splitlines()


def test_the_quick_start_runs_as_written_but_for_its_port(tmp_path):
    require("java", "mvn")
    commands = re.search(r"```sh\n(.*?)```", (ROOT / "docs" / "guides" / "kafka.md").read_text(), re.DOTALL)[1]
    assert all(
        "9092" in line for line in commands.splitlines() if line.startswith(("stream-er", "scripts/kafka start"))
    )
    lines = run_as_written(commands.replace("9092", str(free_pair_of_ports())), tmp_path)
    assert [json.loads(line)["seq"] for line in lines[1:-1]] == [1, 2]
    assert lines[-1] == "Kafka has stopped"
