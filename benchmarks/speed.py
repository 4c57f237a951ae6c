"""How soon a batch is resolved and committed, beside Splink: python -m benchmarks.speed [--plot FILE]

Splink and matplotlib come with the `benchmarks` extra. With --alone, neither is needed.
"""

import argparse
import statistics
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from benchmarks.common import DATASETS, print_table, records_file
from stream_er import Config, Mention, Resolver
from stream_er.evaluation import pairwise
from stream_er.formats.files import read_rows
from stream_er.formats.labels import read_clusters
from stream_er.training import configure

DATASET = "historical50k"
LOADED = 45_000
BATCHES = {1: 200, 100: 13, 1_000: 4}
"""How many batches of each size arrive."""
STAGES = ("ingest", "match", "solve", "assign", "commit")

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    result = work()
    return time.perf_counter() - started, result


def arrivals(mentions: Sequence[Mention]) -> dict[int, list[Sequence[Mention]]]:
    batches, first = {}, LOADED
    for size, count in BATCHES.items():
        batches[size] = [mentions[start : start + size] for start in range(first, first + size * count, size)]
        first += size * count
    return batches


def run_ours(mentions: Sequence[Mention]) -> tuple[dict[int, list[float]], dict[int, Counter], dict[str, str]]:
    trained = configure(mentions[:LOADED], Config())
    seconds: dict[int, list[float]] = {size: [] for size in BATCHES}
    stages: dict[int, Counter] = {size: Counter() for size in BATCHES}
    with TemporaryDirectory() as folder, Resolver(folder, trained.config, trained.model) as resolver:
        for first in range(0, LOADED, 1_000):
            resolver.apply(mentions[first : first + 1_000])
        for size, batches in arrivals(mentions).items():
            for batch in batches:
                started = time.perf_counter()
                pending = resolver.prepare(batch)
                pending.commit()
                seconds[size].append(time.perf_counter() - started)
                stages[size].update(pending.stats.seconds)
        return seconds, stages, dict(resolver.view().assignments())


def run_splink(mentions: Sequence[Mention]) -> tuple[dict[int, list[float]], float, dict[str, str]]:
    from benchmarks.splink_peer import SplinkPeer

    whole_file, _ = timed(lambda: SplinkPeer(mentions))
    peer = SplinkPeer(mentions[:LOADED])
    seconds = {
        size: [timed(lambda batch=batch: peer.add(batch))[0] for batch in batches]
        for size, batches in arrivals(mentions).items()
    }
    return seconds, whole_file, peer.entity_of


def command_seconds(*arguments: object) -> float:
    command = [sys.executable, "-m", "stream_er", *map(str, arguments)]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True))[0]


def f1(entity_of: dict[str, str]) -> str:
    truth = read_clusters(DATASETS / DATASET / "truth.csv")
    return f"{pairwise(entity_of, {mention: truth[mention] for mention in entity_of}).f1:.3f}"


def plot(path: Path, medians: dict[str, list[float]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, seconds in medians.items():
        axes.loglog(list(BATCHES), [1000 * each for each in seconds], marker="o", label=name)
        for size, each in zip(BATCHES, seconds, strict=True):
            axes.annotate(
                f"{1000 * each:.3g}",
                (size, 1000 * each),
                (0, 7 if name == "Splink" else -14),
                textcoords="offset points",
                ha="center",
            )
    axes.set(xlabel="records in the batch", ylabel="ms until each has its entity", title=f"{LOADED:,} records loaded")
    axes.set_xticks(list(BATCHES), [f"{size:,}" for size in BATCHES])
    axes.margins(0.06, 0.15)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alone", action="store_true", help="leave out Splink and the whole-file runs")
    parser.add_argument("--plot", type=Path, default=Path(__file__).parents[1] / "docs/images/freshness.png")
    args = parser.parse_args()
    mentions = [row.operation for row in read_rows(records_file(DATASET), Config().input)]

    ours, stages, entity_of = run_ours(mentions)
    print_table(
        ["batch", "median, ms", "slowest, ms", "mentions/s", *STAGES],
        (
            [f"{size:,}", f"{1000 * statistics.median(each):.2f}", f"{1000 * max(each):.1f}"]
            + [f"{size * len(each) / sum(each):,.0f}"]
            + [f"{stages[size][stage] / sum(each):.0%}" for stage in STAGES]
            for size, each in ours.items()
        ),
    )
    print(f"`stream-er --help` takes {min(command_seconds('--help') for _ in range(3)):.2f} s.\n")
    if args.alone:
        return

    theirs, their_whole_file, their_entity_of = run_splink(mentions)
    our_whole_file = command_seconds("resolve", records_file(DATASET))
    medians = {"stream-er": ours, "Splink": theirs}
    medians = {name: [statistics.median(each) for each in seconds.values()] for name, seconds in medians.items()}
    rows = [
        [f"a batch of {size:,}", f"{1000 * us:.3g} ms", f"{1000 * them:.3g} ms", f"{them / us:.3g}×"]
        for size, us, them in zip(BATCHES, *medians.values(), strict=True)
    ]
    ratio = their_whole_file / our_whole_file
    rows.append(
        ["the whole file, with training", f"{our_whole_file:.1f} s", f"{their_whole_file:.1f} s", f"{ratio:.2f}×"]
    )
    rows.append(["pairwise F1 after the batches", f1(entity_of), f1(their_entity_of), ""])
    print_table(["", "stream-er", "Splink", "ours is faster by"], rows)
    plot(args.plot, medians)


if __name__ == "__main__":
    main()
