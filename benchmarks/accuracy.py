"""Pairwise F1 of `init`'s own configuration, streamed through the resolver: python -m benchmarks.accuracy"""

import argparse
import random
import tempfile
from collections.abc import Sequence
from itertools import combinations

from benchmarks.common import DATASETS, print_table, records_file
from stream_er import Resolver
from stream_er.config import Config
from stream_er.config.matching import MatchingConfig
from stream_er.evaluation import pairwise
from stream_er.formats.files import read_rows
from stream_er.formats.labels import read_clusters
from stream_er.model import Mention
from stream_er.training import Trained, configure

SETS = ("febrl3", "dblp_acm", "musicbrainz20k", "settlements", "historical50k", "childcare", "affiliations", "patents")
DUPLICATE_FREE = ("dblp_acm", "musicbrainz20k", "settlements")
COLUMNS = {
    "unlabelled": "no labels",
    "fifth": "trained on the first fifth",
    "labelled": "labels for half the entities",
    "untrained": "no model",
}


def load(name: str) -> tuple[list[Mention], dict[str, str]]:
    mentions = [row.operation for row in read_rows(records_file(name), Config().input)]
    return mentions, read_clusters(DATASETS / name / "truth.csv")


def stream(mentions: Sequence[Mention], trained: Trained, batch_size: int = 1_000) -> dict[str, str]:
    """Each mention's entity, found as `stream-er resolve` finds it."""
    with tempfile.TemporaryDirectory() as folder, Resolver(folder, trained.config, trained.model) as resolver:
        for start in range(0, len(mentions), batch_size):
            resolver.apply(mentions[start : start + batch_size])
        while improvements := resolver.improvements():
            resolver.apply(improvements)
        return dict(resolver.view().assignments())


def measure(name: str, column: str, seed: int = 0) -> float:
    """With labels, the score is that of the entities that had none."""
    mentions, truth = load(name)
    config = Config(matching=MatchingConfig(duplicate_free="source" if name in DUPLICATE_FREE else None))
    if column == "untrained":
        return pairwise(stream(mentions, Trained(config, None, [], [])), truth).f1
    labels = None
    if column == "labelled":
        entities = sorted(set(truth.values()))
        known = set(random.Random(seed).sample(entities, len(entities) // 2))
        labels = {mention: entity for mention, entity in truth.items() if entity in known}
        truth = {mention: entity for mention, entity in truth.items() if entity not in known}
    trained = configure(mentions[: len(mentions) // 5] if column == "fifth" else mentions, config, labels=labels)
    return pairwise(stream(mentions, trained), truth).f1


def in_any_order(name: str) -> tuple[float, float]:
    """With no flag at all: the F1, and the least at which the file's order and three shuffles agree with each other."""
    mentions, truth = load(name)
    trained = configure(mentions, Config())
    results = [stream(mentions, trained)]
    for seed, batch_size in enumerate((1_000, 1_000, 1)):
        results.append(stream(random.Random(seed).sample(mentions, len(mentions)), trained, batch_size))
    return pairwise(results[0], truth).f1, min(pairwise(*two).f1 for two in combinations(results, 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", default=SETS, metavar="NAME")
    parser.add_argument("--columns", nargs="+", default=list(COLUMNS), choices=COLUMNS)
    parser.add_argument("--seed", type=int, default=0, help="chooses the half that has labels")
    parser.add_argument("--shuffles", action="store_true", help="measure how far other orders and batch sizes agree")
    args = parser.parse_args()
    if args.shuffles:
        figures = ([name, *(f"{figure:.4f}" for figure in in_any_order(name))] for name in args.sets)
        print_table(["set", "F1", "least agreement"], figures)
        return
    rows = (
        [name + "*" * (name in DUPLICATE_FREE), *(f"{measure(name, column, args.seed):.4f}" for column in args.columns)]
        for name in args.sets
    )
    print_table(["set", *(COLUMNS[column] for column in args.columns)], rows)


if __name__ == "__main__":
    main()
