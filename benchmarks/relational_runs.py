"""What the relational benchmarks share: the data sets as mentions, and a run through the engine."""

import csv
import random
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from math import comb
from tempfile import TemporaryDirectory
from typing import NamedTuple

from msgspec.structs import replace

from benchmarks.common import DATASETS, records_file
from stream_er import Config, Resolver
from stream_er.config.input import InputConfig
from stream_er.config.matching import MatchingConfig
from stream_er.config.solver import SolverConfig
from stream_er.evaluation import pairwise
from stream_er.formats.files.file_rows import read_rows
from stream_er.formats.files.labels import read_clusters
from stream_er.matching.trained_model import Model
from stream_er.model import Mention, Nested, Operation
from stream_er.relational.inference.type_inference import configure_relational


class Data(NamedTuple):
    mentions: list[Mention]
    truth: dict[str, str]
    config: Config
    """As `init` would write it."""


class Run(NamedTuple):
    entities: dict[str, str]
    seconds: float
    """Of CPU time."""


def prepared(mentions: list[Mention], truth: dict[str, str], solver: str, config: Config | None = None) -> Data:
    config = replace(config or Config(), solver=SolverConfig(name=solver))
    return Data(mentions, truth, configure_relational(mentions, config)[0])


def authors(name: str, solver: str = "relational") -> Data:
    config = Config(input=InputConfig(group_by="paper"))
    mentions = [row.operation for row in read_rows(records_file(name), config.input)]
    return prepared(mentions, dict(read_clusters(DATASETS / name / "truth.csv")), solver, config)


def authors_and_papers(solver: str = "cosum") -> tuple[Data, list[Nested], dict[str, str]]:
    """CiteSeer as one nested message for each paper, with the truth of the papers besides that of the authors."""
    flat, messages = authors("citeseer"), []
    for paper, rows in groupby(flat.mentions, lambda mention: mention.group):
        members = list(rows)
        parent = Mention(paper, {"title": members[0].fields["title"]}, "paper")
        named = [Mention(member.id, {"name": member.fields["name"]}, "author", paper, (paper,)) for member in members]
        messages.append(Nested(parent, tuple(named)))
    mentions = [mention for message in messages for mention in (message.parent, *message.members)]
    papers = dict(read_clusters(DATASETS / "citeseer" / "papers_truth.csv"))
    return prepared(mentions, flat.truth, solver), messages, papers


def products(duplicate_free: str | None = "source") -> Data:
    config = Config(matching=MatchingConfig(duplicate_free=duplicate_free))
    mentions = [row.operation for row in read_rows(records_file("amazon_google"), config.input)]
    return prepared(mentions, dict(read_clusters(DATASETS / "amazon_google" / "truth.csv")), "cosum", config)


def with_settings(config: Config, **settings: object) -> Config:
    return replace(config, relational=replace(config.relational, **settings))


def stream(operations: Sequence[Operation], config: Config, batch_size: int = 1_000, model: Model | None = None) -> Run:
    with TemporaryDirectory() as state, Resolver(state, config, model) as resolver:
        started = time.process_time()
        for first in range(0, len(operations), batch_size):
            resolver.apply(operations[first : first + batch_size])
        seconds = time.process_time() - started
        return Run(dict(resolver.view().assignments()), seconds)


def f1(entities: Mapping[str, object], truth: Mapping[str, str]) -> float:
    """Pairwise, on the labelled mentions that are live."""
    scored = [mention for mention in truth if mention in entities]
    return pairwise({m: str(entities[m]) for m in scored}, {m: truth[m] for m in scored}).f1


def matches_f1(entities: Mapping[str, str]) -> float:
    """Of all pairs inside entities, against the published matches of Amazon's and Google's products."""
    with (DATASETS / "amazon_google" / "matches.csv").open() as file:
        matches = [(row["left"], row["right"]) for row in csv.DictReader(file)]
    live = [(left, right) for left, right in matches if left in entities and right in entities]
    predicted = sum(comb(size, 2) for size in Counter(entities.values()).values())
    return 2 * sum(entities[left] == entities[right] for left, right in live) / (predicted + len(live))


def shuffled(items: Iterable[Operation], seed: int) -> list[Operation]:
    items = list(items)
    random.Random(seed).shuffle(items)
    return items
