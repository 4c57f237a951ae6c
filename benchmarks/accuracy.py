"""Pairwise F1 of `init`'s own configuration, streamed through the resolver: python -m benchmarks.accuracy"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from subprocess import PIPE

from benchmarks.common import DATASETS, print_table, records_file
from benchmarks.variants import VARIANTS
from stream_er import Resolver
from stream_er.config import Config
from stream_er.config.matching import MatchingConfig
from stream_er.evaluation import pairwise
from stream_er.formats.files.file_rows import read_rows
from stream_er.formats.files.labels import read_clusters
from stream_er.model import Mention
from stream_er.training import Trained, configure

SETS = (
    "febrl3 rldata10000 historical50k ncvoters* census senzing inventors childcare business* patents affiliations "
    "settlements* dblp_acm* musicbrainz20k* cddb abt_buy* abt_buy notebooks"
).split()
"""A star says that the set is run with --duplicate-free source."""
COLUMNS = {
    "unlabelled": "no labels",
    "20": "20 questions",
    "50": "50 questions",
    "20wrong": "20, two answered wrongly",
    "fifth": "trained on the first fifth",
    "labelled": "labels for half the entities",
    "untrained": "no model",
    "renamed": "columns renamed",
    "dropped": "a column dropped",
    "thinned": "2% duplicates",
    "none": "no duplicates: joined",
}
QUESTIONS = {"20": (20, 0.0), "50": (50, 0.0), "20wrong": (20, 0.1)}


def load(name: str) -> tuple[list[Mention], dict[str, str]]:
    name = name.rstrip("*")
    mentions = [row.operation for row in read_rows(records_file(name), Config().input)]
    return mentions, read_clusters(DATASETS / name / "truth.csv")


@contextmanager
def resolved(mentions: Sequence[Mention], trained: Trained, batch_size: int = 1_000) -> Iterator[Resolver]:
    """A state as `stream-er resolve --batch-size` leaves it."""
    with tempfile.TemporaryDirectory() as folder, Resolver(folder, trained.config, trained.model) as resolver:
        for start in range(0, len(mentions), batch_size):
            resolver.apply(mentions[start : start + batch_size])
        while improvements := resolver.improvements():
            resolver.apply(improvements)
        yield resolver


def stream(mentions: Sequence[Mention], trained: Trained, batch_size: int = 1_000) -> dict[str, str]:
    with resolved(mentions, trained, batch_size) as resolver:
        return dict(resolver.view().assignments())


def prepared(name: str, variant: str, seed: int = 0) -> tuple[list[Mention], dict[str, str], Config]:
    """The set, changed if `variant` names one of VARIANTS, with its truth and its flag."""
    (mentions, truth), source = load(name), "source" if name.endswith("*") else None
    if variant in VARIANTS:
        mentions, source = VARIANTS[variant](mentions, truth, source, random.Random(seed))
        truth = {mention.id: truth[mention.id] for mention in mentions}
    return mentions, truth, Config(matching=MatchingConfig(duplicate_free=source))


def after_questions(state: Path, truth: dict[str, str], questions: int, wrong: float, seed: int) -> float:
    """F1 once `stream-er teach --json` has been answered from the truth, with this share of the answers wrong."""
    command = [sys.executable, "-m", "stream_er", "teach", "--json", f"--state={state}", f"--questions={questions}"]
    mistakes = set(random.Random(seed).sample(range(questions), round(wrong * questions)))
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=subprocess.DEVNULL, text=True) as teach:
        for number, question in enumerate(map(json.loads, teach.stdout)):
            same = truth[question["left"]] == truth[question["right"]]
            print("y" if same != (number in mistakes) else "n", file=teach.stdin, flush=True)
    if teach.returncode:
        raise subprocess.CalledProcessError(teach.returncode, command)
    with Resolver(state, read_only=True) as resolver:
        return pairwise(dict(resolver.view().assignments()), truth).f1


def measure(name: str, column: str, seed: int = 0) -> float:
    """F1; with labels, that of the entities that had none. With no duplicates, the share of mentions joined."""
    mentions, truth, config = prepared(name, column, seed)
    if column in QUESTIONS:
        with resolved(mentions, configure(mentions, config)) as resolver:
            resolver.close()
            return after_questions(resolver.store.path, truth, *QUESTIONS[column], seed)
    if column == "untrained":
        return pairwise(stream(mentions, Trained(config, None, [], [])), truth).f1
    labels = None
    if column == "labelled":
        entities = sorted(set(truth.values()))
        known = set(random.Random(seed).sample(entities, len(entities) // 2))
        labels = {mention: entity for mention, entity in truth.items() if entity in known}
        truth = {mention: entity for mention, entity in truth.items() if entity not in known}
    trained = configure(mentions[: len(mentions) // 5] if column == "fifth" else mentions, config, labels=labels)
    found = stream(mentions, trained)
    return 1 - len(set(found.values())) / len(found) if column == "none" else pairwise(found, truth).f1


def in_any_order(name: str) -> tuple[float, float]:
    """With no flag at all: the F1, and the least at which the file's order and three shuffles agree with each other."""
    mentions, truth = load(name)
    trained = configure(mentions, Config())
    results = [stream(mentions, trained)]
    for seed, batch_size in enumerate((1_000, 1_000, 1)):
        results.append(stream(random.Random(seed).sample(mentions, len(mentions)), trained, batch_size))
    return pairwise(results[0], truth).f1, min(pairwise(*two).f1 for two in combinations(results, 2))


def in_bulk(name: str) -> tuple[float, float, float]:
    """The F1 of the stream and of a load, and that at which they agree."""
    mentions, truth, config = prepared(name, "unlabelled")
    streamed = stream(mentions, trained := configure(mentions, config))
    with tempfile.TemporaryDirectory() as folder, Resolver(folder, trained.config, trained.model) as resolver:
        resolver.load(mentions)
        loaded = dict(resolver.view().assignments())
    return pairwise(streamed, truth).f1, pairwise(loaded, truth).f1, pairwise(streamed, loaded).f1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", default=SETS, metavar="NAME", help="a star means duplicate-free sources")
    parser.add_argument("--columns", nargs="+", default=list(COLUMNS), choices=COLUMNS)
    parser.add_argument("--seed", type=int, default=0, help="chooses the labels, the dropped column and the duplicates")
    parser.add_argument("--shuffles", action="store_true", help="measure how far other orders and batch sizes agree")
    parser.add_argument("--bulk", action="store_true", help="measure how far a load in bulk agrees with the stream")
    args = parser.parse_args()
    if args.bulk:
        figures = ([name, *(f"{figure:.4f}" for figure in in_bulk(name))] for name in args.sets)
        print_table(["set", "streamed", "loaded", "agreement"], figures)
        return
    if args.shuffles:
        figures = ([name, *(f"{figure:.4f}" for figure in in_any_order(name))] for name in args.sets)
        print_table(["set", "F1", "least agreement"], figures)
        return
    # A set that is only ever run with the flag needs no star.
    names = [f"{name}*" if name not in SETS and f"{name}*" in SETS else name for name in args.sets]
    rows = (
        [
            name,
            *(
                format(measure(name, column, args.seed), ".1%" if column == "none" else ".3f")
                for column in args.columns
            ),
        ]
        for name in names
    )
    print_table(["set", *(COLUMNS[column] for column in args.columns)], rows)


if __name__ == "__main__":
    main()
