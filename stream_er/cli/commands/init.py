"""`stream-er init`: a configuration and a trained model from a sample."""

import argparse
import shlex
from pathlib import Path
from typing import get_args

from stream_er.cli.inputs import add_input_arguments, input_config
from stream_er.cli.outputs import check_config_output
from stream_er.cli.progress import say
from stream_er.cli.training import add_training_arguments, read_sample, train_on_sample
from stream_er.config import Config
from stream_er.config.solver import SolverConfig, SolverName
from stream_er.errors import InputError
from stream_er.formats.labels import read_labels
from stream_er.learning.config_file import write_config
from stream_er.learning.supervision import labelled_ids


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("samples", nargs="+", metavar="SAMPLE", help="records like those to be resolved")
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("config.toml"),
        metavar="FILE",
        help="default: config.toml; the model goes beside it",
    )
    parser.add_argument("--solver", choices=get_args(SolverName), help="default: relational with groups, else auto")
    add_training_arguments(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    output: Path = args.output
    check_config_output(output, [*args.samples, args.labels])
    config = Config(input=input_config(args, Config().input), solver=SolverConfig(name=args.solver or "auto"))
    labelled = labelled_ids(read_labels(args.labels) if args.labels else None)
    config, model = train_on_sample(read_sample(args.samples, config.input, args.rejects, labelled), config, args)
    if model is None and not config.relational.types:
        raise InputError(f"no column of {args.samples[0]} can be compared. Name some with --fields.")
    written = write_config(output, config, model)
    command = shlex.join(["stream-er", "resolve", *args.samples, "--config", str(output), "--output", "clusters.csv"])
    say(f"Wrote {written}. Next: {command}")
    return 0
