import random

import pytest
from msgspec.structs import replace

from stream_er import CannotLink, Config, ConfigError, Delete, InputError, Mention, MustLink, Resolver
from stream_er.auditing.invariants import broken_invariants
from stream_er.auditing.objective import certify
from stream_er.bulk import graph_rows
from stream_er.bulk.runners import local
from stream_er.config.matching import MatchingConfig
from stream_er.config.solver import SolverConfig
from stream_er.matching.schema import in_full
from stream_er.settings import Settings
from stream_er.store.database import SCRATCH
from stream_er.store.tables.models import Plan
from tests.bulk.support import INDEX_AND_GRAPH, entities, loaded, rows, streamed
from tests.learning.support import biased, customers
from tests.matching.invented import firms, misspelt

pytestmark = pytest.mark.usefixtures("small_partitions")
FIRMS = {"name": "organisation", "address": "address", "city": "text", "phone": "phone", "tax_id": "identifier"}
PLAIN = Config(matching=MatchingConfig(fields=FIRMS))


def with_matching(config, **keys):
    return replace(config, matching=replace(config.matching, **keys))


def mixed():
    """Two types, two sources, empty mentions, and a phone number that a third of all hold."""
    chance, mentions = random.Random(0), []
    for mention in firms(250):
        fields = mention.fields | {"source": chance.choice("ab")}
        fields |= {"phone": "020 7946 0123"} if chance.random() < 0.3 else {}
        mentions.append(Mention(mention.id, fields if chance.random() < 0.97 else {}, chance.choice(["", "", "shop"])))
    return mentions, with_matching(PLAIN, duplicate_free="source"), None


def with_functions():
    mentions, config, _ = customers()
    fields = in_full(config.matching.fields)
    fields["street"] = replace(fields["street"], compare=("tests.bulk.support:same_length",))
    own = {"blocking": ("tests.bulk.support:by_town",), "scorer": "tests.bulk.support:doubting"}
    return mentions[:300], with_matching(config, fields=fields, **own), None


@pytest.mark.parametrize("data", [customers, mixed, with_functions])
def test_a_load_leaves_the_streams_own_index_edges_and_entities(tmp_path, data):
    mentions, *settings = data()
    with streamed(tmp_path / "a", mentions, *settings) as stream, loaded(tmp_path / "b", mentions, *settings) as bulk:
        assert rows(bulk, INDEX_AND_GRAPH) == rows(stream, INDEX_AND_GRAPH)
        assert certify(bulk.view()).objective == pytest.approx(certify(stream.view()).objective)
        assert bulk.counters.entities < len(mentions)
        assert not (tmp_path / "b" / SCRATCH).exists()


def test_processes_give_what_threads_do(tmp_path, monkeypatch):
    mentions, *settings = customers()
    with loaded(tmp_path / "a", mentions, *settings) as on_threads:
        monkeypatch.setattr(local, "_FOR_THREADS", 100)
        monkeypatch.setattr(local, "core_count", lambda: 2)
        monkeypatch.setattr(
            local, "_processes", lambda count, start=local._processes: started.append(1) or start(count)
        )
        started = []
        with loaded(tmp_path / "b", mentions, *settings) as in_processes:
            assert started
            assert rows(in_processes, INDEX_AND_GRAPH + b"ae") == rows(on_threads, INDEX_AND_GRAPH + b"ae")


@pytest.mark.parametrize("seed", range(6))
def test_corrections_deletes_and_versions_end_as_on_the_stream(tmp_path, seed):
    chance, records = random.Random(seed), [mention.fields for mention in firms(12, seed)]
    ids = [chance.choice(["a", "é", "𝄞", "\uffee"]) + str(number) for number in range(60)]
    operations = []
    for _ in range(chance.choice([5, 300])):
        key, version = chance.choice(ids), chance.choice([None, None, *range(4)])
        is_delete = chance.random() < 0.25
        operations.append(Delete(key, version) if is_delete else Mention(key, chance.choice(records), version=version))
    with streamed(tmp_path / "a", operations, PLAIN) as stream, loaded(tmp_path / "b", operations, PLAIN) as bulk:
        assert set(rows(bulk, b"m").values()) == set(rows(stream, b"m").values())
        assert rows(bulk, b"v") == rows(stream, b"v")
        assert entities(bulk) == entities(stream)


def test_a_loaded_state_goes_on_as_a_stream_and_its_journal_replays(tmp_path):
    mentions, *settings = customers()
    later = [*mentions[400:], Delete(mentions[0].id), replace(mentions[1], fields=mentions[2].fields)]
    loaded(tmp_path / "b", mentions[:400], *settings).close()
    with streamed(tmp_path / "a", mentions[:400] + later, *settings) as stream, streamed(tmp_path / "b", later) as bulk:
        assert entities(bulk) == entities(stream)
        assert list(broken_invariants(bulk.view())) == []
        replayed = {change.entity: change.members for change in bulk.view().changes(limit=10_000)}
        assert set(map(frozenset, filter(None, replayed.values()))) == entities(bulk)


