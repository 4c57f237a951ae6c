import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from itertools import islice

import pytest
from kafka import KafkaProducer, TopicPartition

import stream_er
from stream_er.kafka.errors import SequenceError
from tests.kafka.app import Process, eventually
from tests.kafka.broker import ROOT

pytestmark = pytest.mark.kafka


def change(seq, entity, members, kind="created", removed=()):
    lists = {"members": members, "added": members, "removed": removed, "from": [], "into": [], "cause": []}
    return {"schema": 1, "shard": 0, "seq": seq, "type": kind, "entity": entity, "record": {}, "time": "", **lists}


@pytest.fixture
def publish(app):
    app.create(app.topic("changes"))
    return lambda *changes: app.send(*changes, topic=app.topic("changes"))


def test_a_group_resumes_and_notices_a_gap(app, publish):
    def subscription(**options):
        return closing(stream_er.subscribe(app.brokers, app.name, group=f"{app.name}-reader", **options))

    publish(*[change(seq, f"e0-{seq}", [f"m{seq}"]) for seq in range(1, 8)])
    with subscription() as changes:
        assert [(each.seq, each.members) for each in islice(changes, 3)] == [(n, (f"m{n}",)) for n in (1, 2, 3)]
    with subscription() as changes:
        assert [each.seq for each in islice(changes, 2)] == [3, 4]  # the last may not have been handled

    app.admin.delete_records({TopicPartition(app.topic("changes"), 0): 5})
    with subscription() as changes, pytest.raises(SequenceError, match="seq 6, where 4 was due"):
        next(changes)
    gaps = []
    with subscription(on_gap=gaps.append) as changes:
        assert [each.seq for each in islice(changes, 2)] == [6, 7]
    assert [(gap.expected, gap.found) for gap in gaps] == [(4, 6)]


def test_a_subscriber_does_not_load_the_engine():
    code = "import sys, stream_er; stream_er.subscribe; print({'numpy', 'rocksdict', 'faust'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_the_sql_example_keeps_its_table_current(app, publish):
    def table():
        database = app.folder / "entities.db"
        place = ["--brokers", app.brokers, "--app", app.name, "--group", f"{app.name}-sql", "--until-idle", "2"]
        subprocess.run([sys.executable, ROOT / "examples" / "sql_subscriber.py", database, *place], check=True)
        with closing(sqlite3.connect(database)) as connection:
            return dict(connection.execute("SELECT mention, entity FROM assignments"))

    publish(change(1, "e0-1", ["a", "b'); --"]), change(2, "e0-2", ["c"]))
    assert table() == {"a": "e0-1", "b'); --": "e0-1", "c": "e0-2"}
    publish(change(3, "e0-1", ["a", "c"], "merged", removed=["b'); --"]), change(4, "e0-2", [], "merged", ["c"]))
    assert table() == {"a": "e0-1", "c": "e0-1"}


def test_the_faust_example_gets_typed_and_committed_changes(app, publish):
    producer = KafkaProducer(bootstrap_servers=app.brokers, transactional_id=f"{app.name}-zombie")
    producer.init_transactions()
    producer.begin_transaction()
    producer.send(app.topic("changes"), json.dumps(change(1, "e0-1", ["phantom"], "merged")).encode()).get(60)
    producer.abort_transaction()
    producer.close()
    publish(change(1, "e0-1", ["a", "b"], "merged"))
    environment = app.environment | {"STREAM_ER_BROKERS": app.brokers, "STREAM_ER_KAFKA__APP": app.name}
    command = [sys.executable, "examples/faust_app.py", "--datadir", app.folder / "faust", "worker", "--without-web"]
    app.processes.append(example := Process(command, app.folder / "faust.log", environment))
    assert "phantom" not in example.says("merged: e0-1 is now ['a', 'b']").log
    eventually(lambda: app.admin.list_group_offsets(f"{app.name}-reports")[f"{app.name}-reports"], "Faust to commit")
