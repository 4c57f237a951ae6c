"""`stream-er compact`: rewrites a state's files, so that no deleted value is left in them."""

import argparse
from contextlib import closing

from stream_er.cli.flags.states import add_state_argument
from stream_er.embedded.progress import say
from stream_er.store.database import Store


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_state_argument(parser)


def run(args: argparse.Namespace) -> int:
    with closing(Store(args.state, create=False)) as store:
        store.compact()
        say(f"Compacted {args.state} to {store.size_bytes() / 1e6:,.1f} MB.")
    return 0
