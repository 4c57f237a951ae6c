import json
import subprocess
import time
from pathlib import Path

import psutil
import pytest

from stream_er import Delete, Mention, MustLink
from stream_er.store.database import SCRATCH
from tests.cli.conftest import cli  # noqa: F401
from tests.cli.support import COMMAND, read_changes, read_entities, replayed, write_messages
from tests.matching.invented import firms

CONFIG = '[matching.fields]\nname = "organisation"\naddress = "address"\nphone = "phone"\ntax_id = "identifier"\n'


@pytest.fixture
def run(request):
    run = request.getfixturevalue("cli")
    Path("firms.toml").write_text(CONFIG)
    return run


def test_files_are_loaded_unless_a_stream_is_asked_for(run):
    mentions = firms(900)
    write_messages("in.jsonl", [*mentions, Delete(mentions[0].id), Delete("nobody"), mentions[1]])
    Path("in.jsonl").write_text(Path("in.jsonl").read_text() + "{broken\n")
    told = run("resolve in.jsonl --config firms.toml --state a --output a.csv --changes a.jsonl --report a.json").err
    run("resolve in.jsonl --config firms.toml --output b.csv --changes b.jsonl --report b.json --batch-size 500")

    assert {change["type"] for change in read_changes("a.jsonl")} == {"created"}
    assert "updated" in {change["type"] for change in read_changes("b.jsonl")}
    assert replayed("a.jsonl") == read_entities("a.csv")
    assert sorted(read_entities("a.csv").values()) == sorted(read_entities("b.csv").values())
    bulk, stream = (json.loads(Path(name).read_text()) for name in ("a.json", "b.json"))
    assert (bulk["operations"], bulk["rejected"]) == (stream["operations"], 1)
    assert "nobody" in told
    run("verify --state a")
    assert "nothing new" in run("resolve in.jsonl --state a").err


def test_the_rest_is_streamed_from_a_judgement_or_from_another_sources_columns(run, monkeypatch):
    monkeypatch.setattr("stream_er.embedded.bulk_load._WORTH_A_NOTE", 10)
    monkeypatch.setattr("stream_er.embedded.preparation._ALIGNED_ROWS", 200)
    mentions = firms(700)
    write_messages("judged.jsonl", [*mentions[:50], MustLink(mentions[0].id, mentions[1].id), *mentions[50:]])
    assert (
        "50 rows were loaded in bulk. From judged.jsonl, line 51" in run("resolve judged.jsonl --config firms.toml").err
    )

    names = {"name": "company", "address": "street", "phone": "tel", "tax_id": "vat_number", "city": "town"}
    copies = [Mention(f"x{m.id}", {names[key]: value for key, value in m.fields.items()}) for m in mentions[:300]]
    write_messages("two.jsonl", mentions[:1000] + copies)
    assert "A source that came later" in run("resolve two.jsonl --config firms.toml --output two.csv").err
    assert all(any(id[0] != "x" for id in members) for members in read_entities("two.csv").values())


def test_a_full_disk_is_named_and_loses_nothing(run):
    write_messages("in.jsonl", firms(3_000))
    line = "resolve in.jsonl --config firms.toml --state state --output out.csv"
    done = subprocess.run(["prlimit", "--fsize=400000", *COMMAND, *line.split()], capture_output=True, text=True)
    assert done.returncode == 1 and "is full" in done.stderr and "Traceback" not in done.stderr
    assert "Continuing" not in run(line).err
    run("verify --state state")


def test_a_killed_load_leaves_no_process_and_the_same_command_finishes_it(run):
    write_messages("in.jsonl", firms(4_000))
    line = "resolve in.jsonl --config firms.toml --state state --output out.csv --changes changes.jsonl"
    script = (
        "import sys; from stream_er.bulk.runners import local; from stream_er.cli.main import main\n"
        "local._FOR_THREADS, local._PARTITION_SIZES, local.core_count = 0, (200, 200), lambda: 2\n"
        "main(sys.argv[1:])"
    )
    with psutil.Popen([COMMAND[0], "-c", script, *line.split()], stderr=subprocess.DEVNULL) as loading:
        while not any(Path("state", SCRATCH).glob("*/*.sst")):
            assert loading.poll() is None
            time.sleep(0.01)
        workers = loading.children(recursive=True)
        loading.kill()
    assert len(workers) >= 2
    while any(worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE for worker in workers):
        time.sleep(0.05)

    run(line)
    run("resolve in.jsonl --config firms.toml --output whole.csv")
    assert replayed("changes.jsonl") == read_entities("out.csv") == read_entities("whole.csv")
    assert not Path("state", SCRATCH).exists()
