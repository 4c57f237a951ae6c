"""States and topics that are not as the worker left them."""

import json
import resource
import shutil

import pytest
from kafka import TopicPartition

from tests.kafka.app import App
from tests.kafka.broker import free_ports
from tests.kafka.checks import check_topics_agree, groups, replay, stored_entities
from tests.kafka.stream import mention

pytestmark = pytest.mark.kafka


@pytest.fixture
def worker(app):
    worker = app.worker().says("owner")
    app.send(mention("a1", 1), mention("a2", 1), mention("b1", 2))
    app.settle()
    return worker


def test_a_standby_takes_over_and_a_damaged_state_is_rebuilt(app, worker):
    standby = app.worker("b").says("standby, with 3 mentions")
    assert "owner" not in standby.log
    worker.stop()
    standby.says("owner").kill()
    for file in standby.state.iterdir():
        file.write_bytes(b"garbage")
    (standby.state / "notes.txt").write_text("mine")
    app.worker("b").says("is damaged").says("restoring").says("owner")
    app.send(mention("b2", 2))
    app.settle()
    assert sorted(replay(app.values("changes")).items()) == [("e0-1", ["a1", "a2"]), ("e0-2", ["b1", "b2"])]
    assert (standby.state / "notes.txt").read_text() == "mine"


def test_a_state_that_is_in_use_or_of_another_app_or_other_settings_is_refused(app, worker):
    assert "in use by another process" in app.worker().error()
    worker.stop()
    assert f'belongs to another app: "{app.name}"' in app.worker("a", "--app", "other").error()
    app.configure(kafka={"shards": 2, "shard_by": "tenant"})
    assert "has 1 partitions, and kafka.shards is 2" in app.worker("b").error()
    app.configure(kafka={"shards": 1}, matching={"threshold": 0.9})
    assert "matching.threshold" in app.worker("b").error()


def test_input_that_expired_stops_the_worker_until_the_loss_is_accepted(app, worker):
    worker.stop()
    app.send(mention("lost1", 3), mention("lost2", 4), mention("kept", 5))
    app.admin.delete_records({TopicPartition(app.topic("mentions"), 0): 5})
    assert "offsets 3 to 4" in app.worker().error()
    app.worker("a", "--accept-loss").says("offsets 3 to 4")
    app.settle()
    assert groups(app) == [["a1", "a2"], ["b1"], ["kept"]]


def test_recreated_topics_stop_the_worker_until_the_loss_is_accepted(app, transport, worker):
    app.recreate(app.topic("mentions"))
    assert f"{app.topic('mentions')} has been deleted or re-created" in worker.error()
    app.send(*[mention(f"c{number}", 3) for number in range(4)])
    for role in ("changelog", "entities"):
        app.recreate(app.topic(role), cleanup_policy="compact")
    assert "would repeat ids and seq" in app.worker("empty").error()
    assert f"{app.topic('changelog')} is not the one" in app.worker().error()

    accepting = app.worker("a", "--accept-loss").says("owner")
    app.settle()
    accepting.stop()
    app.worker("empty").says("owner, with 7 mentions")
    assert groups(app) == [["a1", "a2"], ["b1"], ["c0", "c1", "c2", "c3"]]
    check_topics_agree(app, replay(app.values("changes")))


def test_a_changelog_that_lacks_a_transaction_is_refused(app, worker):
    worker.stop()
    last = app.read("changelog")[-1]
    checkpoint = json.loads(last.value)
    app.send((last.key, checkpoint | {"seq": 9}), topic=app.topic("changelog"))
    assert f"lacks a transaction of shard 0, the one with seq {checkpoint['seq'] + 1}." in app.worker("empty").error()


@pytest.mark.parametrize("redone_elsewhere", [False, True])
def test_a_state_whose_last_commit_the_broker_lost_is_rebuilt(app, worker, redone_elsewhere):
    worker.stop()
    trap = app.folder / "trap"
    environment = {"TRAP_FILE": str(trap), "LOSE_COMMITS": "1"}
    misled = app.worker(module="tests.kafka.crashing", environment=environment).says("owner")
    trap.write_text("written SIGKILL")
    app.send(mention("b2", 2))
    misled.popen.wait(60)
    assert ["b1", "b2"] in stored_entities(misled.state).values()
    if redone_elsewhere:
        other = app.worker("b")
        app.settle()
        other.stop()
    again = app.worker().says("the brokers have lost")
    app.send(mention("b3", 2))
    app.settle()
    assert groups(app) == [["a1", "a2"], ["b1", "b2", "b3"]]
    assert stored_entities(again.state) == replay(app.values("changes"))


def test_a_full_disk_is_an_error_and_loses_nothing(app, worker):
    # A limit on the size of a file stands in for the disk. The log stays far below it, and RocksDB's does not.
    resource.prlimit(worker.popen.pid, resource.RLIMIT_FSIZE, (20_000, 20_000))
    app.send(*[mention(f"m{number}", number) for number in range(10, 310)])
    assert "is full" in worker.error()
    again = app.worker().says("owner")
    app.settle()
    assert sum(map(len, groups(app))) == 303
    assert stored_entities(again.state) == replay(app.values("changes"))


def test_a_state_built_from_files_seeds_the_app_which_can_then_be_rescored(app):
    history, changes, seed = app.folder / "history.jsonl", app.folder / "changes.jsonl", app.folder / "seed"
    history.write_text("".join(json.dumps(mention(f"h{n}", n // 2)) + "\n" for n in range(40)))
    app.run("resolve", history, "--config", app.config, "--state", seed, "--changes", changes, brokers=False)
    shutil.copytree(seed, app.folder / "copy")
    shutil.copytree(seed, app.folder / "other")
    app.send(mention("new", 0))
    seeded = app.worker("seed").says("owner, with 40 mentions")
    app.settle()

    def entities():
        return replay([*map(json.loads, changes.read_text().splitlines()), *app.values("changes")])

    assert entities()["e0-1"] == ["h0", "h1", "new"]
    check_topics_agree(app, entities())
    copy = app.worker("copy").says("standby, with 41 mentions")
    app.run("link", "h0", "h2", "--state", app.folder / "other", brokers=False)
    assert "was not built by the app" in app.worker("other").error()

    app.configure(matching={"scorer": "tests.kafka.stream:weigh_all_apart"})
    rescore = ("rescore", "--config", app.config, "--state", app.folder / "spare")
    before = entities()
    assert "Would publish" in app.run(*rescore, "--dry-run").stdout
    assert entities() == before
    seeded.stop()
    copy.stop()
    app.run(*rescore)
    assert len(entities()) == 41
    follower = app.worker("copy").says("owner, with 41 mentions")
    assert stored_entities(follower.state) == entities()
    check_topics_agree(app, entities())


def test_an_unreachable_broker_or_a_bad_setting_is_a_clear_error(tmp_path):
    with App(f"127.0.0.1:{free_ports(1)[0]}", tmp_path) as app:
        assert f"cannot reach a Kafka broker at {app.brokers}" in app.worker("a", "--broker-wait", "1").error()
        for table, words in (
            ({"client": {"no.such.setting": 1}}, '"no.such.setting"'),
            ({"client": {"isolation.level": "read_uncommitted"}}, "cannot be changed"),
            ({"client": {}, "security_protocol": "SASL_SSL"}, "KAFKA_SASL_PASSWORD"),
        ):
            app.configure(kafka=table)
            assert words in app.run("watch", "--config", app.config, code=1).stderr
        app.command_brokers = "kafka://no:where"
        assert "Write HOST:PORT" in app.run("watch", code=1).stderr
