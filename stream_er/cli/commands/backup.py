"""`stream-er backup`: a RocksDB checkpoint of a state."""

import argparse
from pathlib import Path

from stream_er.cli.flags.states import add_state_argument
from stream_er.embedded.progress import counted, say
from stream_er.store.backups import back_up


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_state_argument(parser)
    parser.add_argument("--output", type=Path, required=True, metavar="DIR", help="a new or empty folder")


def run(args: argparse.Namespace) -> int:
    counters = back_up(args.state, args.output)
    say(f"Backed up {counted(counters.mentions, 'mention')}, up to seq {counters.last_seq}, to {args.output}.")
    return 0
