"""PostgreSQL, Debezium in Kafka Connect, a worker and the SQL subscriber, all real."""

import json
import random
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from datetime import date, timedelta
from pathlib import Path
from threading import Event

import psycopg
import pytest
from psycopg.rows import dict_row

from stream_er import Resolver
from tests.kafka.app import Process, eventually
from tests.kafka.broker import ROOT, free_ports, require
from tests.kafka.stream import person
from tests.kafka.test_quick_start import free_pair_of_ports, run_as_written

pytestmark = [pytest.mark.kafka, pytest.mark.timeout(900)]

TENANTS = ("acme", "zeta", "nova", "orbit")
ROWS = 150
TABLE = """
CREATE TABLE customers (
    tenant text, id numeric(10), name text NOT NULL, email text, born date, bio text, rev int NOT NULL DEFAULT 1,
    PRIMARY KEY (tenant, id)
);
ALTER TABLE customers ALTER bio SET STORAGE EXTERNAL;
"""
FLATTENED = {"transforms": "flat", "transforms.flat.type": "io.debezium.transforms.ExtractNewRecordState"}
NO_SCHEMAS = {
    f"{part}.converter{key}": value
    for part in ("key", "value")
    for key, value in (("", "org.apache.kafka.connect.json.JsonConverter"), (".schemas.enable", "false"))
}
FORMS = {
    "envelope": ({}, {"version_field": "source.lsn"}),
    "flat": (
        FLATTENED | NO_SCHEMAS,
        {"format": "debezium", "version_field": "rev", "column_types": {"id": "decimal(0)", "born": "date"}},
    ),
    "rewrite": (
        FLATTENED | {"transforms.flat.delete.tombstone.handling.mode": "rewrite"},
        {"version_field": "rev"},
    ),
}
"""The connector's settings, and the source's."""


@pytest.fixture(autouse=True)
def programs():
    require(
        "java",
        "mvn",
        "psql",
        shutil.which("initdb") or next(Path("/usr/lib").glob("postgresql/*/bin/initdb"), "initdb"),
    )


