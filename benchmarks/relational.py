"""The `relational` solver: its baselines, orders of arrival and rate: python -m benchmarks.relational"""

import argparse
import random
import time
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product, starmap
from operator import itemgetter
from tempfile import TemporaryDirectory

from benchmarks.common import print_table
from benchmarks.relational_baselines import best_baselines
from benchmarks.relational_generator import collaborations, households, word
from benchmarks.relational_runs import Data, authors, f1, prepared, shuffled, stream, with_settings
from stream_er import Config, Resolver
from stream_er.config.input import InputConfig
from stream_er.model import Delete, Mention
from stream_er.training import configure

SETS = ("citeseer", "ambiguous_authors")
METHODS = {
    "relational": ("relational", "jaccard"),
    "quasi-clique": ("relational", "quasi-clique"),
    "cosum": ("cosum", "jaccard"),
}
BASELINES = ("A", "A*", "NR", "NR*")
ALPHAS = (0.5, 0.85)
THRESHOLD_SHARES = (0.3, 0.6, 0.8, 1.02)
"""Of 1 - α, which is the most that a name alone can score."""

load = cache(authors)


def score(data: Data, **settings: object) -> str:
    return f"{f1(stream(data.mentions, with_settings(data.config, **settings)).entities, data.truth):.4f}"


def baselines(args: argparse.Namespace) -> None:
    def row(name: str) -> list[str]:
        data = load(name)
        found = [f"{value:.4f}" for value in best_baselines(data.mentions, data.truth).values()]
        return [name, *found, score(data, context_share=0.0), score(data)]

    print_table(["set", *BASELINES, "relational, neighbours only", "relational"], map(row, args.sets))


def measures(args: argparse.Namespace) -> None:
    variants = [(name, bag) for name in ("common", "jaccard", "adar", "adar-name") for bag in (False, True)]
    rows = (
        [name + " with frequencies" * bag, *(score(load(which), measure=name, frequencies=bag) for which in args.sets)]
        for name, bag in [*variants, ("quasi-clique", False)]
    )
    print_table(["measure", *args.sets], rows)


def orders(args: argparse.Namespace) -> None:
    """From scratch is one batch of all the live mentions."""

    def row(name: str, method: str) -> list[str]:
        solver, measure = METHODS[method]
        mentions, truth, config = load(name, solver)
        gone = set(random.Random(0).sample(groups := sorted({m.group for m in mentions}), len(groups) // 5))
        deletes = [Delete(mention.id) for mention in mentions if mention.group in gone]
        runs = [
            (mentions, len(mentions)),
            *((order, args.batch_size) for order in (mentions, mentions[::-1], shuffled(mentions, 1))),
            ([mention for mention in mentions if mention.group not in gone], len(mentions)),
            ([*mentions, *deletes], args.batch_size),
        ]
        config = with_settings(config, measure=measure)
        return [name, method, *(f"{f1(stream(run, config, size).entities, truth):.4f}" for run, size in runs)]

    header = [
        "set",
        "method",
        "from scratch",
        "as filed",
        "reversed",
        "shuffled",
        "four fifths from scratch",
        "a fifth deleted",
    ]
    print_table(header, (row(name, method) for name in args.sets for method in args.methods))


def tuned(data: Data, alphas: Sequence[float], suspicion: float) -> tuple[float, dict[str, float]]:
    """The best F1 of one batch, with its settings. As for the baselines, the truth chooses them."""

    def run(alpha: float, share: float) -> tuple[float, dict[str, float]]:
        settings = {"alpha": alpha, "threshold": min(1.0, round(share * (1 - alpha), 3)), "suspicion": suspicion}
        entities = stream(data.mentions, with_settings(data.config, **settings), len(data.mentions)).entities
        return f1(entities, data.truth), settings

    return max(starmap(run, product(alphas, THRESHOLD_SHARES)), key=itemgetter(0))


def synthetic(args: argparse.Namespace) -> None:
    def row(ambiguity: float, continuing: float) -> list[object]:
        data = prepared(*collaborations(1_000, 2_000, 5_000, ambiguity, continuing), "relational")
        runs = [tuned(data, (0.0,), 0.0), tuned(data, ALPHAS, 0.0), tuned(data, ALPHAS, 1.0)]
        _, best = max(runs, key=itemgetter(0))
        found = [*best_baselines(data.mentions, data.truth).values(), *(value for value, _ in runs)]
        settings = ", ".join(f"{value:g}" for value in best.values())
        return [ambiguity, continuing, *(f"{value:.4f}" for value in found), settings, score(data, **best), score(data)]

    rows = (row(*setting) for setting in ((0.0, 0.5), (0.1, 0.5), (0.3, 0.5), (0.3, 0.8)))
    ours = ["α = 0", "suspicion 0", "suspicion 1", "best α, threshold, suspicion", "best, streamed", "untuned"]
    print_table(["p_a", "p_c", *BASELINES, *ours], rows)
    surveys = {"names and address": households(birth_dates=False), "and dates of birth": households()}
    rows = (
        [name, *(score(prepared(*found, solver)) for solver in ("relational", "cosum"))]
        for name, found in surveys.items()
    )
    print_table(["households", "relational", "cosum"], rows)


def rate(args: argparse.Namespace) -> None:
    """Training and compiling are not timed. The two take turns, batch by batch, so that they meet the same noise."""

    def row(name: str) -> list[str]:
        mentions, _, config = load(name)
        trained = configure(mentions, Config(input=InputConfig(group_by="paper")))
        stream(mentions[:500], trained.config, model=trained.model)
        seconds = [0.0, 0.0]
        with (
            TemporaryDirectory() as folder,
            Resolver(f"{folder}/default", trained.config, trained.model) as first,
            Resolver(f"{folder}/ours", config) as second,
        ):
            for start, (place, resolver) in product(
                range(0, len(mentions), args.batch_size), enumerate((first, second))
            ):
                started = time.process_time()
                resolver.apply(mentions[start : start + args.batch_size])
                seconds[place] += time.process_time() - started
        default, ours = seconds
        return [name, f"{len(mentions) / default:,.0f}", f"{len(mentions) / ours:,.0f}", f"{default / ours:.2f}"]

    print_table(["set", "auto, mentions/s", "relational, mentions/s", "ratio"], map(row, args.sets))


def hubs(args: argparse.Namespace) -> None:
    """One common name in every group, each time a different person."""

    def rows(sizes: Sequence[int]) -> Iterator[list[object]]:
        for size in sizes:
            rng = random.Random(0)
            names = [name for _ in range(size) for name in ("Lei Wang", f"{word(rng)} {word(rng, 4)}")]
            mentions = [Mention(str(n), {"name": name}, group=str(n // 2)) for n, name in enumerate(names)]
            config = prepared(mentions[:100], {}, "relational").config
            seconds = [stream(mentions, with_settings(config, namesakes=least)).seconds for least in (1.0, 0.002)]
            yield [size, *(f"{len(mentions) / spent:,.0f}" for spent in seconds)]

    print_table(
        ["mentions of the name", "all apart, mentions/s", "all one entity, mentions/s"], rows((1_000, 4_000, 16_000))
    )


def main() -> None:
    tables = {table.__name__: table for table in (baselines, measures, orders, synthetic, rate, hubs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", default=list(tables), choices=tables)
    parser.add_argument("--sets", nargs="+", default=SETS, choices=SETS)
    parser.add_argument("--methods", nargs="+", default=list(METHODS), choices=METHODS)
    parser.add_argument("--batch-size", type=int, default=1_000)
    args = parser.parse_args()
    for name in args.tables:
        tables[name](args)


if __name__ == "__main__":
    main()