def test_what_follows_a_judgement_is_streamed_in_its_order(tmp_path):
    mentions = firms(100)
    one, other = mentions[0].id, mentions[-1].id
    operations = [
        *mentions[:90],
        MustLink(one, other),
        *mentions[90:],
        Delete(other),
        mentions[-1],
        CannotLink(one, other),
    ]
    with streamed(tmp_path / "a", operations, PLAIN) as stream, loaded(tmp_path / "b", operations, PLAIN) as bulk:
        assert entities(bulk) == entities(stream)
        assert list(bulk.view().judgements()) == [(*sorted([one, other]), False)]


def test_a_refusal_has_its_place_and_a_failed_load_leaves_nothing(tmp_path):
    mentions = firms(700)
    operations = [*mentions[:1050], Mention("", {}), MustLink("a", "a"), *mentions[1050:]]
    with Resolver(tmp_path, with_matching(PLAIN, scorer="tests.bulk.support:failing")) as resolver:
        with pytest.raises(ConfigError, match="no opinion"):
            resolver.load(mentions)
        resolver.configure(PLAIN)
        with pytest.raises(InputError, match="not usable"):
            resolver.load(operations)
        assert list(rows(resolver, bytes(range(1, 256)))) == []
        refusals = []
        resolver.load(operations, refusals.append)
        assert [refusal.position for refusal in refusals] == [1050, 1051]
        assert resolver.counters.mentions == len(mentions)


@pytest.mark.parametrize("largest", [100, 100_000])
def test_an_entity_larger_than_any_problem_or_piece_comes_out_whole(tmp_path, monkeypatch, largest):
    monkeypatch.setattr(graph_rows, "LARGEST_PIECE", largest)
    chance, (original, *others) = random.Random(0), firms(40, copies=(0,))
    copies = [
        Mention(f"big-{at}", original.fields | {"address": misspelt(chance, original.fields["address"])})
        for at in range(330)
    ]
    with loaded(tmp_path, copies + others, replace(PLAIN, solver=SolverConfig(max_nodes=60))) as resolver:
        assert sorted(map(len, entities(resolver))) == [1] * len(others) + [330]
        assert (resolver.counters.last_entity > resolver.counters.entities) == (largest < 330)


def test_both_a_group_and_a_source_hold_in_a_component_too_large_to_solve_whole(tmp_path):
    record = firms(1)[0].fields
    mentions = [Mention(str(at), record | {"source": str(at // 2)}, group=str(at % 45)) for at in range(150)]
    config = replace(with_matching(PLAIN, duplicate_free="source"), solver=SolverConfig(max_nodes=10, window=5))
    with loaded(tmp_path, mentions, config) as resolver:
        assert 1 < max(map(len, entities(resolver))) <= 45


@pytest.mark.parametrize("is_flipped", [False, True])
def test_a_rescore_gives_a_fresh_loads_edges_and_keeps_judgements(tmp_path, is_flipped):
    mentions, *settings = customers()
    judged = [*mentions, MustLink(mentions[0].id, mentions[1].id)]
    with loaded(tmp_path / "a", judged, *biased(customers(), -9)[1:]) as moved:
        if is_flipped:
            moved.begin_switch(
                Plan(version=1, settings=Settings.of(*biased(customers(), -8)[1:]).to_bytes(), reason="")
            ).commit()
            while moved.switching:
                moved.switch_slice(500).commit()
        for pending in moved.rescore(*settings):
            pending.commit()
        with loaded(tmp_path / "b", judged, *settings) as fresh:
            assert rows(moved, b"t") == rows(fresh, b"t")
            assert list(rows(moved, b"FG" if is_flipped else b"AB").values()) == list(rows(fresh, b"AB").values())
            assert entities(moved) == entities(fresh)
            assert list(broken_invariants(moved.view())) == []


@pytest.mark.parametrize("fits", [False, True])
@pytest.mark.parametrize("is_cut_short", [False, True])
def test_a_rebuild_makes_the_index_once_at_the_end(tmp_path, monkeypatch, is_cut_short, fits):
    monkeypatch.setattr("stream_er.store.database.Store.fits_in_memory", lambda store: fits)
    mentions, *settings = customers()
    with Resolver(tmp_path / "a", *settings) as writer:
        replica = Resolver(tmp_path / "b")
        for start in range(0, len(mentions), 100):
            with writer.prepare(mentions[start : start + 100]) as pending:
                replica.restore(pending.changelog(), more=True)
                pending.commit()
        assert not rows(replica, b"AB")
        if not is_cut_short:
            replica.restore([])
            assert rows(replica, b"AB")
        replica.close()
        with Resolver(tmp_path / "b") as replica:
            assert rows(replica, INDEX_AND_GRAPH + b"ae") == rows(writer, INDEX_AND_GRAPH + b"ae")


@pytest.mark.parametrize(
    ("config", "reason"),
    [(Config(), "no fields"), (replace(PLAIN, solver=SolverConfig(name="components")), "baseline")],
)
def test_settings_that_need_a_stream_get_one(tmp_path, config, reason):
    with Resolver(tmp_path, config) as resolver:
        assert reason in resolver.why_no_load()
        resolver.load(mentions := firms(30))
        assert resolver.counters.entities < resolver.counters.mentions == len(mentions)
        assert resolver.why_no_load() == "the state is not empty"
