"""Loading generated records with `resolve`, training included: python -m benchmarks.bulk [--release CHECKOUT]"""

import argparse
import csv
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import psutil

from benchmarks.common import print_table
from benchmarks.population import Population
from stream_er import Mention

HERE = Path(__file__).resolve().parents[1]
COLUMNS = ("id", "first_name", "surname", "born", "address", "city", "phone", "email")
_MEGABYTE = 1 << 20


class Measured(NamedTuple):
    seconds: float
    processor_seconds: float
    peak_mb: float
    """Of the process with all that it started; what they share counts once."""
    own_peak_mb: float


def write_records(path: Path, count: int) -> Path:
    """One row in fourteen corrects an earlier one."""
    mentions = (operation for operation in Population().operations(2 * count) if isinstance(operation, Mention))
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS)
        writer.writeheader()
        writer.writerows({"id": mention.id, **mention.fields} for mention in islice(mentions, count))
    return path


def measured(
    words: Sequence[object],
    checkout: Path = HERE,
    cores: int | None = None,
    look: Callable[[list[psutil.Process]], None] = lambda processes: None,
) -> Measured:
    """`look` is given the process and its descendants, once a second."""
    started, before, peak, own_peak = time.perf_counter(), os.times(), 0, 0
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    process = psutil.Popen([sys.executable, *map(str, words)], cwd=checkout, env=environment, stdout=subprocess.DEVNULL)
    if cores:
        process.cpu_affinity(process.cpu_affinity()[:cores])
    while process.poll() is None:
        try:
            look(family := [process, *process.children(recursive=True)])
            peak = max(peak, sum(each.memory_full_info().pss for each in family))
            own_peak = max(own_peak, process.memory_info().rss)
            process.wait(1)
        except (psutil.NoSuchProcess, psutil.TimeoutExpired):
            continue
    if process.returncode:
        raise SystemExit(f"error: {words} failed.")
    spent = sum(os.times()[2:4]) - sum(before[2:4])
    return Measured(time.perf_counter() - started, spent, peak / _MEGABYTE, own_peak / _MEGABYTE)


def resolve(file: Path, *flags: object, checkout: Path = HERE, cores: int | None = None) -> Measured:
    with TemporaryDirectory(dir=file.parent) as state:
        return measured(["-m", "stream_er", "resolve", file, "--state", state, *flags], checkout, cores)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=2_000_000)
    parser.add_argument("--release", type=Path, help="a checkout of 0.1.0, whose stream is timed too")
    args = parser.parse_args()
    with TemporaryDirectory() as name:
        folder, many, few = Path(name), args.records, args.records // 10
        large, small = write_records(folder / "large.csv", many), write_records(folder / "small.csv", few)
        config, warming = folder / "config.toml", write_records(folder / "first.csv", 1_000)
        resolve(warming)
        measured(["-m", "stream_er", "init", small, "--output", config])
        runs = {
            ("with training", many): resolve(large),
            ("given the model", many): resolve(large, "--config", config),
            ("given the model", few): resolve(small, "--config", config),
            ("on one core", many): resolve(large, "--config", config, cores=1),
        }
        if args.release:
            resolve(warming, checkout=args.release.resolve())
            runs["0.1.0, with training", many] = resolve(large, checkout=args.release.resolve())
    print_table(
        ["", "records", "seconds", "µs each", "of processor time", "peak memory, MB"],
        (
            [
                what,
                f"{count:,}",
                f"{run.seconds:.0f}",
                *(f"{1e6 * s / count:.0f}" for s in run[:2]),
                f"{run.peak_mb:,.0f}",
            ]
            for (what, count), run in runs.items()
        ),
    )


if __name__ == "__main__":
    main()
