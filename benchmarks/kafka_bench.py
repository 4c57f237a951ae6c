"""What the Kafka benchmarks share: a broker, and historical50k with the configuration that `init` gives it."""

import csv
import gzip
import json
import os
import time
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from confluent_kafka import Producer

from benchmarks.common import records_file
from stream_er import Resolver, load_config
from stream_er.formats.messages import decode_message
from tests.kafka.app import App, Process
from tests.kafka.broker import ROOT, running_broker

DATASET = "historical50k"
TRANSPORTS = ("confluent-kafka", "kafka-python")


@dataclass
class Bench:
    brokers: str
    folder: Path
    config: Path
    records: list[dict[str, str]]
    checkout: Path = ROOT

    def trained_by(self, checkout: Path) -> "Bench":
        """The same records and broker, with the code of another checkout and the configuration that it gives."""
        other = replace(self, checkout=checkout, config=Path(mkdtemp(dir=self.folder), "trained.toml"))
        app = App(self.brokers, other.config.parent)
        app.checkout = checkout
        app.run("init", records_file(DATASET), "--output", other.config, brokers=False)
        return other

    def app(self, **kafka: object) -> App:
        tables = tomllib.loads(self.config.read_text())
        tables["matching"]["model"] = load_config(self.config).matching.model
        app = App(self.brokers, mkdtemp(dir=self.folder), **tables | {"memory_mb": 1024, "kafka": kafka})
        app.checkout = self.checkout
        return app

    def load(self, app: App, records: list[dict[str, str]]) -> None:
        producer = Producer({"bootstrap.servers": self.brokers})
        for record in records:
            producer.produce(app.topic("mentions"), json.dumps(record), record["id"])
        producer.flush()

    def embedded_seconds(self) -> float:
        """Decoding and resolving the records in a worker's batches, once the code is loaded."""
        config = load_config(self.config)
        messages, size = [json.dumps(record).encode() for record in self.records], config.kafka.batch_size
        for count in (100, len(messages)):
            with TemporaryDirectory(dir=self.folder) as state, Resolver(state, config) as resolver:
                started = time.perf_counter()
                for start in range(0, count, size):
                    batch = messages[start : min(start + size, count)]
                    resolver.apply([decode_message(message, None, config.input) for message in batch])
                seconds = time.perf_counter() - started
        return seconds


@contextmanager
def bench() -> Iterator[Bench]:
    source = records_file(DATASET)
    with (gzip.open if source.suffix == ".gz" else open)(source, "rt", encoding="utf-8", newline="") as file:
        records = list(csv.DictReader(file))
    with TemporaryDirectory() as name, running_broker(Path(name) / "broker") as broker:
        setup = Bench(broker.address, Path(name), Path(), records).trained_by(ROOT)
        print(f"Load average at the start: {os.getloadavg()[0]:.1f}\n")
        before = _cpu_ticks()
        yield setup
        ticks = [now - then for now, then in zip(_cpu_ticks(), before, strict=True)]
        print(f"Load average at the end: {os.getloadavg()[0]:.1f}")
        print(f"The hypervisor withheld {ticks[-1] / sum(ticks):.0%} of the processors' time.")


def _cpu_ticks() -> list[int]:
    """By kind of use. The last is stolen time, of which a few percent ruin a latency."""
    return list(map(int, Path("/proc/stat").read_text().split()[1:9]))


def cpu_seconds(process: Process) -> float:
    fields = Path(f"/proc/{process.popen.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
