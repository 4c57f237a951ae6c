import json
import subprocess
from itertools import chain
from pathlib import Path

import pytest

from stream_er import CannotLink, Delete, Mention, MustLink
from stream_er.evaluation import pairwise
from stream_er.formats.files.labels import read_clusters
from tests.cli.support import COMMAND, read_changes, read_entities, replayed, write_messages
from tests.engine.support import ADA, ALAN, churn, people


def test_the_changes_replay_to_the_output(cli):
    write_messages("in.jsonl", chain.from_iterable(churn(people(300))))
    cli("resolve in.jsonl --config plain.toml --output c.csv --changes ch.jsonl --report r.json --batch-size 7")
    entities, report = read_entities("c.csv"), json.loads(Path("r.json").read_text())
    assert replayed("ch.jsonl") == entities
    assert (report["entities"], report["mentions"]) == (len(entities), sum(map(len, entities.values())))
    assert report["bound"] >= report["objective"] > 0
    assert set(report["changes"]) == {"created", "updated", "merged", "split", "deleted"}


def test_a_state_continues_a_file_that_grew_and_rereads_one_that_was_edited(cli):
    line = "resolve in.jsonl --state s --changes ch.jsonl --output c.csv"
    first = [Mention("a", ADA), Mention("b", ADA), Delete("a"), Mention("a", ADA)]
    write_messages("in.jsonl", first)
    cli(line + " --config plain.toml --batch-size 1")
    assert "0 changes" in cli(line + " --batch-size 1").err
    write_messages("in.jsonl", [*first, Mention("x", ALAN)])
    assert "(1 add; 1 change;" in cli(line).err
    write_messages("in.jsonl", [Mention("b", ALAN), *first[2:], Mention("x", ALAN), Mention("y", ALAN)])
    assert "Continuing" not in cli(line).err
    assert sorted(read_entities("c.csv").values()) == [["a"], ["b", "x", "y"]]
    assert replayed("ch.jsonl") == read_entities("c.csv")


def test_the_changes_file_catches_up_with_what_happened_without_it(cli):
    write_messages("in.jsonl", [Mention("a", ADA), Mention("x", ALAN)])
    cli("resolve in.jsonl --config plain.toml --state s --changes ch.jsonl")
    cli("link a x --state s")
    cli("resolve in.jsonl --state s --changes ch.jsonl")
    assert replayed("ch.jsonl") == {"e0-1": ["a", "x"]}
    cli("resolve in.jsonl --config plain.toml --state other --changes ch.jsonl")
    assert replayed("ch.jsonl") == {"e0-1": ["a"], "e0-2": ["x"]}


def test_bad_rows_are_set_aside_with_their_line(cli):
    write_messages("in.jsonl", [Mention("a", ADA), Mention("b", ADA), MustLink("a", "b"), CannotLink("b", "a")])
    with Path("in.jsonl").open("a") as file:
        file.write('{"id": "c", broken\n{"_op": "must_link", "left": "a", "right": "typo"}\n')
    summary = cli("resolve in.jsonl --config plain.toml --output c.csv").err
    rejects = Path("c.rejects.csv").read_text()
    assert "2 rows rejected" in summary and '"typo"' in summary
    assert "in.jsonl,4,contradiction" in rejects and "in.jsonl,5," in rejects
    assert read_entities("c.csv") == {"e0-1": ["a", "b"]}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("resolve", "--pairs"),
        ("resolve absent.csv", "no file absent.csv"),
        ("resolve in.jsonl --output in.jsonl", "overwritten"),
        ("resolve in.jsonl --output nowhere/c.csv", "folder is missing"),
        ("resolve in.jsonl --config plain.toml --unscored=0.5", "zero, negative or -inf"),
        ("resolve in.jsonl --state s --unscored=-1", "stream-er rescore"),
        ("export --state absent", "no state"),
        ("link a nobody --state s", "nobody"),
    ],
)
def test_mistakes_get_their_cause(cli, line, cause):
    write_messages("in.jsonl", [Mention("a", ADA)])
    cli("resolve in.jsonl --config plain.toml --state s")
    assert cause in cli(line, code=1).err


@pytest.mark.parametrize(("unscored", "objective"), [("0", 0.7), ("-0.1", 0.6), ("-inf", 0.4)])
def test_pairs_are_resolved_with_a_proof(cli, unscored, objective):
    Path("pairs.csv").write_text("left,right,probability\na,b,0.9\nb,c,0.8\nc,d,0.1\n")
    report = json.loads(cli(f"resolve --pairs pairs.csv --unscored={unscored} --time-limit 200 --report -").out)
    assert (report["mentions"], report["optimal"]) == (4, True)
    assert report["objective"] == report["bound"] == pytest.approx(objective)


def test_standard_input_is_answered_as_it_comes(tmp_path):
    with subprocess.Popen(
        [*COMMAND, "resolve", "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=tmp_path
    ) as process:
        answers = []
        for mention in "ab":
            print(json.dumps({"id": mention, **ADA}), file=process.stdin, flush=True)
            answers.append(json.loads(process.stdout.readline())["members"])
    assert (answers, process.returncode) == ([["a"], ["a", "b"]], 0)


def test_help_loads_nothing_heavy():
    loaded = subprocess.run([COMMAND[0], "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True)
    assert "resolve" in loaded.stdout
    assert not any(f" {library}" in loaded.stderr for library in ("numpy", "numba", "rocksdict", "kafka"))


@pytest.mark.parametrize(("name", "f1"), [("febrl3", 0.99), ("musicbrainz20k", 0.95)])
def test_real_data_with_no_configuration(cli, datasets, name, f1):
    cli(f"resolve {datasets / name}/records.csv --output c.csv --changes ch.jsonl --state s")
    assert pairwise(read_clusters("c.csv"), read_clusters(datasets / name / "truth.csv")).f1 >= f1
    assert replayed("ch.jsonl") == read_entities("c.csv")
    assert all(change["record"] for change in read_changes("ch.jsonl") if change["members"])
    assert cli("verify --state s").out.endswith("OK\n")
