"""How soon a standby publishes, and how fast a state is rebuilt: python -m benchmarks.kafka_failover"""

import json
import signal
import time
from contextlib import closing
from datetime import datetime

from benchmarks.common import print_table
from benchmarks.kafka_bench import TRANSPORTS, Bench, bench
from tests.kafka.app import App, Process, eventually


def measure(setup: Bench, transport: str, embedded: float) -> list[str]:
    with setup.app(transport=transport) as app:
        owner = app.worker("a").says("owner")
        setup.load(app, setup.records)
        started = time.perf_counter()
        app.settle(patience=900)
        resolving = time.perf_counter() - started
        owner.stop()

        owner = app.worker("b").says("owner")
        rebuild = _logged_at(owner, "owner") - _logged_at(owner, "restoring")
        standby = app.worker("a").says("standby")
        after_kill = _handover(app, owner, signal.SIGKILL, setup.records[0])
        app.worker("b").says("standby")
        after_stop = _handover(app, standby, signal.SIGTERM, setup.records[1])
    ratios = f"{resolving / rebuild:.1f}×", f"{embedded / rebuild:.1f}×"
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
    with bench() as setup:
        embedded = setup.embedded_seconds()
        header = ["transport", "after kill -9", "after SIGTERM", "rebuild", "faster than the worker", "than embedded"]
        print_table(header, (measure(setup, transport, embedded) for transport in TRANSPORTS))


if __name__ == "__main__":
    main()
