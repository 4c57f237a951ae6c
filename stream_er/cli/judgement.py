"""What `link` and `unlink` share: one judgement, applied to a state or sent to a Kafka app."""

import argparse
from pathlib import Path

from stream_er.cli.flags.brokers import add_broker_arguments, kafka_config
from stream_er.cli.flags.states import open_to_write
from stream_er.cli.narration import narrate
from stream_er.config import Config
from stream_er.config.loader import load_config
from stream_er.embedded.changes_file import ChangesFile
from stream_er.embedded.progress import counted, say
from stream_er.embedded.run import Run
from stream_er.errors import InputError
from stream_er.model import Forget, Judgement


def add_judgement_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("left", metavar="A", help="a mention's id")
    parser.add_argument("right", metavar="B", help="another mention's id")
    parser.add_argument("--forget", action="store_true", help="withdraw the judgement on this pair instead")
    parser.add_argument("--state", type=Path, metavar="DIR", help="the state folder")
    parser.add_argument("--changes", metavar="FILE", help="add the changes to this file of JSON Lines")
    parser.add_argument("--config", type=Path, metavar="F", help="with --brokers, for its [kafka] table")
    add_broker_arguments(parser, required=False)


def judge(kind: type[Judgement], args: argparse.Namespace) -> int:
    judgement = (Forget if args.forget else kind)(args.left, args.right)
    if args.state:
        _apply(judgement, args)
    elif args.brokers:
        from stream_er.kafka.input.sender import send_operations

        config = kafka_config(args, load_config(args.config) if args.config else Config())
        send_operations(config, args.brokers, [judgement])
        say("Sent. If it contradicts other judgements, it will be among the dead letters.")
    else:
        raise InputError("name a state with --state, or a Kafka app with --brokers.")
    return 0


def _apply(judgement: Judgement, args: argparse.Namespace) -> None:
    with open_to_write(args.state) as resolver, ChangesFile(args.changes, resolver, adding=True) as changes_file:
        view = resolver.view()
        if not isinstance(judgement, Forget):
            # The engine would keep it for a mention still to come, but here an unknown id is a slip of the pen.
            view.number_of(args.left), view.number_of(args.right)
        elif all(other != args.right for _, other, _ in view.judgements(args.left)):
            say("warning: there was no judgement on this pair.")
        run = Run(resolver, changes_file)
        if args.changes != "-":
            run.on_change = lambda change: print(narrate(change))
        run.apply([judgement])
        run.settle()
    say(f"Stored, with {counted(run.tally.changes.total(), 'change')}.")
