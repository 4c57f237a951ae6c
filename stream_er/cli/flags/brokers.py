"""The flags and the signals that the Kafka commands share."""

import argparse
import logging
import os
import signal
from pathlib import Path
from threading import Event
from typing import Any

from msgspec.structs import replace

from stream_er.config import Config
from stream_er.config.loader import apply_environment, load_config
from stream_er.errors import ConfigError


def add_broker_arguments(parser: argparse.ArgumentParser, required: bool) -> None:
    """Where brokers are optional they change what the command does, so only the flag can name them."""
    default = from_environment("BROKERS", required=True) if required else {}
    parser.add_argument("--brokers", metavar="HOST:PORT", help="Kafka's address; commas between several", **default)
    parser.add_argument("--app", metavar="NAME", help="the prefix of the topics (default: kafka.app, or stream-er)")


def add_config_argument(parser: argparse.ArgumentParser, summary: str, required: bool = False) -> None:
    parser.add_argument("--config", type=Path, metavar="F", help=summary, **from_environment("CONFIG", required))


def add_service_arguments(parser: argparse.ArgumentParser) -> None:
    """Of the commands that run until they are stopped."""
    flag = parser.add_argument
    flag("--state", type=Path, metavar="DIR", help="a folder of this process's own", **from_environment("STATE", True))
    flag("--broker-wait", type=positive, default=30, metavar="SECONDS", help="at the start (default: 30; inf: forever)")
    flag("--accept-loss", action="store_true", help="go on although input has expired or a topic was re-created")


def from_environment(name: str, required: bool) -> dict[str, Any]:
    default = os.environ.get(f"STREAM_ER_{name}") or None
    return {"default": default, "required": required and default is None}


def positive(text: str) -> float:
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above zero")


def kafka_config(args: argparse.Namespace, config: Config | None = None) -> Config:
    """The configuration with --app. By default that of --config, or else of the environment."""
    # The clients retry by themselves, and what they cannot mend reaches the user as our own error.
    logging.getLogger("kafka").propagate = False
    if config is None:
        config = load_config(args.config) if getattr(args, "config", None) else apply_environment(Config(), os.environ)
    try:
        return config if args.app is None else replace(config, kafka=replace(config.kafka, app=args.app))
    except ValueError as error:
        raise ConfigError(f"{error}.") from None


def stop_on_signals(stopping: Event) -> None:
    """The first SIGTERM or SIGINT asks; a second one ends the process at once."""

    def ask(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        stopping.set()

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, ask)
