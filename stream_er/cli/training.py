"""The training flags and the training step that `init` and `resolve` share."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from stream_er.config import Config
from stream_er.matching.model import Model
from stream_er.model import Mention
from stream_er.training import configure

SAMPLE_ROWS = 60_000


def add_training_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--fields", metavar="A,B", help="compare only these columns")
    parser.add_argument("--labels", type=Path, metavar="FILE", help="known entities (id,entity) or labelled pairs")
    parser.add_argument("--group-by", metavar="COLUMN", help="the column that holds a mention's group")
    parser.add_argument("--duplicate-free", metavar="COLUMN", help="names the source, where none lists an entity twice")


def train_on_sample(sample: Sequence[Mention], config: Config, args: argparse.Namespace) -> tuple[Config, Model | None]:
    if args.group_by:
        config = replace(config, input=replace(config.input, group_by=args.group_by))
    if args.duplicate_free:
        config = replace(config, matching=replace(config.matching, duplicate_free=args.duplicate_free))
    trained = configure(sample, config)
    return trained.config, trained.model
