"""`stream-er route`: forwards operations to their shards."""

import argparse
import logging
import os
import sys
from threading import Event

from stream_er.cli.brokers import (
    add_broker_arguments,
    add_config_argument,
    add_service_arguments,
    kafka_config,
    stop_on_signals,
)
from stream_er.cli.serving import add_log_arguments, start_logs
from stream_er.errors import StreamErError

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser, "the workers' configuration", required=True)
    add_broker_arguments(parser, required=True)
    add_service_arguments(parser)
    add_log_arguments(parser)


def run(args: argparse.Namespace) -> int:
    start_logs(args)
    config, stopping = kafka_config(args), Event()
    stop_on_signals(stopping)
    if args.log_level != "debug":
        # Faust's own lines quote messages, and what it cannot mend reaches the user as our own.
        for name in ("faust", "aiokafka", "mode", "stream_er.kafka.faust_parts"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
    from stream_er.kafka.router import InterruptedRouterError, route

    code = 0
    try:
        route(config, args.brokers, args.state, stopping, args.broker_wait, args.accept_loss)
    except InterruptedRouterError as error:
        if not stopping.is_set():
            _log.warning("%s; starting again", error)
            words = [word for word in sys.orig_argv[1:] if word != "--accept-loss"]
            os.execv(sys.executable, [sys.executable, *words, "--broker-wait=inf"])
    except StreamErError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        code = 1
    os._exit(code)  # Faust leaves threads and tasks behind that hold up a regular exit
