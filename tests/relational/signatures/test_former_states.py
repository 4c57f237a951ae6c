"""States that were stored under format 1; see former_states.py."""

import tarfile
from pathlib import Path

import pytest

from stream_er import Resolver
from stream_er.auditing.invariants import broken_invariants
from stream_er.cli.main import main
from stream_er.config.loader import config_from_tables
from stream_er.model import Delete, Mention
from stream_er.relational.signatures.former_indexes import has_former_indexes
from stream_er.relational.signatures.index_tables import INDEXES
from stream_er.relational.signatures.signature_index import SignatureIndex
from tests.engine.support import dump
from tests.relational.signatures.former_states import TABLES
from tests.relational.support import SOLVERS, merged, paper

STORED = ["p1a p3a", "p1b p3b", "p2a p4a", "p2b p4b", "p5a p6a"]


@pytest.fixture(params=SOLVERS)
def state(request, tmp_path):
    with tarfile.open(Path(__file__).with_name("former_states.tar.gz")) as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / request.param


def check_answers(resolver):
    assert merged(resolver) == STORED
    assert [neighbour.name for neighbour in resolver.explain("p1a", "p3a").shared_neighbours] == ["Alice Archer"]
    assert resolver.explain("p5a", "p6a").score.contributions["born"] == 8
    [found] = resolver.search({"name": "L. Wang"}, 1, [Mention("?", {"name": "Bruno Baker"})])
    assert found.members == ("p2a", "p4a")


def test_it_is_read_without_being_changed(state, tmp_path):
    with Resolver(state, read_only=True) as resolver:
        check_answers(resolver)
        assert has_former_indexes(resolver.store.tx)
    assert main(["export", "--state", str(state), "--format", "graphml", "--output", str(tmp_path / "out")]) == 0
    assert main(["verify", "--state", str(state)]) == 0


def test_it_takes_batches_and_deletes_under_its_own_configuration(state):
    with Resolver(state, config_from_tables(TABLES | {"solver": {"name": state.name}}, "")) as resolver:
        check_answers(resolver)
        resolver.apply([*paper("p7", "Lei Wang", "Bruno Baker"), Delete("p3b")])
        assert merged(resolver) == ["p2a p4a p7a", "p2b p4b p7b", "p5a p6a"]
        assert not list(broken_invariants(resolver.view()))
        resolver.apply([Delete(mention) for mention, _ in resolver.view().assignments()])
        assert dump(resolver, [table.prefix for table in INDEXES]) == {}


def test_a_rebuild_that_was_cut_short_starts_over(state, monkeypatch):
    add = SignatureIndex.add

    def dying(index, tx, mentions):
        if mentions[0][0] > 1:
            raise KeyboardInterrupt
        add(index, tx, mentions)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("stream_er.lifecycle.restore.REINDEX_CHUNK", 3)
        patch.setattr(SignatureIndex, "add", dying)
        Resolver(state)
    for read_only in (True, False):
        with Resolver(state, read_only=read_only) as resolver:
            check_answers(resolver)
