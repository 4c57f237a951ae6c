"""The relational solvers as a user meets them."""

import json
import tomllib

import networkx as nx
import pytest
import rdflib

from stream_er.cli.main import main

PAPERS = """id,paper,name
w1,p1,Lei Wang
a1,p1,Alice Archer
b1,p1,Bruno Baker
w2,p2,Lei Wang
c2,p2,Carla Cook
w3,p3,Lei Wang
a3,p3,Alice Archer
w4,p4,Lei Wang
c4,p4,Carla Cook
d4,p4,Dora Dean
"""
CITATIONS = [
    {"id": id, "_nested": "authors", "title": "Notes <on> the \u0001 engine", "authors": [{"name": "Ada Lovelace"}]}
    for id in ("http://example.org/p1", 'p 2> <"x"')
]


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "papers.csv").write_text(PAPERS)
    (tmp_path / "citations.jsonl").write_text("\n".join(map(json.dumps, CITATIONS)))

    def run(*words):
        assert main(words) == 0, capsys.readouterr().err
        return capsys.readouterr().out

    return run


def test_init_chooses_the_solver_and_explain_names_the_shared_neighbours(run, tmp_path):
    run("init", "papers.csv", "--group-by", "paper", "--output", "config.toml")
    written = tomllib.loads((tmp_path / "config.toml").read_text())
    assert (written["solver"]["name"], written["matching"]["fields"]) == ("relational", {"name": "person"})
    run("resolve", "papers.csv", "--config", "config.toml", "--state", "state")
    run("verify", "--state", "state")
    explained = json.loads(run("explain", "w1", "w3", "--state", "state", "--json"))
    assert explained["together"] and [n["name"] for n in explained["shared_neighbours"]] == ["Alice Archer"]
    apart = json.loads(run("explain", "w1", "w2", "--state", "state", "--json"))
    assert not apart["together"] and not apart["shared_neighbours"]


@pytest.mark.parametrize(
    ("context", "members"),
    [(["A. Archer", "Bruno Baker"], ["w1", "w3"]), (["Dora Dean"], ["w2", "w4"]), (["Carla Cook"], ["w2", "w4"])],
)
def test_search_ranks_namesakes_by_their_context(run, context, members):
    run("resolve", "papers.csv", "--group-by", "paper", "--state", "state")
    flags = [word for name in context for word in ("--with", f"name={name}")]
    found = json.loads(run("search", "name=L. Wang", *flags, "--limit", "1", "--state", "state", "--json"))
    assert [entity["members"] for entity in found] == [members]


def test_links_and_same_as_triples_are_exported(run, tmp_path):
    run("resolve", "citations.jsonl", "--solver", "cosum", "--state", "state")
    run("export", "--state", "state", "--format", "graphml", "--output", "entities.graphml")
    graph = nx.read_graphml(tmp_path / "entities.graphml")
    assert sorted((node["type"], node["size"]) for node in graph.nodes.values()) == [("", 2), ("authors", 2)]
    assert [weight for _, _, weight in graph.edges(data="weight")] == [0.5]
    triples = rdflib.Graph().parse(data=run("export", "--state", "state", "--format", "ntriples"), format="nt")
    assert len(triples) == 2
    unsafe = rdflib.URIRef("urn:stream-er:mention:p%202%3E%20%3C%22x%22")
    assert (unsafe, rdflib.OWL.sameAs, rdflib.URIRef("http://example.org/p1")) in triples
