"""Opening the state that a command names."""

import argparse
from pathlib import Path

from stream_er.embedded.checks.ownership import check_embedded
from stream_er.errors import StateError
from stream_er.resolver import Resolver
from stream_er.store.database import holds_state


def add_state_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--state", type=Path, required=True, metavar="DIR", help="the state folder")


def open_to_read(path: Path) -> Resolver:
    """Works beside a running writer, and sees what that had committed."""
    return Resolver(path, read_only=True)


def open_to_write(path: Path) -> Resolver:
    if not holds_state(path):
        open_to_read(path).close()  # raises the error that says what is wrong with the folder
    resolver = Resolver(path)
    try:
        check_embedded(resolver)
    except StateError:
        resolver.close()
        raise
    return resolver
