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
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from benchmarks.common import DATASETS, print_table, records_file
from stream_er import Config, Mention, Resolver
from stream_er.evaluation import pairwise
from stream_er.formats.files.file_rows import read_rows
from stream_er.formats.files.labels import read_clusters
from stream_er.training import configure

if TYPE_CHECKING:
    from benchmarks.splink_peer import SplinkPeer

DATASET = "historical50k"
LOADED, SINCE_REOPENING = 45_000, 500
BATCHES = {1: 200, 100: 13, 1_000: 4}
"""How many batches of each size arrive."""
STAGES = ("ingest", "match", "solve", "assign", "commit")

T = TypeVar("T")


class Run(NamedTuple):
    """The seconds are by batch size."""

    ours: dict[int, list[float]]
    reopened: dict[int, list[float]]
    theirs: dict[int, list[float]]
    stages: dict[int, Counter]
    entity_of: dict[str, str]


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


def time_ours(resolver: Resolver, batch: Sequence[Mention], stages: Counter) -> float:
    started = time.perf_counter()
    pending = resolver.prepare(batch)
    pending.commit()
    seconds = time.perf_counter() - started
    stages.update(pending.stats.seconds)
    return seconds


def run(mentions: Sequence[Mention], peer: "SplinkPeer | None") -> Run:
    """Both are loaded first and take turns by batch size, so that they meet much the same noise."""
    trained = configure(mentions[:LOADED], Config())
    ours, reopened, theirs, stages = {}, {}, {}, {size: Counter() for size in BATCHES}
    with TemporaryDirectory() as folder:
        with Resolver(Path(folder, "closed"), trained.config, trained.model) as closed:
            closed.load(mentions[: LOADED - SINCE_REOPENING])
        with (
            Resolver(Path(folder, "open"), trained.config, trained.model) as resolver,
            Resolver(Path(folder, "closed")) as again,
        ):
            for first in range(0, LOADED, 1_000):
                resolver.apply(mentions[first : first + 1_000])
            again.apply(mentions[LOADED - SINCE_REOPENING : LOADED])
            for size, batches in arrivals(mentions).items():
                ours[size] = [time_ours(resolver, batch, stages[size]) for batch in batches]
                reopened[size] = [time_ours(again, batch, Counter()) for batch in batches]
                theirs[size] = [timed(partial(peer.add, batch))[0] for batch in batches] if peer else []
            return Run(ours, reopened, theirs, stages, dict(resolver.view().assignments()))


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

    peer = None
    if not args.alone:
        from benchmarks.splink_peer import SplinkPeer

        peer = SplinkPeer(mentions[:LOADED])
    ours, reopened, theirs, stages, entity_of = run(mentions, peer)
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
    if peer is None:
        return

    their_whole_file, _ = timed(lambda: SplinkPeer(mentions))
    our_whole_file = command_seconds("resolve", records_file(DATASET))
    medians = {"stream-er": ours, "stream-er, reopened": reopened, "Splink": theirs}
    medians = {name: [statistics.median(each) for each in seconds.values()] for name, seconds in medians.items()}
    rows = [
        [f"a batch of {size:,}{how}", f"{1000 * us:.3g} ms", f"{1000 * them:.3g} ms", f"{them / us:.3g}×"]
        for how in ("", ", reopened")
        for size, us, them in zip(BATCHES, medians[f"stream-er{how}"], medians["Splink"], strict=True)
    ]
    ratio = their_whole_file / our_whole_file
    rows.append(
        ["the whole file, with training", f"{our_whole_file:.1f} s", f"{their_whole_file:.1f} s", f"{ratio:.2f}×"]
    )
    rows.append(["pairwise F1 after the batches", f1(entity_of), f1(peer.entity_of), ""])
    print_table(["", "stream-er", "Splink", "ours is faster by"], rows)
    plot(args.plot, {name: medians[name] for name in ("stream-er", "Splink")})


if __name__ == "__main__":
    main()
