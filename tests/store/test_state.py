"""The state folder: atomic batches, bounded caches, snapshots, and what is refused."""

import math

import pytest
from rocksdict import Options, Rdict

from stream_er import ConfigError, Delete, Edge, InputError, Mention, MustLink, Nested, Resolver, StateError
from stream_er.errors import CorruptStateError, StateLockedError
from stream_er.store.tables.ties import OWN_TIES
from tests.engine.support import ADA, ALAN, clusters, configured, dump, people


@pytest.mark.parametrize(
    ("operation", "cause"),
    [
        (Mention("", ADA), "not empty"),
        (Mention(7.5, ADA), "An id is text"),
        (Mention("\udc80", ADA), "Unicode"),
        (Mention("z", {"when": object()}), "JSON"),
        (Edge("a", "z", math.nan), "weight"),
        (Edge("a", "z", "1"), "weight"),
        (MustLink("a", "a"), "two different"),
        (Nested(Mention("p"), (Mention("z"), Mention("z"))), "twice"),
        ({"id": "z"}, "not an operation"),
    ],
)
def test_a_bad_operation_fails_its_batch_without_a_trace(resolver, operation, cause):
    resolver.apply([Mention("a", ADA)])
    before = dump(resolver)
    with pytest.raises(InputError, match=cause):
        resolver.apply([Mention("b", ADA), operation, Delete("a")])
    assert dump(resolver) == before
    (change,) = resolver.apply([Mention("c", ADA)])
    assert (change.seq, change.members) == (2, ("a", "c"))


def test_refusals_can_be_set_aside(resolver):
    refused = []
    resolver.apply([Mention("a", ADA), Mention("", ADA), Mention("b", ADA)], refused.append)
    assert ([refusal.position for refusal in refused], clusters(resolver)) == ([1], [("a", "b")])


@pytest.mark.parametrize("stage", ["stream_er.resolver.assign_ids", "stream_er.store.database.Store.commit"])
def test_a_failure_in_the_middle_of_a_batch_leaves_no_trace(resolver, monkeypatch, stage):
    resolver.apply([Mention("a", ADA)])
    before = dump(resolver)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(stage, lambda *_: 1 / 0)
        resolver.apply([Mention("b", ADA), Delete("a")])
    assert dump(resolver) == before
    resolver.apply([Mention("x", ALAN), Mention("c", ADA)])
    assert clusters(resolver) == [("a", "c"), ("x",)]


def test_the_callers_dict_is_not_the_stored_one(resolver):
    fields = dict(ADA)
    resolver.apply([Mention("a", fields)])
    fields["city"] = "Leeds"
    assert [change.record["city"] for change in resolver.apply([Mention("a", fields)])] == ["Leeds"]


def test_a_view_sees_neither_pending_nor_later_batches(resolver):
    resolver.apply([Mention("a", ADA)])
    with resolver.prepare([Mention("b", ADA)]) as pending:
        view = resolver.view()
        with pytest.raises(StateError, match="pending"):
            resolver.apply([])
        pending.commit({"offset": 12})
    assert (view.entity_of("a").members, resolver.entity_of("a").members) == (("a",), ("a", "b"))
    assert resolver.position("offset") == 12


def test_the_cache_stays_within_its_budget_and_changes_no_result(tmp_path):
    mentions = [Mention(m.id, m.fields | {"note": f"{m.id} " * 300}) for m in people(1500)]
    results = []
    for memory_mb in (16, 1024):
        with Resolver(tmp_path / str(memory_mb), configured(), memory_mb=memory_mb) as resolver:
            for first in range(0, len(mentions), 250):
                resolver.apply(mentions[first : first + 250])
            results.append((clusters(resolver), sum(rows.cached_bytes() for rows in resolver.store.tx.values())))
    assert results[0][0] == results[1][0]
    assert results[0][1] <= 8 << 20 < results[1][1]


def test_a_reopened_state_has_the_new_budget_and_its_bloom_filters(tmp_path):
    Resolver(tmp_path, memory_mb=16).close()
    with Resolver(tmp_path, memory_mb=400) as resolver:
        resolver.apply([Mention("a", ADA)])
    log = (tmp_path / "LOG").read_text()
    assert f"capacity : {100 << 20}" in log
    assert '"filter_policy": "bloomfilter"' in log


def test_a_second_writer_is_refused_and_a_reader_is_not(resolver):
    resolver.apply([Mention("a", ADA)])
    with pytest.raises(StateLockedError, match="in use"):
        Resolver(resolver.store.path)
    with Resolver(resolver.store.path, read_only=True) as reader:
        assert clusters(reader) == [("a",)]


def test_a_view_that_is_still_held_does_not_keep_the_folder_locked(tmp_path):
    with Resolver(tmp_path) as resolver:
        view = resolver.view()
    Resolver(tmp_path).close()
    with pytest.raises(StateError, match="closed"):
        view.entity_of("a")


def test_other_settings_are_refused_with_the_remedy(tmp_path):
    with Resolver(tmp_path, configured()) as resolver:
        resolver.apply([Mention("a", ADA)])
    with pytest.raises(ConfigError, match=r"matching\.unscored(.|\n)*stream-er rescore"):
        Resolver(tmp_path, configured(unscored=0.0))
    with Resolver(tmp_path, configured(name="clique-packing", window=50)) as resolver:
        assert clusters(resolver) == [("a",)]


def test_a_later_format_is_refused(tmp_path):
    Resolver(tmp_path).close()
    database = Rdict(str(tmp_path), Options(raw_mode=True))
    database[b"\x00format"] = b"99"
    database.close()
    with pytest.raises(StateError, match="format version 99"):
        Resolver(tmp_path)


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(StateError, match="other files"):
        Resolver(tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == ["notes.txt"]


@pytest.mark.parametrize("pattern", ["CURRENT", "MANIFEST-*", "*.sst"])
def test_a_damaged_state_is_named_as_such(tmp_path, pattern):
    with Resolver(tmp_path) as resolver:
        resolver.apply([Mention("a", ADA)])
    next(tmp_path.glob(pattern)).unlink()
    with pytest.raises(CorruptStateError, match="damaged"):
        Resolver(tmp_path)


def test_a_mention_without_its_row_is_an_error_and_no_crash(resolver):
    resolver.apply([Mention(name, ADA) for name in "abc"])
    resolver.store.tx[OWN_TIES].delete(2)
    resolver.store.commit()
    with pytest.raises(StateError, match="inconsistent"):
        resolver.apply([Delete("c")])


def test_a_delete_erases_the_values(resolver):
    secret = {"name": "Quirinus Zwartbol", "email": "qzwartbol@secret.example"}
    resolver.apply([Mention("a", ADA), Mention("q", secret), MustLink("a", "q")])

    def traces():
        return [key for key, value in dump(resolver).items() if b"wartbol" in key + value]

    assert traces()
    resolver.apply([Delete("q")])
    assert not traces()
    resolver.store.compact()
    assert not [file for file in resolver.store.path.iterdir() if b"wartbol" in file.read_bytes()]
