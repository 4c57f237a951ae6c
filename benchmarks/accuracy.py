"""Pairwise F1 of `init`'s own configuration, streamed through the resolver: python -m benchmarks.accuracy"""

import argparse
import random
import tempfile
from collections.abc import Sequence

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
COLUMNS = {"unlabelled": "no labels", "fifth": "trained on the first fifth", "labelled": "labels for half the entities"}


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
    labels = None
    if column == "labelled":
        entities = sorted(set(truth.values()))
        known = set(random.Random(seed).sample(entities, len(entities) // 2))
        labels = {mention: entity for mention, entity in truth.items() if entity in known}
        truth = {mention: entity for mention, entity in truth.items() if entity not in known}
    trained = configure(mentions[: len(mentions) // 5] if column == "fifth" else mentions, config, labels=labels)
    return pairwise(stream(mentions, trained), truth).f1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", default=SETS, metavar="NAME")
    parser.add_argument("--columns", nargs="+", default=list(COLUMNS), choices=COLUMNS)
    parser.add_argument("--seed", type=int, default=0, help="chooses the half that has labels")
    args = parser.parse_args()
    rows = (
        [name + "*" * (name in DUPLICATE_FREE), *(f"{measure(name, column, args.seed):.4f}" for column in args.columns)]
        for name in args.sets
    )
    print_table(["set", *(COLUMNS[column] for column in args.columns)], rows)


if __name__ == "__main__":
    main()
