"""An app as a user sees it: real processes, and plain kafka-python clients that know nothing of stream-er."""

import json
import os
import signal
import subprocess
import sys
import time
import uuid
from contextlib import closing, suppress
from pathlib import Path

import tomli_w
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaError, TopicAlreadyExistsError

from tests.kafka.broker import ROOT

PATIENCE = 120
"""Seconds; only a failing test waits this long."""


def eventually(condition, what, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {patience} s for {what() if callable(what) else what}")
        time.sleep(0.05)
    return found


class Process:
    def __init__(self, command, log, environment, state=None, checkout=ROOT):
        self.state, self._log = state, log
        with log.open("w") as file:
            self.popen = subprocess.Popen(command, stdout=file, stderr=file, env=environment, cwd=checkout)

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    @property
    def alive(self):
        return self.popen.poll() is None

    def says(self, text, times=1):
        eventually(lambda: not self.alive or self.log.count(text) >= times, lambda: f"{text!r} in:\n{self.log}")
        assert self.log.count(text) >= times, self.log
        return self

    def signal(self, number):
        self.popen.send_signal(number)

    def kill(self):
        self.popen.kill()
        self.popen.wait()

    def stop(self):
        self.signal(signal.SIGTERM)
        assert self.popen.wait(PATIENCE) == 0, self.log

    def error(self):
        """The message with which it ends."""
        eventually(lambda: not self.alive, lambda: f"an error after:\n{self.log}")
        assert self.popen.returncode == 1 and "Traceback" not in self.log, self.log
        return self.log[("\n" + self.log).rindex("\nerror: ") :]


class App:
    """`tables` are those of its configuration file."""

    def __init__(self, brokers, folder, **tables):
        self.brokers, self.folder, self.name = brokers, Path(folder), f"app-{uuid.uuid4().hex[:8]}"
        self.folder.mkdir(parents=True, exist_ok=True)
        self.config = self.folder / "config.toml"
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("STREAM_ER_")}
        self.environment |= {"OMP_NUM_THREADS": "1", "STREAM_ER_LEARN": "off"}
        self.command_brokers = brokers
        self.checkout = ROOT
        """Whose code the next commands run."""
        self.processes = []
        self.tables = {"memory_mb": 128, "kafka": {"app": self.name}}
        self.configure(**tables)
        self._admin = self._producer = None

    def configure(self, **tables):
        for key, value in tables.items():
            self.tables[key] = self.tables.get(key, {}) | value if isinstance(value, dict) else value
        self.config.write_text(tomli_w.dumps(self.tables))

    def topic(self, role):
        return f"{self.name}.{role}"

    def start(self, command, state, *flags, module="stream_er", environment=None):
        state = self.folder / state
        words = [sys.executable, "-m", module, command, "--config", self.config, "--brokers", self.command_brokers]
        log = self.folder / f"{len(self.processes)}-{state.name}.log"
        environment = self.environment | (environment or {})
        process = Process([*words, "--state", state, *flags], log, environment, state, self.checkout)
        self.processes.append(process)
        return process

    def worker(self, state="a", *flags, **options):
        return self.start("worker", state, *flags, **options)

    def router(self, state="router", *flags, **options):
        return self.start("route", state, *flags, **options)

    def run(self, *words, brokers=True, code=0, stdin=None, environment=None):
        place = ["--brokers", self.command_brokers, "--app", self.name] if brokers else []
        done = subprocess.run(
            [sys.executable, "-m", "stream_er", *map(str, words), *place],
            input=stdin,
            capture_output=True,
            text=True,
            env=self.environment | (environment or {}),
            cwd=self.checkout,
            timeout=10 * PATIENCE,
        )
        assert done.returncode == code and "Traceback" not in done.stderr, done.stdout + done.stderr
        return done

    @property
    def admin(self):
        self._admin = self._admin or KafkaAdminClient(bootstrap_servers=self.brokers, reconnect_backoff_max_ms=500)
        return self._admin

    def create(self, topic, partitions=1, **settings):
        configs = {key.replace("_", "."): str(value) for key, value in settings.items()}
        self.admin.create_topics({topic: {"num_partitions": partitions, "configs": configs}}, wait_for_metadata=True)

    def recreate(self, topic, **settings):
        self.admin.delete_topics([topic])
        # A running worker that misses an input topic may create it first.
        give_up = time.monotonic() + 5
        eventually(lambda: topic not in self.admin.list_topics() or time.monotonic() > give_up, "the topic to go")
        with suppress(TopicAlreadyExistsError):
            self.create(topic, **settings)
        self.reconnect()

    def send(self, *messages, topic=None, headers=None):
        """Each is a dict, bytes, or (key, value). Returns the last one's metadata."""
        self._producer = self._producer or KafkaProducer(
            bootstrap_servers=self.brokers, max_request_size=1 << 26, reconnect_backoff_max_ms=500
        )
        sent = []
        for message in messages:
            key, value = message if isinstance(message, tuple) else (None, message)
            if isinstance(value, dict):
                key = key or str(value.get("id") or value.get("left") or "").encode() or None
                value = json.dumps(value).encode()
            sent.append(self._producer.send(topic or self.topic("mentions"), value, key, headers))
        return [future.get(PATIENCE) for future in sent][-1]

    def partitions(self, topic):
        (found,) = self.admin.describe_topics([topic])
        return [TopicPartition(topic, partition["partition_index"]) for partition in found["partitions"]]

    def reader(self, role):
        return self._reader(self.topic(role))

    def _reader(self, topic):
        consumer = KafkaConsumer(
            bootstrap_servers=self.brokers,
            isolation_level="read_committed",
            auto_offset_reset="earliest",
            allow_auto_create_topics=False,
            reconnect_backoff_max_ms=500,
            fetch_max_wait_ms=100,
        )
        consumer.assign(eventually(lambda: self.partitions(topic), f"the topic {topic}"))
        return consumer

    def read(self, role):
        return self.read_topic(self.topic(role))

    def read_topic(self, topic):
        """Every committed message, as of now."""
        records = []
        with closing(self._reader(topic)) as consumer:
            ends = consumer.end_offsets(list(consumer.assignment()))
            while any(consumer.position(partition) < end for partition, end in ends.items()):
                records += [record for batch in consumer.poll(20, 10_000).values() for record in batch]
        return records

    def values(self, role):
        return [json.loads(record.value) for record in self.read(role)]

    def table(self, role):
        """A compacted topic."""
        latest = {record.key.decode(): record.value for record in self.read(role)}
        return {key: value for key, value in latest.items() if value is not None}

    def consumed(self, topic, group=None):
        """Whether the group's offsets are at the topic's end."""
        group = group or self.name
        try:
            ends = self.admin.list_partition_offsets(dict.fromkeys(self.partitions(topic), -1))
            marks = self.admin.list_group_offsets(group)[group]
        except KafkaError:
            self.reconnect()  # kafka-python would keep asking a coordinator that has moved
            return False
        return ends and all((marks[p].offset if p in marks else 0) >= end.offset for p, end in ends.items())

    def settle(self, *topics, patience=PATIENCE):
        """Waits until all input has been committed."""

        def logs():
            return "the input to be consumed:\n" + "\n---\n".join(each.log[-3000:] for each in self.processes[-4:])

        sharded = self.tables["kafka"].get("shards", 1) > 1
        for topic in topics or [self.topic("mentions")]:
            eventually(lambda t=topic: self.consumed(t, self.topic("router") if sharded else None), logs, patience)
        if sharded:
            eventually(lambda: self.consumed(self.topic("routed")), logs, patience)

    def reconnect(self):
        for client in filter(None, (self._producer, self._admin)):
            client.close()
        self._admin = self._producer = None

    def close(self):
        for process in self.processes:
            process.kill()
        self.reconnect()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
