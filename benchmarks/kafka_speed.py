"""Rate, latency and idle CPU through Kafka, and the router's rate: python -m benchmarks.kafka_speed"""

import argparse
import json
import signal
import time
from threading import Thread

import numpy as np
from confluent_kafka import OFFSET_END, Consumer, Producer, TopicPartition

from benchmarks.common import print_table
from benchmarks.kafka_bench import TRANSPORTS, Bench, bench, cpu_seconds
from stream_er.kafka.router.shard_choice import shard_of
from tests.kafka.app import App, eventually

RATE = 500
STEADY_SECONDS = 20
IDLE_SECONDS = 10


def saturated(setup: Bench, transport: str, embedded: float) -> list[str]:
    """All the records wait in the topic when the worker starts."""
    with setup.app(transport=transport) as app:
        app.create(app.topic("mentions"))
        setup.load(app, setup.records)
        worker = app.worker().says("owner")
        started, cpu = time.perf_counter(), cpu_seconds(worker)
        app.settle(patience=900)
        seconds, cpu = time.perf_counter() - started, cpu_seconds(worker) - cpu
    count = len(setup.records)
    return [transport, f"{count / seconds:,.0f}", f"{embedded / seconds:.2f}", f"{cpu / count * 1e6:.0f} µs"]


def steady(setup: Bench, transport: str) -> list[str]:
    """The last records arrive at a steady rate, and each is timed until a read-committed consumer sees it added."""
    history, arriving = setup.records[: -RATE * STEADY_SECONDS], setup.records[-RATE * STEADY_SECONDS :]
    with setup.app(transport=transport) as app:
        worker = app.worker().says("owner")
        setup.load(app, history)
        app.settle(patience=900)
        _await_rest(worker)
        cpu = cpu_seconds(worker)
        time.sleep(IDLE_SECONDS)
        idle = (cpu_seconds(worker) - cpu) / IDLE_SECONDS
        latencies = _latencies(app, arriving)
    median, p99 = np.percentile(latencies, (50, 99)) * 1000
    return [transport, f"{median:.0f} ms", f"{p99:.0f} ms", f"{idle:.1%}"]


def _await_rest(worker) -> None:
    """Until the second attempts at unproven neighbourhoods are over."""

    def resting() -> bool:
        before = cpu_seconds(worker)
        time.sleep(3)
        return cpu_seconds(worker) - before < 0.5

    eventually(resting, "the worker to rest", 900)


def _latencies(app: App, records: list[dict[str, str]]) -> list[float]:
    consumer = Consumer({"bootstrap.servers": app.brokers, "group.id": "timer", "isolation.level": "read_committed"})
    consumer.assign([TopicPartition(app.topic("changes"), 0, OFFSET_END)])
    producer = Producer({"bootstrap.servers": app.brokers, "linger.ms": 1})
    producer.list_topics(app.topic("mentions"))
    consumer.poll(2)
    sent: dict[str, float] = {}

    def produce() -> None:
        started = time.perf_counter()
        for number, record in enumerate(records):
            time.sleep(max(0, started + number / RATE - time.perf_counter()))
            sent[record["id"]] = time.perf_counter()
            producer.produce(app.topic("mentions"), json.dumps(record), record["id"])
        producer.flush()

    Thread(target=produce, daemon=True).start()
    latencies: list[float] = []
    while len(latencies) < len(records):
        message = consumer.poll(60)
        now = time.perf_counter()
        latencies += [now - sent.pop(mention) for mention in json.loads(message.value())["added"] if mention in sent]
    consumer.close()
    return latencies


def sharded(setup: Bench) -> list[list[str]]:
    """The router runs while the two workers are held, and then they do. The surname decides a record's tenant."""
    tenants = [next(name for name in "abcdefgh" if shard_of(name, 2) == shard) for shard in (0, 1)]
    records = [record | {"tenant": tenants[shard_of(record["surname"], 2)]} for record in setup.records]
    with setup.app(shards=2, shard_by="tenant", session_seconds=300) as app:
        workers = [app.worker(name) for name in "ab"]
        router = app.router().says("routing")
        eventually(lambda: all(": owner" in worker.log for worker in workers), "both workers")
        time.sleep(2)
        for worker in workers:
            worker.signal(signal.SIGSTOP)
        started = time.perf_counter()
        setup.load(app, records)
        eventually(lambda: app.consumed(app.topic("mentions"), app.topic("router")), "the router", 900)
        routing = time.perf_counter() - started
        router.stop()
        for worker in workers:
            worker.signal(signal.SIGCONT)
        started = time.perf_counter()
        app.settle(patience=900)
        resolving = time.perf_counter() - started
    return [["the router", f"{len(records) / routing:,.0f}"], ["two shards", f"{len(records) / resolving:,.0f}"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ("saturated", "steady", "sharded")
    parser.add_argument("--parts", nargs="+", default=parts, choices=parts)
    parser.add_argument("--transports", nargs="+", default=TRANSPORTS, choices=TRANSPORTS)
    args = parser.parse_args()
    with bench() as setup:
        if "saturated" in args.parts:
            embedded = setup.embedded_seconds()
            print(f"Embedded: {len(setup.records) / embedded:,.0f} mentions/s\n")
            rows = (saturated(setup, transport, embedded) for transport in args.transports)
            print_table(["transport", "mentions/s", "of the embedded rate", "worker's CPU a mention"], rows)
        if "steady" in args.parts:
            rows = (steady(setup, transport) for transport in args.transports)
            print_table(["transport", f"median at {RATE}/s", "p99", "idle, of a core"], rows)
        if "sharded" in args.parts:
            print_table(["", "mentions/s"], sharded(setup))


if __name__ == "__main__":
    main()
