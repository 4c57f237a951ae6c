import json
import re
import shlex
import subprocess
import sys

import pytest

from benchmarks.common import DATASETS
from stream_er.evaluation import pairwise
from stream_er.formats.files.labels import read_clusters
from tests.kafka.app import Process, eventually
from tests.kafka.broker import require
from tests.kafka.checks import check_topics_agree, replay, stored_entities
from tests.kafka.switches import SwitchFaultRun
from tests.learning.support import customers
from tests.matching.invented import truth_of
from tests.web.support import Client

EVENTS = DATASETS.parent / "cases" / "plain-events"


def bare_worker(app, state, *flags):
    """With no configuration file, and learning as it does by default."""
    environment = {key: value for key, value in app.environment.items() if key != "STREAM_ER_LEARN"}
    words = [sys.executable, "-m", "stream_er", "worker", "--brokers", app.brokers, "--app", app.name, "--http-port=0"]
    log, folder = app.folder / f"{len(app.processes)}-{state}.log", app.folder / state
    app.processes.append(worker := Process([*words, "--state", folder, *flags], log, environment, folder))
    worker.says(", with ")
    return worker, Client(re.search(r"at (http://\S+)", worker.log)[1])


def f1(app, truth):
    found = {mention: entity for entity, members in replay(app.values("changes")).items() for mention in members}
    return pairwise(found, {mention: entity for mention, entity in truth.items() if mention in found}).f1


def await_model(api, wanted):
    def is_there():
        status = api.call("GET", "/api/model").json
        return status.get("settled") and wanted(status["shards"][0])

    eventually(is_there, "the switch")


def test_a_topic_of_events_needs_no_file_and_the_remedy_for_a_missing_id_works(app):
    mentions, topic = customers()[0], app.topic("events")
    events = [
        {"event_id": f"ev{at}", "event_type": "changed", "ts": at, "customer_no": m.id, **m.fields, "channel": m.id[-1]}
        for at, m in enumerate(mentions)
    ]
    app.create(topic)
    app.send(*events, topic=topic)
    first, _ = bare_worker(app, "a", "--topic", topic)
    flag = re.search(r"Start the worker again with (\S+)\.", first.says("were refused").log)[1]
    app.settle(topic)
    first.stop()
    assert first.log.count("were refused") == 1
    worker, api = bare_worker(app, "a", "--topic", topic, flag)
    standby, _ = bare_worker(app, "b")
    app.run("dead-letters", "--resend")
    await_model(api, lambda shard: shard["trained"])
    worker.says("there is no model")
    assert f1(app, truth_of(mentions)) > 0.97
    assert set(api.get("/api/explain", left="0-0", right="1-0")["explanation"]["score"]["contributions"]) <= set(
        mentions[0].fields
    )

    # What train prints runs beside the workers, and the standby, which was given no flag, carries on from there.
    version = api.get("/api/model")["version"]
    said = app.run("train", "--state", worker.state, "--output", app.folder / "new.toml", brokers=False).stderr
    words = shlex.split(said.splitlines()[-1].partition(": stream-er ")[2])
    assert f"switching to model {version + 1}" in app.run(*words, brokers=False).stdout
    await_model(api, lambda shard: shard["version"] > version)
    worker.stop()
    standby.says(": owner")
    app.run("model", "--state", standby.state, "--rollback")
    standby.says("back to the model before")
    app.send(events[0] | {"customer_no": "late"}, topic=topic)
    app.settle(topic)
    standby.stop()
    entities = replay(app.values("changes"))
    assert stored_entities(standby.state) == entities and any("late" in members[1:] for members in entities.values())
    check_topics_agree(app, entities)


@pytest.mark.skipif(not EVENTS.is_dir(), reason="the shared cases are absent")
def test_plain_events_and_then_a_second_topic(app):
    require("kcat")
    truth, customers_topic, loyalty = read_clusters(EVENTS / "truth.csv"), app.topic("customers"), app.topic("loyalty")

    def produce(topic, file):
        subprocess.run(["kcat", "-P", "-b", app.brokers, "-t", topic, "-l", EVENTS / file], check=True)
        app.settle(topic)

    worker, api = bare_worker(app, "a", "--topic", customers_topic, "--id-column", "customer_id")
    produce(customers_topic, "events.jsonl")
    await_model(api, lambda shard: shard["trained"])
    assert f1(app, truth) >= 0.98
    heir, api = bare_worker(app, "b", "--topic", loyalty, "--id-column", "member_no", "--id-prefix", "loy:")
    worker.stop()
    heir.says(": owner")
    produce(loyalty, "loyalty.jsonl")
    await_model(api, lambda shard: "loyalty_card" in shard["reason"])
    assert len(app.table("assignments")) == len(truth) and f1(app, truth) >= 0.96
    assert not app.read("dead-letters")


def test_shards_come_to_one_model_through_kills_freezes_and_lost_folders(app, broker):
    run = SwitchFaultRun(app, broker, seed=0, transports=["kafka-python"], shards=2)
    for fault in (("trap", "sent"), ("freeze", "committed"), ("rob", "deleted")):
        run.inflict(fault)
    run.check()
    assert {json.loads(change.value).get("model") for change in app.read("changes")} - {None}
