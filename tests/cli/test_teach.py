import csv
import io
import json
import os
import pty
import re
import shlex
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from stream_er import Mention, Resolver
from tests.cli.support import COMMAND, read_entities, replayed
from tests.learning.support import catalogue, customers, f1, is_same, resolved


@pytest.fixture
def products(cli):
    """A state of the catalogue, with the changes that made it."""
    write_csv("products.csv", catalogue()[0])
    return cli("resolve products.csv --state state --changes changes.jsonl --report report.json")


def write_csv(path, mentions):
    with Path(path).open("w", newline="") as file:
        csv.writer(file).writerows([["id", *mentions[0].fields], *([m.id, *m.fields.values()] for m in mentions)])


def typed(monkeypatch, text):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))


def judgements():
    with Resolver("state", read_only=True) as resolver:
        return list(resolver.view().judgements())


def run_next(cli, said):
    """The commands that the last line gives, as printed."""
    commands = said.strip().splitlines()[-1].partition(": ")[2].split(" && ")
    assert all(command.startswith("stream-er ") for command in commands)
    return [cli(command.removeprefix("stream-er ")) for command in commands][-1]


def test_the_protocol_over_a_pipe_mends_the_state_and_publishes_the_changes(cli, products):
    command = [*COMMAND, *shlex.split("teach --state state --json --changes changes.jsonl --output taught.toml")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as teach:
        for number, question in enumerate(map(json.loads, teach.stdout), 1):
            assert question["number"] == number and "title" in question["records"][0]
            print("y" if is_same(question["left"], question["right"]) else "n", file=teach.stdin, flush=True)
    assert teach.returncode == 0 and number == len(judgements()) == 20
    with Resolver("state", read_only=True) as resolver:
        assert f1(resolver, catalogue()[0]) > 0.95
    cli("resolve products.csv --state state --config taught.toml --output entities.csv")
    assert replayed("changes.jsonl") == read_entities("entities.csv")


def test_a_terminal_takes_single_keys_and_an_interruption_loses_no_answer(cli, products, monkeypatch):
    ours, theirs = pty.openpty()
    environment = {key: value for key, value in os.environ.items() if key != "NO_COLOR"}
    options = {"stdin": theirs, "stdout": theirs, "stderr": subprocess.PIPE, "env": environment, "text": True}
    with subprocess.Popen([*COMMAND, "teach", "--state", "state"], **options) as teach:
        os.close(theirs)
        screen = ""
        for prompts, key in enumerate([b"y", b"n", b"u", b"s", b"y", None], 1):
            while screen.count("Same? ") < prompts:
                screen += os.read(ours, 4096).decode(errors="replace")
            os.write(ours, key) if key else teach.send_signal(signal.SIGINT)
        with suppress(OSError):
            while os.read(ours, 4096):
                pass
        said = teach.stderr.read()
    os.close(ours)
    assert re.findall(r"Question (\d+) of 20", screen) == ["1", "2", "3", "2", "3", "4"]
    assert "\x1b[1;30;43m" in screen and teach.returncode == 130
    assert [same for _, _, same in judgements()] == [True, True]
    assert "From 2 answers" in run_next(cli, said.removesuffix("interrupted\n")).err


def test_a_wrong_answer_is_named_and_the_earlier_ones_stay(cli, products, monkeypatch):
    typed(monkeypatch, "y\nmaybe\n")
    assert 'the answer "maybe" is none of y, n, s' in cli("teach --state state --json", code=1).err
    assert len(judgements()) == 1


def test_control_characters_in_records_do_not_reach_the_terminal(cli, monkeypatch):
    mentions, config, model = catalogue()
    hostile = [Mention(f"{m.id}\x07", m.fields | {"note\x1b": f"\x1b[2J{m.id}"}) for m in mentions]
    resolved("state", hostile, config, model).close()
    typed(monkeypatch, "s\n")
    shown = cli("teach --state state").out
    assert "\\x1b[2J" in shown and "\\x07" in shown and not {"\x1b", "\x07"} & set(shown)


def test_an_audit_gives_an_interval_and_leaves_the_model_alone(cli, products, monkeypatch):
    typed(monkeypatch, "y\n" * 30)
    said = cli("teach --state state --audit --questions 30 --seed 1 --report audit.json").err
    found = json.loads(Path("audit.json").read_text())["precision"]
    assert (found["estimate"], found["high"]) == (1, 1) and 0.85 < found["low"] < 0.9
    assert f"Precision: 100.0% (95% interval: {found['low']:.1%} to 100.0%), from 30 answers" in said
    with Resolver("state", read_only=True) as resolver:
        assert not resolver.settings.model.types[""].is_supervised


@pytest.mark.parametrize("command", ["teach --state state --questions 0", "rescore --state state"])
def test_a_move_to_the_new_model_that_was_cut_short_is_finished(cli, products, command):
    with Resolver("state") as resolver:
        steps = resolver.rescore(resolver.config, resolver.settings.model)
        next(steps).commit()
    assert "cut short" in cli("verify --state state", code=1).err
    cli(command)
    said = cli("verify --state state").out
    assert "not whether the matches are right" in said and "F1" not in said


@pytest.mark.parametrize(
    "line",
    [
        "resolve 'my file.csv' --output out.csv",
        "resolve 'my file.csv' --state kept",
        "init 'my file.csv'",
        "train --config plain.toml 'my file.csv' --output new.toml",
    ],
)
def test_each_run_ends_with_a_verdict_and_a_command_that_works(cli, monkeypatch, line):
    write_csv("my file.csv", customers()[0])
    Path("state").mkdir()
    said = cli(line).err
    assert "\nQuality: good\n  - " in said
    typed(monkeypatch, "y\n" * 10)
    assert "Precision: 100.0%" in run_next(cli, said).err


def test_a_poor_result_is_called_so_in_the_report_and_leads_to_teaching(cli, monkeypatch):
    write_csv("people.csv", customers()[0])
    said = cli("resolve people.csv --fields town --report report.json").err
    report = json.loads(Path("report.json").read_text())
    assert report["quality"]["verdict"] == "poor" and all(reason in said for reason in report["quality"]["reasons"])
    assert "not accuracy" in report["about_optimal"]
    typed(monkeypatch, "n\n")
    assert "Question 2 of 20" in run_next(cli, said).out
