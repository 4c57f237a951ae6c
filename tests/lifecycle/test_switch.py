import random

import pytest
from msgspec.structs import replace

from stream_er import Config, ConfigError, Delete, MustLink, Resolver
from stream_er.auditing.invariants import broken_invariants
from stream_er.config.golden import GoldenConfig
from stream_er.config.solver import SolverConfig
from stream_er.evaluation import pairwise
from stream_er.lifecycle import switch as switching
from stream_er.matching.tables import LISTS, PROFILES
from stream_er.settings import Settings
from stream_er.store.generations import Spare
from stream_er.store.tables.models import Plan
from tests.engine.support import replay
from tests.learning.support import biased, customers, f1


def plan(config, model, version=1, **more):
    return Plan(version=version, settings=Settings(config, model).to_bytes(), reason="test", number=version, **more)


class Log:
    """Commits batches, and keeps what Kafka would."""

    def __init__(self):
        self.changes, self.batches = [], []

    def commit(self, pending):
        self.changes += pending.changes
        self.batches.append(pending.changelog())
        pending.commit()


def traffic(mentions, seed):
    """Batches that add the last third, and correct, erase and judge earlier mentions."""
    chance, early, late = random.Random(seed), mentions[:400], mentions[400:]
    for start in range(0, len(late), 10):
        gone, moved = chance.sample(early, 2)
        yield [*late[start : start + 10], Delete(gone.id), replace(moved, fields=moved.fields | {"town": "Newtown"})]
    yield [MustLink(late[0].id, late[1].id)]


def index_of(tx):
    return [dict(tx[table].scan()) for table in (LISTS, PROFILES)]


def assignments(resolver):
    return dict(resolver.view().assignments())


def finish(resolver, log, size=50):
    while resolver.switching:
        log.commit(resolver.switch_slice(size))


@pytest.mark.parametrize("seed", range(3))
def test_a_switch_between_live_batches_ends_as_an_offline_rescore_does(tmp_path, seed):
    (mentions, config, model), log = customers(), Log()
    with Resolver(tmp_path, *biased(customers(), -9.0)[1:]) as resolver:
        log.commit(resolver.prepare(mentions[:400]))
        before, published = assignments(resolver), len(log.changes)
        log.commit(resolver.begin_switch(plan(config, model)))
        for batch in traffic(mentions, seed):
            log.commit(resolver.prepare(batch))
            assert resolver.search(mentions[400].fields)
            if resolver.switching:
                log.commit(resolver.switch_slice(45))
        finish(resolver, log)
        live = assignments(resolver)
        assert resolver.settings.model == model and not list(broken_invariants(resolver.view()))
        assert [change.seq for change in log.changes] == list(range(1, len(log.changes) + 1))
        assert replay({}, log.changes) == {entity.id: entity.members for entity in resolver.entities()}
        caused = [change for change in log.changes[published:] if change.model == 1]
        assert len(caused) > 20 and all(not change.cause and (change.added or change.removed) for change in caused)
        assert resolver.view().changes(caused[0].seq - 1, 1)[0].model == 1
        assert sum(live.get(mention) == entity for mention, entity in before.items()) > 300
        assert index_of(Spare(resolver.view().tx)) == [{}, {}]
        for pending in resolver.rescore(config, model):
            pending.commit()
        assert pairwise(live, assignments(resolver)).f1 >= 0.995


@pytest.mark.parametrize("follows", [True, False], ids=["standby", "rebuilt"])
@pytest.mark.parametrize("slices", [0, 3, 8, 10, 13])
def test_a_replica_takes_over_at_any_slice_and_ends_with_the_same_state(tmp_path, slices, follows):
    (mentions, config, model), log = customers(), Log()
    with Resolver(tmp_path / "owner", Config()) as owner, Resolver(tmp_path / "replica") as replica:
        log.commit(owner.prepare(mentions[:400]))
        log.commit(owner.begin_switch(plan(config, model)))
        for step in range(slices):
            log.commit(owner.switch_slice(50))
            log.commit(owner.prepare([Delete(mentions[7 * step].id), mentions[400 + step]]))
        for rows in log.batches if follows else [[row for batch in log.batches for row in batch]]:
            replica.restore(rows)
            replica.follow_switch(40 * follows or 1)
        for resolver in (owner, replica):
            assert resolver.switching
            finish(resolver, Log())
            resolver.apply(mentions[450:])
        assert pairwise(assignments(replica), assignments(owner)).f1 == 1
        assert index_of(replica.view().tx)[1].keys() == index_of(owner.view().tx)[1].keys()
        assert index_of(Spare(replica.view().tx)) == [{}, {}] and not list(broken_invariants(replica.view()))


