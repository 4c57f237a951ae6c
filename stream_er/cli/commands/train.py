"""`stream-er train`: a new model for a configuration, from a sample, labels and a state's judgements."""

import argparse
import shlex
from pathlib import Path

from msgspec.structs import replace

from stream_er.cli.flags.input_files import add_input_arguments, column_names, input_config
from stream_er.cli.flags.output_files import check_config_output
from stream_er.cli.flags.states import open_to_read
from stream_er.cli.flags.training import SAMPLE_ROWS, add_labels_argument, describe_relations, read_sample, tell
from stream_er.cli.verdicts import next_steps, tell_verdict, try_settings
from stream_er.config import Config
from stream_er.config.loader import load_config
from stream_er.embedded.progress import counted, say
from stream_er.errors import ConfigError, InputError
from stream_er.formats.files.labels import LabelledPair, Labels, read_labels
from stream_er.kafka.changelog.row_messages import BROKERS, app_of
from stream_er.learning.config_file import write_config
from stream_er.learning.supervised.supervision import labelled_ids
from stream_er.learning.trainer import with_fields
from stream_er.matching.trained_model import Model
from stream_er.model import Mention
from stream_er.settings import RELATIONAL_SOLVERS
from stream_er.training import train
from stream_er.view import View


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("samples", nargs="*", metavar="SAMPLE", help="records to train on (default: the state's mentions)")
    flag(
        "--config", type=Path, metavar="F", help="its fields are kept and its model is replaced (default: the state's)"
    )
    flag("--state", type=Path, metavar="DIR", help="learn from this state's judgements too")
    flag("--output", type=Path, metavar="FILE", help="write a new configuration here, and the model beside it")
    flag("--add-fields", type=column_names, metavar="A,B", help="compare these columns too; needs --output")
    add_labels_argument(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if not (args.state or (args.config and args.samples)):
        raise InputError("name a configuration and a sample (stream-er train --config F SAMPLE), or a --state.")
    if args.add_fields and not args.output:
        raise InputError("--add-fields changes the configuration. Give --output, to write a new one.")
    if args.output:
        check_config_output(args.output, [*args.samples, args.labels])
    config = load_config(args.config) if args.config else None
    labels = read_labels(args.labels) if args.labels else Labels({}, [])
    stored: list[Mention] = []
    app = brokers = None
    if args.state:
        with open_to_read(args.state) as resolver:
            config, app = config or resolver.config, app_of(resolver.store)
            brokers = resolver.position(BROKERS)
            labels, stored = _from_state(resolver.view(), labels, take_all=not args.samples)
    config = config or Config()
    sample = (
        read_sample(args.samples, input_config(args, config.input), args.rejects, labelled_ids(labels))
        if args.samples
        else []
    )
    sample = list({mention.id: mention for mention in (*sample, *stored)}.values())
    if args.add_fields:
        if config.solver.name in RELATIONAL_SOLVERS:
            raise InputError("for a relational solver, train chooses the fields afresh. Leave out --add-fields.")
        config = with_fields(sample, config, args.add_fields)
    config, model, written = _train_and_write(sample, config, labels, args.output, args.config)
    quality, teachable = try_settings(sample, config, model)
    say(f"Wrote {written}.")
    file = f"--config={args.output or args.config}"
    if not args.state:
        say(f"A state that was built with another model moves to this one with stream-er rescore and {file}.")
        steps = next_steps(quality, teachable, None, ["stream-er", "resolve", file, *args.samples])
    elif app:
        steps = _for_a_kafka_app(args, app, brokers, file)
    else:
        steps = next_steps(quality, teachable, args.state, ["stream-er", "rescore", f"--state={args.state}", file])
    tell_verdict(quality, steps)
    return 0


def _for_a_kafka_app(args: argparse.Namespace, app: str, brokers: str | None, file: str) -> str:
    command = shlex.join(["stream-er", "rescore", f"--state={args.state}", file, f"--app={app}"])
    if brokers:
        return f"Next, with the workers running or not: {command} {shlex.quote(f'--brokers={brokers}')}"
    return f"Next, with the workers running or not, give their --brokers to: {command}"


def _train_and_write(
    sample: list[Mention], config: Config, labels: Labels, output: Path | None, source: Path | None
) -> tuple[Config, Model | None, str]:
    """Also says which files it wrote. The user's own configuration file is never rewritten."""
    if not output and (not source or not config.matching.model or config.solver.name in RELATIONAL_SOLVERS):
        raise ConfigError("there is no model file to replace. Give --output, to write a new configuration.")
    if output and config.solver.name in RELATIONAL_SOLVERS:
        afresh = replace(config, relational=replace(config.relational, types=()))
        config = describe_relations(sample, afresh, None, any(labels))
        return config, None, write_config(output, config, None)
    say(f"Training on {counted(len(sample), 'mention')}.")
    trained = train(sample, config, labels=labels)
    tell(trained)
    if trained.model is None:
        raise InputError("there is nothing to train on. Give a sample with the configured fields.")
    if output:
        return trained.config, trained.model, write_config(output, trained.config, trained.model)
    trained.model.save(str(config.matching.model))
    return trained.config, trained.model, str(config.matching.model)


def _from_state(view: View, labels: Labels, take_all: bool) -> tuple[Labels, list[Mention]]:
    """The labels with the judgements added, and the mentions that either names, after the first rows if `take_all`."""
    judged = [LabelledPair(*judgement) for judgement in view.judgements()]
    labels = Labels(labels.entities, labels.pairs + [pair for pair in judged if all(map(view.has_mention, pair[:2]))])
    named = [
        view.mention(mention) for mention in sorted(labelled_ids(labels))[:SAMPLE_ROWS] if view.has_mention(mention)
    ]
    first = list(view.mentions(limit=SAMPLE_ROWS)) if take_all else []
    return labels, first + named
