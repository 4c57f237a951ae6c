"""`stream-er init`: a configuration and a trained model from a sample."""

import argparse
from pathlib import Path
from typing import get_args

from stream_er.cli.flags.input_files import add_input_arguments, input_config
from stream_er.cli.flags.output_files import check_config_output
from stream_er.cli.flags.run_settings import training_options
from stream_er.cli.flags.training import add_training_arguments, read_heads, say_safely
from stream_er.cli.notices import notices_once
from stream_er.cli.verdicts import next_steps, tell_verdict, try_settings
from stream_er.config import Config
from stream_er.config.solver import SolverName
from stream_er.embedded.input.feeds import is_live
from stream_er.embedded.input.inputs import Inputs
from stream_er.embedded.input.source_mappings import Heads
from stream_er.embedded.options import with_options
from stream_er.embedded.preparation import sample_of, train_on_sample, with_mappings
from stream_er.embedded.progress import say
from stream_er.errors import InputError
from stream_er.learning.config_file import write_config
from stream_er.learning.supervised.supervision import labelled_ids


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
    options, inputs = training_options(args), Inputs(args.samples, is_live=is_live(args.samples))
    with notices_once():
        config = with_options(Config(input=input_config(args, Config().input)), options)

        def heads_by(config: Config) -> Heads:
            return read_heads(args.samples, config.input, args.rejects, labelled_ids(options.labels))

        config, heads = with_mappings(config, inputs, heads_by, options, say_safely)
    config, model, _, _ = train_on_sample(sample := sample_of(heads), config, options, say_safely)
    if model is None and not config.relational.types:
        raise InputError(f"no column of {args.samples[0]} can be compared. Name some with --fields.")
    written = write_config(output, config, model)
    say(f"Wrote {written}.")
    quality, teachable = try_settings(sample, config, model)
    resolve = ["stream-er", "resolve", *args.samples, "--config", str(output), "--output", "clusters.csv"]
    tell_verdict(quality, next_steps(quality, teachable, None, resolve))
    return 0