def test_a_switch_goes_on_after_every_restart_and_can_be_repeated(tmp_path):
    mentions, config, model = customers()
    with Resolver(tmp_path, *biased(customers(), -50.0)[1:]) as resolver:
        resolver.apply(mentions)
    for version, (target, least, most) in enumerate([(model, 0.97, 1), (biased(customers(), -50.0)[2], 0, 0)] * 2, 1):
        with Resolver(tmp_path) as resolver:
            resolver.begin_switch(plan(config, target, version)).commit()
        for _ in range(20):
            with Resolver(tmp_path) as resolver:
                if not resolver.switching:
                    break
                resolver.switch_slice(400).discard()
                resolver.switch_slice(400).commit()
        with Resolver(tmp_path, read_only=True) as resolver:
            assert least <= f1(resolver, mentions) <= most and resolver.search(mentions[0].fields)


def test_a_later_plan_takes_the_place_of_one_that_is_half_scored(tmp_path):
    mentions, config, model = customers()
    with Resolver(tmp_path, config, model) as resolver:
        resolver.apply(mentions)
        before, log = assignments(resolver), Log()
        log.commit(resolver.begin_switch(plan(*biased(customers(), -50.0)[1:])))
        log.commit(resolver.switch_slice(300))
        log.commit(resolver.begin_switch(plan(config, model, 2)))
        finish(resolver, log)
        assert assignments(resolver) == before and log.changes == []


def test_the_file_that_an_app_began_with_still_starts_it_and_another_does_not(tmp_path):
    mentions, config, model = customers()
    first = Config(golden=GoldenConfig(default="longest"))
    with Resolver(tmp_path, first) as resolver:
        resolver.apply(mentions)
        resolver.begin_switch(plan(replace(config, golden=first.golden), model)).commit()
        finish(resolver, Log(), 1_000)
    with Resolver(tmp_path, replace(first, memory_mb=64)) as resolver:
        assert (resolver.settings.model, resolver.config.memory_mb) == (model, 64)
        assert resolver.config.matching == config.matching
    with pytest.raises(ConfigError, match="was built with a different"):
        Resolver(tmp_path, replace(first, matching=replace(first.matching, threshold=0.9)))


def test_settings_that_cannot_be_used_leave_no_trace(tmp_path):
    mentions, config, model = customers()
    with Resolver(tmp_path, config, model) as resolver:
        resolver.apply(mentions[:50])
        for wrong in (
            replace(config, matching=replace(config.matching, scorer="no_such:module")),
            replace(config, solver=SolverConfig(name="relational")),
        ):
            with pytest.raises(ConfigError):
                resolver.begin_switch(plan(wrong, model, whole=True))
        assert not resolver.switching and resolver.apply(mentions[50:])


def test_a_large_entity_is_solved_over_several_slices(tmp_path, monkeypatch):
    monkeypatch.setattr(switching, "_LARGE", 20)
    mentions, config, model = customers()
    copies = [replace(mentions[0], id=f"copy-{number}") for number in range(90)]
    with Resolver(tmp_path, config, model) as resolver:
        resolver.apply([*mentions[:100], *copies, *mentions[100:200]])
        resolver.begin_switch(plan(*biased(customers(), -50.0)[1:])).commit()
        solved = []
        while resolver.switching:
            with resolver.switch_slice(30) as pending:
                solved.append(pending.stats.operations["rescore"])
                pending.commit()
        assert max(solved) <= config.solver.window and resolver.counters.entities == 290
