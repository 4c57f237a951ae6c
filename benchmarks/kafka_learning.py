"""A worker that trains itself: its accuracy, and what a switch costs the stream: python -m benchmarks.kafka_learning"""

import argparse
import json
import time
from collections.abc import Iterable
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Thread

import numpy as np
from confluent_kafka import OFFSET_END, Consumer, Producer, TopicPartition

from benchmarks.accuracy import load, measure
from benchmarks.common import print_table
from benchmarks.population import Population
from stream_er import Config, Mention, Resolver
from stream_er.training import configure
from tests.kafka.app import App, eventually
from tests.kafka.broker import running_broker
from tests.kafka.worker.test_learning import bare_worker, f1
from tests.web.support import Client

RATE = 500
STEADY_SECONDS = 20


def produce(app: App, mentions: Iterable[Mention], rate: float, sent: dict[str, float], stopping: Event) -> None:
    producer, started = Producer({"bootstrap.servers": app.brokers, "linger.ms": 1}), time.perf_counter()
    for number, mention in enumerate(mentions):
        if stopping.wait(max(0, started + number / rate - time.perf_counter())):
            break
        sent[mention.id] = time.perf_counter()
        producer.produce(app.topic("mentions"), json.dumps({"id": mention.id, **mention.fields}), mention.id)
        producer.poll(0)
    producer.flush()


def await_rest(api: Client, worker) -> None:
    """Until nothing has been trained or switched for a while."""

    def state() -> tuple[int, float, bool]:
        status = api.get("/api/model")
        return worker.log.count("training a candidate"), api.metric("stream_er_trainings_total"), status["settled"]

    def resting() -> bool:
        begun, ended, settled = before = state()
        time.sleep(12)
        return begun == ended and settled and state() == before

    eventually(resting, "the worker to rest", 1800)


def self_taught(app: App, rate: float) -> list[str]:
    mentions, truth = load("historical50k")
    worker, api = bare_worker(app, "state")
    produce(app, mentions, rate, {}, Event())
    app.settle(patience=900)
    await_rest(api, worker)
    counts = [f"{api.metric(f'stream_er_{name}_total'):.0f}" for name in ("trainings", "model_switches")]
    return [f"{rate:,.0f}", f"{f1(app, truth):.3f}", f"{measure('historical50k', 'unlabelled'):.3f}", *counts]


def latencies(app: App, stored: int) -> list[list[str]]:
    """The store has a model of its first 5,000 mentions, so a better one is due as soon as the worker may learn."""
    population = Population()
    arriving = (operation for operation in population.operations(10**7) if isinstance(operation, Mention))
    first = list(islice(arriving, 5_000))
    with Resolver(app.folder / "state", *configure(first, Config())[:2]) as resolver:
        resolver.load(chain(first, islice(arriving, stored - len(first))))
        while resolver.counters.mentions < stored:
            resolver.apply(islice(arriving, 1_000))
        known = len(population.person_of)
    sent: dict[str, float] = {}
    new = (mention for mention in arriving if int(mention.id[1:]) >= known and mention.id not in sent)
    rows = []
    for mode in ("off", "auto"):
        worker, _ = bare_worker(app, "state", f"--learn={mode}", "--most-changed=1")
        worker.says(": owner")
        rows += _timed(app, worker, new, sent, mode == "auto")
        app.settle(patience=900)
        worker.stop()
    steady = rows[0][3]
    return [
        [name, f"{seconds:.0f} s", f"{median:.0f} ms", f"{p99:.0f} ms", f"{p99 / steady:.1f}×"]
        for name, seconds, median, p99 in rows
    ]


def _timed(app: App, worker, mentions: Iterable[Mention], sent: dict[str, float], learns: bool) -> list[tuple]:
    """Each mention is timed until a read-committed consumer sees it added."""
    consumer = Consumer({"bootstrap.servers": app.brokers, "group.id": "timer", "isolation.level": "read_committed"})
    consumer.assign([TopicPartition(app.topic("changes"), 0, OFFSET_END)])
    consumer.poll(2)
    stopping, timed, phases = Event(), set(sent), {}
    (producing := Thread(target=produce, args=(app, mentions, RATE, sent, stopping), daemon=True)).start()
    started, phase, looked = time.perf_counter(), None, 0.0
    while "now on model" not in (log := worker.log if time.perf_counter() > looked else "") and worker.alive:
        now = time.perf_counter()
        if log:
            looked, doing = now + 0.5, "rescoring" if "switching to model" in log else "training"
            phase = None if now < started + 5 else doing if learns else "steady"  # the first seconds fill the caches
            if "is dropped" in log or "training failed" in log or (not learns and now > started + 5 + STEADY_SECONDS):
                break
        if message := consumer.poll(1):
            for mention in (
                each for each in json.loads(message.value())["added"] if each in sent and each not in timed
            ):
                timed.add(mention)
                phases.setdefault(phase, []).append((sent[mention], 1000 * (time.perf_counter() - sent[mention])))
    stopping.set()
    producing.join()
    consumer.close()
    found = {name: np.array(own).T for name, own in phases.items() if name}
    return [(name, np.ptp(times), *np.percentile(waits, (50, 99))) for name, (times, waits) in found.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=["accuracy", "latency"], choices=["accuracy", "latency"])
    parser.add_argument("--rate", type=float, default=RATE, help="at which historical50k is sent")
    parser.add_argument("--stored", type=int, default=200_000)
    args = parser.parse_args()
    with TemporaryDirectory() as name, running_broker(Path(name) / "broker") as broker:
        if "accuracy" in args.parts:
            with App(broker.address, Path(name) / "accuracy") as app:
                print_table(["mentions/s", "F1", "of resolve", "trainings", "switches"], [self_taught(app, args.rate)])
        if "latency" in args.parts:
            with App(broker.address, Path(name) / "latency") as app:
                print_table([f"at {RATE}/s", "for", "median", "p99", "of the steady p99"], latencies(app, args.stored))


if __name__ == "__main__":
    main()
