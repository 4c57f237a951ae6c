"""The README and the tutorial run as they are written, and print what they show."""

import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pandas
import pytest

from tests.kafka.broker import ROOT, broker, free_ports, require  # noqa: F401

RUN_ELSEWHERE = {
    "scripts/test",  # is what CI runs
    "scripts/demo",  # this one and the next by tests/cli/test_install.py
    "pip install .",
    "scripts/kafka start --port 9092 --dir demo/kafka",  # by the broker fixture, and in the Kafka guide's quick start
    "scripts/kafka stop --dir demo/kafka",
}
END_OF_BLOCK = "--- end of block ---"


def blocks_of(page):
    """The language and the text of each. A block of text shows lines that the block before it prints."""
    text = (ROOT / page).read_text()
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    assert {language for language, _ in blocks} <= {"sh", "python", "text"}
    assert "\n\n    " not in text, "an indented block would not be run"
    return blocks


def as_shell(language, text):
    if language == "python":
        return f"python -c {shlex.quote(text)}"
    return "\n".join(line for line in text.splitlines() if line not in RUN_ELSEWHERE) if language == "sh" else ""


def run(blocks, folder, typed="", ports=()):
    """Runs them in one shell, and returns what each printed."""
    script = "".join(f"{as_shell(*block)}\necho '{END_OF_BLOCK}'\n" for block in blocks)
    ports = dict(ports)
    script = re.sub(r"\b(8080|9092)\b", lambda port: str(ports[int(port[1])]), script)
    environment = {key: value for key, value in os.environ.items() if not key.startswith("STREAM_ER_")}
    environment |= {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "no_proxy": "127.0.0.1"}
    log = folder / "printed.log"
    with log.open("w") as output:
        streams = {"stdin": subprocess.PIPE, "stdout": output, "stderr": output}
        shell = subprocess.Popen(["bash", "-ec", script], cwd=folder, env=environment, process_group=0, **streams)
    try:
        with suppress(subprocess.TimeoutExpired):
            shell.communicate(typed.encode(), timeout=240)
        assert shell.returncode == 0, log.read_text()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    return log.read_text().split(f"{END_OF_BLOCK}\n")[:-1]


def test_the_readme_resolves_a_file_and_a_frame(tmp_path):
    rows = ["name,email", *["Ada Lovelace,ada@analytical.example"] * 2, "Alan Turing,alan@bletchley.example"]
    (tmp_path / "customers.csv").write_text("\n".join(rows))
    printed = run(blocks_of("README.md"), tmp_path)
    assert pandas.read_csv(tmp_path / "with-entities.csv")["entity"].tolist() == ["e0-1", "e0-1", "e0-2"]
    assert pandas.read_excel(tmp_path / "one-row-each.xlsx")["name"].tolist() == ["Ada Lovelace", "Alan Turing"]
    assert "unsure" in (tmp_path / "report.html").read_text()
    assert printed[-1].count("e0-1") == 3  # two records and a golden one


@pytest.mark.kafka
def test_the_tutorial_goes_from_two_files_to_a_live_topic(broker, tmp_path):  # noqa: F811
    require("curl")
    blocks = blocks_of("docs/tutorial.md")
    printed = run(blocks, tmp_path, typed="y\ny\n", ports={9092: broker.port, 8080: free_ports(1)[0]})
    for (language, shown), before in zip(blocks[1:], printed[:-1], strict=True):
        if language == "text":
            assert [line for line in shown.splitlines() if line not in before.splitlines()] == [], before
    assert len(pandas.read_excel(tmp_path / "demo/records.xlsx")) == 7
    assert len(pandas.read_excel(tmp_path / "demo/golden.xlsx")) == 4
    (answer,) = [output for (_, text), output in zip(blocks, printed, strict=True) if text.startswith("curl")]
    assert '"e0-2"' in answer and '"shop:1"' in answer


def test_the_tutorials_broker_commands_are_those_that_the_quick_start_runs():
    tutorial, guide = (
        re.findall(r"^scripts/kafka .*", (ROOT / page).read_text(), re.MULTILINE)
        for page in ("docs/tutorial.md", "docs/guides/kafka.md")
    )
    assert tutorial and tutorial == guide
