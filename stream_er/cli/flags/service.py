"""The flags of the commands that keep running: where they listen, and how they log. Each has a variable too."""

import argparse
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, get_args
from urllib.parse import urlsplit

from stream_er.live.backend import Backend
from stream_er.live.learner import Mode, Policy
from stream_er.monitoring.logs import configure_logs
from stream_er.monitoring.metrics import Metrics


def add_http_arguments(parser: argparse.ArgumentParser, default_port: int | None = None, peers: bool = True) -> None:
    """Without a port there is no server. `peers` is for a process that others may have to ask."""
    serves = f"serve the page, the API and /metrics here; 0 picks a free port (default: {default_port or 'none'})"
    add_setting(parser, "--http-port", default_port, type=_port, metavar="N", help=serves)
    listens = "default: 127.0.0.1. On any other, all but health and metrics needs the token in STREAM_ER_TOKEN"
    add_setting(parser, "--http-host", "127.0.0.1", metavar="ADDRESS", help=listens)
    if peers:
        reached = "where other workers reach this one (default: from the address or the host's name, and the port)"
        add_setting(parser, "--http-advertise", None, type=base_url, metavar="URL", help=reached)
    else:
        parser.set_defaults(http_advertise=None)


def add_probe_arguments(parser: argparse.ArgumentParser) -> None:
    """Of a process that has no API."""
    serves = "serve /healthz, /readyz and /metrics here; 0 picks a free port (default: none)"
    add_setting(parser, "--http-port", None, type=_port, metavar="N", help=serves)
    add_setting(parser, "--http-host", "127.0.0.1", metavar="ADDRESS", help="default: 127.0.0.1")


def add_learning_arguments(parser: argparse.ArgumentParser) -> None:
    modes = (
        "switch to a better model, propose it, or train none (default: auto if it began with no model, else propose)"
    )
    add_setting(parser, "--learn", None, type=_one_of(*get_args(Mode)), metavar="|".join(get_args(Mode)), help=modes)
    limit = (
        f"a switch that changes more of a large store's entities waits for a person (default: {Policy.most_changed})"
    )
    add_setting(parser, "--most-changed", Policy.most_changed, type=_share, metavar="SHARE", help=limit)


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    for flag, words in (("--log-level", ("info", "debug", "warning", "error")), ("--log-format", ("text", "json"))):
        add_setting(parser, flag, words[0], type=_one_of(*words), metavar="|".join(words), help=f"default: {words[0]}")
    parser.add_argument(
        "--log-contents",
        action="store_true",
        default=os.environ.get("STREAM_ER_LOG_CONTENTS", "").lower() in ("1", "true", "yes"),
        help="let logs quote records and ids",
    )


def add_setting(parser: argparse.ArgumentParser, flag: str, default: Any, **options: Any) -> None:
    """A flag such as --http-port, which STREAM_ER_HTTP_PORT can stand in for."""
    variable = "STREAM_ER_" + flag.removeprefix("--").replace("-", "_").upper()
    if given := os.environ.get(variable):
        default, options["required"] = given, False
    parser.add_argument(flag, default=default, **options)


def start_logs(args: argparse.Namespace) -> None:
    configure_logs(args.log_level, args.log_format == "json", args.log_contents)


@contextmanager
def serving(args: argparse.Namespace, backend: Backend, metrics: Metrics) -> Iterator[str | None]:
    """Serves HTTP on a background thread, and gives the URL at which other workers reach it."""
    if args.http_port is None:
        yield None
        return
    from stream_er.web.server import running_server

    token = os.environ.get("STREAM_ER_TOKEN", "").strip() or None
    with running_server(backend, metrics, args.http_host, args.http_port, token) as url:
        yield args.http_advertise or url


def _share(text: str) -> float:
    if not 0 <= float(text) <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a share from 0 to 1")
    return float(text)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65_535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def base_url(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise argparse.ArgumentTypeError(f"{text!r} is not a URL such as http://worker-0:8080")
    return text.rstrip("/")


def _one_of(*words: str) -> Callable[[str], str]:
    """Unlike `choices`, this also checks a default that came from the environment."""

    def word(text: str) -> str:
        if text.lower() not in words:
            raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(words)}")
        return text.lower()

    return word
