"""The flags of the commands that keep running: where they listen, and how they log."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from stream_er.backend import Backend
from stream_er.monitoring.logs import configure_logs
from stream_er.monitoring.metrics import Metrics


def add_http_arguments(parser: argparse.ArgumentParser, default_port: int | None = None) -> None:
    parser.add_argument("--http-port", type=int, default=default_port, metavar="N")


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--log-level", default="info")


def start_logs(args: argparse.Namespace) -> None:
    configure_logs(args.log_level)


@contextmanager
def serving(args: argparse.Namespace, backend: Backend, metrics: Metrics) -> Iterator[str | None]:
    yield None
