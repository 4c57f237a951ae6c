import json
from pathlib import Path

import pytest
from msgspec.structs import replace

from stream_er import Edge, Mention, Resolver
from stream_er.engine.graph import Graph
from stream_er.store.tables.entities import ENTITIES, ENTITY_OF
from stream_er.store.tables.mentions import JUDGEMENTS, NUMBERS
from stream_er.store.tables.ties import EDGE_KINDS, GIVEN, MIRRORED_TIES, OWN_TIES
from tests.cli.support import read_entities, replayed, write_messages
from tests.engine.support import ADA, ALAN, dump


@pytest.fixture
def cli(cli):
    note = {"note": "=1+1 \x1b[2J"}
    write_messages("in.jsonl", [Mention("a", ADA), Mention("b", ADA), Mention("x", ALAN | note), Edge("b", "c", 4.0)])
    cli("resolve in.jsonl --config plain.toml --state s --output c.csv --changes ch.jsonl")
    return cli


def exported(cli, state="s"):
    cli(f"export --state {state} --output e.csv")
    return read_entities("e.csv")


def test_export_in_each_shape(cli):
    assert exported(cli) == read_entities("c.csv") == {"e0-1": ["a", "b", "c"], "e0-2": ["x"]}
    assert "'=1+1" in cli("export --state s --format golden").out
    first = json.loads(cli("export --state s --format jsonl").out.splitlines()[0])
    assert first == {"entity": "e0-1", "members": ["a", "b", "c"], "record": ADA}


def test_link_unlink_and_forget(cli):
    assert "merged" in cli("link a x --state s --changes ch.jsonl").out
    assert 'contradicts must_link("x", "a")' in cli("unlink x a --state s", code=1).err
    cli("link a x --forget --state s --changes ch.jsonl")
    cli("unlink b c --state s --changes ch.jsonl")
    assert sorted(exported(cli).values()) == [["a", "b"], ["c"], ["x"]]
    assert replayed("ch.jsonl") == exported(cli)


def test_explain_and_search(cli):
    assert "a and c are together in e0-1: other members hold them" in cli("explain a c --state s").out
    assert json.loads(cli("explain a x --state s --json").out)["together"] is False
    assert "c alone" in cli("explain a --state s").out
    assert "\x1b" not in cli("explain x --state s").out
    assert cli(f"search name='Ada Lovelace' email={ADA['email']} --state s").out.startswith("e0-1  match")
    assert json.loads(cli(f"search '{json.dumps(ALAN)}' --state s --json").out)[0]["members"] == ["x"]
    assert "names no field" in cli("search Ada --state s", code=1).err


def test_a_search_by_no_compared_field_names_the_nearest(cli):
    cli("resolve in.jsonl --state trained")
    assert 'Did you mean "email"' in cli("search emial=ada --state trained", code=1).err


def test_rescore_and_its_dry_run(cli):
    Path("strict.toml").write_text("[matching]\nunscored = -inf\n")
    assert "rescore" in cli("resolve in.jsonl --config strict.toml --state s", code=1).err
    assert cli("rescore --state s --config strict.toml --dry-run").out == "Would publish 2 changes: 2 split.\n"
    assert exported(cli) == read_entities("c.csv")
    assert cli("rescore --state s --config strict.toml --changes ch.jsonl").out == "Published 2 changes: 2 split.\n"
    assert replayed("ch.jsonl") == exported(cli) != read_entities("c.csv")
    cli("resolve in.jsonl --config strict.toml --state s")
    cli("verify --state s")


def test_a_backup_is_whole_with_or_without_a_running_writer(cli):
    cli("backup --state s --output idle")
    with Resolver("s") as writer:
        writer.apply([Mention("y", ALAN)])
        cli("backup --state s --output busy")
        rows = dump(writer)
    Path("mounted").mkdir()
    cli("restore busy --state mounted")
    with Resolver("mounted") as restored:
        assert dump(restored) == rows
    assert "left as it is" in cli("restore idle --state s", code=1).err
    cli("restore idle --state older")
    assert exported(cli, "older") == read_entities("c.csv")
    assert "Compacted" in cli("compact --state older").err


def test_a_folder_of_shards_is_exported_and_verified_whole(cli):
    for shard, mention in enumerate("ax"):
        with Resolver(f"worker/shard-{shard}", shard=shard) as resolver:
            resolver.apply([Mention(mention, ADA)])
    assert exported(cli, "worker") == {"e0-1": ["a"], "e1-1": ["x"]}
    assert cli("verify --state worker").out.count("invariants hold") == 2
    assert "worker/shard-0" in cli("explain a --state worker", code=1).err


DAMAGE = {
    "has no entity": lambda tx: tx[ENTITY_OF].delete(1),
    "is in another entity": lambda tx: tx[ENTITY_OF].put(1, 2),
    "is not indexed": lambda tx: tx[NUMBERS].put("a", 2),
    "has no row": lambda tx: tx[OWN_TIES].delete(3),
    "other end lacks": lambda tx: tx[MIRRORED_TIES].delete(1),
    "is not honoured": lambda tx: tx[JUDGEMENTS].put_many([("a", {"x": True}), ("x", {"a": True})]),
    "members of entities": lambda tx: tx[ENTITIES].put(1, replace(tx[ENTITIES][1], members=(2, 1))),
    "nothing holds together": lambda tx: Graph(tx).retie(EDGE_KINDS, {(2, 4): (-1.0, GIVEN)}),
    "marked optimal can be improved": lambda tx: Graph(tx).retie(EDGE_KINDS, {(1, 3): (90.0, GIVEN)}),
}


@pytest.mark.parametrize("fault", DAMAGE)
def test_verify_finds_damage(cli, fault):
    assert cli("verify --state s").out.endswith("OK\n")
    with Resolver("s") as resolver:
        DAMAGE[fault](resolver.store.tx)
        resolver.store.commit()
    assert fault in cli("verify --state s", code=1).out