def script(*words):
    done = subprocess.run([ROOT / "scripts" / "debezium", *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.fixture
def database(tmp_path):
    (port,) = free_ports(1)
    try:
        script("database", "--dir", tmp_path / "database", "--port", port)
        yield f"postgresql://postgres@127.0.0.1:{port}"
    finally:
        script("stop", "--dir", tmp_path / "database")


def capture(app):
    """A connector and a source for each form. Returns their topics."""
    connectors, sources = [], []
    for form, (settings, source) in FORMS.items():
        own = {"name": form, "slot.name": form, "publication.name": form, "topic.prefix": f"{form}-{app.name}"}
        file = app.folder / f"{form}.properties"
        file.write_text("".join(f"{key}={value}\n" for key, value in (own | settings).items()))
        connectors += ["--connector", file]
        sources.append({"topic": f"{own['topic.prefix']}.public.customers", "id_prefix": f"{form}:"} | source)
    app.configure(input={"sources": sources})
    app.worker()
    script("capture", "--dir", app.folder / "database", "--brokers", app.brokers, *connectors)
    return [source["topic"] for source in sources]


class Writer:
    """Changes the rows of one tenant. It uses the keys of deleted rows again."""

    def __init__(self, url, tenant):
        self._connection, self._tenant, self._rng = psycopg.connect(url), tenant, random.Random(tenant)
        self._live, self._free = [], list(range(2 * ROWS))
        self.transactions = 0
        for _ in range(ROWS):
            self.insert()
        self._connection.commit()

    def run(self, stopping):
        """A transaction is open nearly all the time, and so while a connector takes its place in the log."""
        with self._connection:
            while not stopping.is_set():
                for change in (self.update, self._rng.choice([self.insert, self.update, self.rekey, self.delete])):
                    change()
                    time.sleep(self._rng.uniform(0.05, 0.25))
                self._connection.commit()
                self.transactions += 1

    def insert(self):
        number = self._rng.randrange(4 * ROWS)
        who, born = person(number), date(1950, 1, 1) + timedelta(number)
        bio = "long " * 600 + "story" if number % 4 == 0 else None
        row = (self._tenant, self._take(self._free, self._live), who["name"], who["email"], born, bio)
        self._connection.execute("INSERT INTO customers VALUES (%s, %s, %s, %s, %s, %s)", row)

    def update(self):
        self._change("UPDATE customers SET rev = rev + 1, email = rev || email", self._rng.choice(self._live))

    def rekey(self):
        """It writes the large value anew, which PostgreSQL would otherwise not log."""
        old, new = self._take(self._live, []), self._take(self._free, self._live)
        self._free.append(old)
        self._change(f"UPDATE customers SET id = {new}, bio = bio || '.'", old)

    def delete(self):
        self._change("DELETE FROM customers", self._take(self._live, self._free))

    def _take(self, source, target):
        target.append(key := source.pop(-self._rng.randint(1, 5)))
        return key

    def _change(self, statement, key):
        assert self._connection.execute(f"{statement} WHERE tenant = %s AND id = %s", (self._tenant, key)).rowcount == 1


def sql_table(file):
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(file)) as connection:
        return dict(connection.execute("SELECT mention, entity FROM assignments"))
    return {}


def expected_mentions(connection):
    mentions = {}
    for row in connection.execute("SELECT * FROM customers"):
        fields = {name: row[name] for name in ("tenant", "name", "email", "bio") if row[name]}
        fields |= {"born": row["born"].isoformat()} if row["born"] else {}
        for form, (_, source) in FORMS.items():
            version = {} if source["version_field"] == "rev" else {"rev": row["rev"]}
            mentions[f"{form}:{row['tenant']}|{row['id']}"] = fields | version
    return mentions


def test_the_mentions_equal_a_table_that_changes_during_and_after_its_snapshot(app, database):
    with psycopg.connect(database, autocommit=True, row_factory=dict_row) as connection:
        connection.execute(TABLE)
        writers, stopping, file = [Writer(database, tenant) for tenant in TENANTS], Event(), app.folder / "entities.db"
        subscriber = [sys.executable, "examples/sql_subscriber.py", file, "--brokers", app.brokers, "--app", app.name]
        app.processes.append(
            Process([*subscriber, "--group", f"sql-{app.name}"], app.folder / "sql.log", app.environment)
        )
        with ThreadPoolExecutor(len(writers)) as pool:
            running = [pool.submit(writer.run, stopping) for writer in writers]
            try:
                topics = capture(app)
                eventually(
                    lambda: all(map(app.partitions, topics)) and all(map(app.read_topic, topics)), "the snapshots", 400
                )
                goal = writers[0].transactions + 15
                eventually(lambda: writers[0].transactions > goal or running[0].done(), "changes after the snapshots")
            finally:
                stopping.set()
        for writer in running:
            writer.result()
        connection.execute("INSERT INTO customers VALUES ('end', 0, 'The End')")
        expected = expected_mentions(connection)
    eventually(lambda: all(b'"end"' in app.read_topic(topic)[-1].key for topic in topics), "the last row")
    app.settle(*topics)
    assert app.values("dead-letters")[:1] == []
    worker = app.processes[-1]
    worker.stop()

    with Resolver(worker.state, read_only=True) as resolver:
        view = resolver.view()
        assigned = dict(view.assignments())
        assert {mention: view.mention(mention).fields for mention in assigned} == expected
    eventually(lambda: sql_table(file) == assigned, "the SQL table")

    # The run has met what it is meant to try.
    events = [json.loads(record.value)["payload"] for record in app.read_topic(topics[0]) if record.value]
    assert any(event["op"] == "u" and event["source"]["lsn"] < events[0]["source"]["lsn"] for event in events)
    assert any(event["op"] == "u" and event["after"]["bio"] == "__debezium_unavailable_value" for event in events)
    assert {event["op"] for event in events} == set("rcud")


def test_the_first_run_goes_as_written_but_for_its_ports(tmp_path):
    page = (ROOT / "docs" / "guides" / "cdc.md").read_text()
    start, look, end = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    change, query = look.splitlines()
    shown = re.search(r"That prints `(.*?)`", page)[1]
    waiting = 'for _ in $(seq 600); do [[ "$({})" == *"{}" ]] && break; sleep 0.5; done'.format
    commands = "\n".join([start, waiting(query, "'e0-2')"), change, waiting(query, shown), query, end])
    commands = commands.replace("9092", "KAFKA_PORT").replace("5433", str(free_ports(1)[0]))
    try:
        lines = run_as_written(commands.replace("KAFKA_PORT", str(free_pair_of_ports())), tmp_path)
    finally:
        script("stop", "--dir", tmp_path / "demo/database")
    assert lines[-3:] == [shown, "Debezium and PostgreSQL have stopped", "Kafka has stopped"]
