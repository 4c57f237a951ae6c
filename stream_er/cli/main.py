"""The `stream-er` command. Only the chosen command's module is imported, so that `--help` answers at once.

Each module in `stream_er.cli.commands` has `add_arguments(parser)` and `run(args) -> exit code`.
"""

import argparse
import importlib
import os
import sys
import time
from collections.abc import Sequence

from stream_er.errors import StreamErError

COMMANDS = {
    "resolve": "resolve files or scored pairs, with no broker",
    "init": "write a configuration and a trained model from a sample",
    "train": "train a model for a configuration",
    "teach": "mend the model by answering a few questions, or measure the precision",
    "report": "write an overview of a state as one HTML file",
    "evaluate": "score clusters against the truth",
    "export": "write the entities of a state",
    "verify": "check a state and its solver; this says nothing of accuracy",
    "explain": "say why mentions are together or apart",
    "search": "find the entities that match a record",
    "link": "judge two mentions to be the same",
    "unlink": "judge two mentions to be different, or withdraw a judgement",
    "rescore": "move a state to a new model or configuration",
    "backup": "copy a state as a RocksDB checkpoint",
    "restore": "make a state folder from a backup",
    "compact": "rewrite a state's files, without what was deleted",
    "worker": "resolve the mentions that arrive on Kafka",
    "model": "show the model of a running app, accept a proposed one, or go back",
    "send": "send a file to the input topic",
    "watch": "print the changes that a worker publishes",
    "route": "forward operations to their shards",
    "dead-letters": "list refused messages, or send them again",
    "serve": "serve the HTTP API and the review page for a state",
}


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="stream-er", description="Streaming incremental entity resolution.")
    # Before the imports, which count towards --time-limit.
    parser.set_defaults(started=time.monotonic(), command_line=["stream-er", *arguments])
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if arguments[:1] == [name]:
            module = importlib.import_module(f"stream_er.cli.commands.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(arguments)
    try:
        return int(args.run(args))
    except BrokenPipeError:
        # The reader has gone, as after `| head`; without this, Python complains again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (StreamErError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
