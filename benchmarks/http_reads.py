"""What readers cost a writer that is working flat out: python -m benchmarks.http_reads [--rounds N]"""

import argparse
import http.client
import random
import re
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import islice
from tempfile import TemporaryDirectory

from benchmarks.common import print_table
from benchmarks.growth import trained_on_the_first_rows
from benchmarks.population import Population
from stream_er import Mention, Resolver
from stream_er.formats.messages import encode_operation

STORED = 10_000
BATCH = 1_000
BATCHES_A_TURN = 4
READERS = {
    "none": [],
    "4 of lookups": ["mentions/{id}"] * 4,
    "1 of the review queue": ["review"],
    "4 of every kind": ["mentions/{id}", "changes?limit=200", "explain?left={id}&right={other}", "review"] * 4,
}


def request(connection: http.client.HTTPConnection, path: str, body: bytes | None = None) -> None:
    connection.request("POST" if body else "GET", f"/api/{path}", body, {"Content-Type": "application/x-ndjson"})
    response = connection.getresponse()
    answer = response.read()
    if response.status not in (200, 404):  # the stream deletes some mentions
        raise RuntimeError(answer)


@contextmanager
def server(state: str) -> Iterator[int]:
    command = [sys.executable, "-m", "stream_er", "serve", "--state", state, "--http-port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield int(re.search(r":(\d+)$", process.stderr.readline())[1])
        finally:
            process.terminate()


def turn(port: int, bodies: list[bytes], paths: list[str], ids: list[str]) -> tuple[float, int]:
    """The seconds that the bodies take while each reader asks again as soon as it is answered, and their reads."""
    done, answered = threading.Event(), []

    def read(path: str) -> None:
        with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
            while not done.is_set():
                request(connection, path.format(id=random.choice(ids), other=random.choice(ids)))
                answered.append(path)

    with ThreadPoolExecutor(len(paths) + 1) as pool, closing(http.client.HTTPConnection("127.0.0.1", port)) as writer:
        try:
            request(writer, "mentions", bodies[0])  # the load has begun when the readers come
            readers = [pool.submit(read, path) for path in paths]
            started = time.perf_counter()
            for body in bodies[1:]:
                request(writer, "mentions", body)
            result = time.perf_counter() - started, len(answered)
        finally:
            done.set()
    for reader in readers:
        reader.result()
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    operations = Population().operations(10**7)
    turns = {name: [] for name in READERS}
    with TemporaryDirectory() as state:
        with Resolver(state, *trained_on_the_first_rows(1024)) as resolver:
            resolver.apply(stored := list(islice(operations, STORED)))
        ids = [operation.id for operation in stored if isinstance(operation, Mention)]
        with server(state) as port:
            for _ in range(rounds):
                for name, paths in READERS.items():
                    batches = (islice(operations, BATCH) for _ in range(BATCHES_A_TURN + 1))
                    turns[name].append(turn(port, [b"\n".join(map(encode_operation, b)) for b in batches], paths, ids))
    rows = []
    for name, own in turns.items():
        ratios = [alone / seconds for (alone, _), (seconds, _) in zip(turns["none"], own, strict=True)]
        reads = sum(count for _, count in own) / sum(seconds for seconds, _ in own)
        rows.append(
            [name, f"{statistics.median(ratios):.2f}", f"{min(ratios):.2f} to {max(ratios):.2f}", f"{reads:.1f}"]
        )
    print_table(["readers", "ingestion, as a share of that with none", "range", "reads a second"], rows)


if __name__ == "__main__":
    main()
