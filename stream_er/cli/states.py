"""Opening the state that a command names."""

import argparse
from pathlib import Path

from stream_er.errors import StateError
from stream_er.resolver import Resolver
from stream_er.store.database import holds_state
from stream_er.store.table import KAFKA_PREFIXES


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


def belongs_to_kafka(resolver: Resolver) -> bool:
    return any(next(resolver.store.scan(prefix, prefix), None) for prefix in KAFKA_PREFIXES)


def check_embedded(resolver: Resolver) -> None:
    """A worker's state must never be ahead of its changelog, so nothing else may write to it."""
    if belongs_to_kafka(resolver):
        raise StateError(
            f"the state in {resolver.store.path} belongs to a Kafka app, and only its worker may change it. "
            "Go through the input topic: stream-er send, or --brokers with link, unlink and rescore."
        )
