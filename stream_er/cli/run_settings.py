"""Which configuration and model a run uses: the file's, else the state's, else one learnt from the first rows."""

import argparse
import os
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from stream_er.cli.inputs import input_config
from stream_er.cli.progress import say
from stream_er.cli.training import SAMPLE_ROWS, train_on_sample
from stream_er.config import Config
from stream_er.config.input import InputConfig
from stream_er.config.loading import apply_environment
from stream_er.embedded.feeds import Feed, FileRow
from stream_er.errors import ConfigError
from stream_er.formats.columns import fold
from stream_er.matching.model import Model
from stream_er.model import Mention, Nested

_MIN_LIVE_SAMPLE = 200
_ONE_FILE_KEYS = ("format", "encoding", "separator", "header_line", "sheet")


def reading_as_before(config: Config, stored: Config) -> Config:
    """A file with no `[input]` keeps the state's, or the next run would read the same rows under other ids."""
    return replace(config, input=stored.input) if config.input == InputConfig() else config


def with_flags(base: Config, args: argparse.Namespace) -> Config:
    config = apply_environment(base, os.environ)
    matching = config.matching
    if args.unscored is not None:
        try:
            matching = replace(matching, unscored=args.unscored)
        except ValueError as error:
            raise ConfigError(f"{error}.") from None
    if args.duplicate_free and fold(args.duplicate_free) != fold(matching.duplicate_free or ""):
        matching = replace(matching, duplicate_free=args.duplicate_free)
    solver = replace(config.solver, name=args.solver) if args.solver else config.solver
    return replace(config, input=input_config(args, config.input), matching=matching, solver=solver)


def learn_from(feed: Feed, config: Config, args: argparse.Namespace) -> tuple[Config, Model | None]:
    sample = list(_mentions(feed.peek(SAMPLE_ROWS)))
    if not any(mention.fields for mention in sample):
        return config, None
    if not feed.ended and len(sample) < _MIN_LIVE_SAMPLE and not (args.fields or args.labels or args.group_by):
        say("Too few records have come to train on, so they are scored by default rules. --config brings a model.")
        return config, None
    trained, model = train_on_sample(sample, config, args)
    return (replace(trained, solver=replace(trained.solver, name=args.solver)) if args.solver else trained), model


def for_the_state(config: Config, base: InputConfig) -> Config:
    """Without the flags that describe this run's files, as the next run's may be saved differently."""
    return replace(config, input=replace(config.input, **{key: getattr(base, key) for key in _ONE_FILE_KEYS}))


def _mentions(rows: Sequence[FileRow]) -> Iterator[Mention]:
    """The last version of each, since a correction would look like a duplicate."""
    latest: dict[str, Mention] = {}
    for _, row in rows:
        if isinstance(row.operation, Mention):
            latest[row.operation.id] = row.operation
        elif isinstance(row.operation, Nested):
            latest.update({mention.id: mention for mention in (row.operation.parent, *row.operation.members)})
    return iter(latest.values())
