"""How soon a standby publishes, and how fast a state is rebuilt: python -m benchmarks.kafka_failover"""

import argparse
import json
import signal
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path

from benchmarks.common import print_table
from benchmarks.kafka_bench import TRANSPORTS, Bench, bench
from tests.kafka.app import App, Process, eventually


def resolving_seconds(setup: Bench, app: App) -> float:
    """Of all the records. The worker leaves its state in the folder `a`."""
    owner = app.worker("a").says("owner")
    setup.load(app, setup.records)
    started = time.perf_counter()
    app.settle(patience=900)
    seconds = time.perf_counter() - started
    owner.stop()
    return seconds


def measure(setup: Bench, transport: str, release: Bench | None) -> list[str]:
    resolving = []
    if release:
        with release.app(transport=transport) as app:
            resolving.append(resolving_seconds(release, app))
    with setup.app(transport=transport) as app:
        resolving.insert(0, resolving_seconds(setup, app))
        owner = app.worker("b").says("owner")
        rebuild = _logged_at(owner, "owner") - _logged_at(owner, "restoring")
        standby = app.worker("a").says("standby")
        after_kill = _handover(app, owner, signal.SIGKILL, setup.records[0])
        app.worker("b").says("standby")
        after_stop = _handover(app, standby, signal.SIGTERM, setup.records[1])
    ratios = [f"{seconds / rebuild:.1f}×" for seconds in resolving]
    return [transport, f"{after_kill:.1f} s", f"{after_stop:.1f} s", f"{rebuild:.1f} s", *ratios]


def _logged_at(worker: Process, words: str) -> float:
    line = next(line for line in worker.log.splitlines() if f": {words}" in line)
    return datetime.fromisoformat(line.split()[0]).timestamp()


def _handover(app: App, owner: Process, number: int, record: dict[str, str]) -> float:
    """From the signal until a consumer sees a mention that was sent once the owner had ended."""
    probe = f"probe-{number}"
    with closing(app.reader("changes")) as consumer:
        consumer.seek_to_end()
        consumer.position(*consumer.assignment())
        started = time.perf_counter()
        owner.signal(number)
        owner.popen.wait()
        app.send(record | {"id": probe})

        def published() -> bool:
            return any(probe in json.loads(r.value)["added"] for batch in consumer.poll(50).values() for r in batch)

        eventually(published, "the standby")
        return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="a checkout of 0.1.0, whose worker is timed too")
    parser.add_argument("--transports", nargs="+", default=TRANSPORTS, choices=TRANSPORTS)
    args = parser.parse_args()
    with bench() as setup:
        release = setup.trained_by(args.release.resolve()) if args.release else None
        header = ["transport", "after kill -9", "after SIGTERM", "rebuild", "faster than the worker"]
        rows = (measure(setup, transport, release) for transport in args.transports)
        print_table(header + ["than that of 0.1.0"] * bool(release), rows)


if __name__ == "__main__":
    main()
