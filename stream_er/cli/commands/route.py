"""`stream-er route`: forwards operations to their shards."""

import argparse
import logging
import os
import sys
import threading
from asyncio import CancelledError
from contextlib import nullcontext

from stream_er.cli.flags.brokers import (
    add_broker_arguments,
    add_config_argument,
    add_service_arguments,
    kafka_config,
    stop_on_signals,
)
from stream_er.cli.flags.service import add_log_arguments, add_probe_arguments, start_logs
from stream_er.errors import StreamErError
from stream_er.monitoring.router_metrics import RouterMetrics

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser, "the workers' configuration", required=True)
    add_broker_arguments(parser, required=True)
    add_service_arguments(parser)
    add_probe_arguments(parser)
    add_log_arguments(parser)


def run(args: argparse.Namespace) -> int:
    start_logs(args)
    config, metrics, stopping = kafka_config(args), RouterMetrics(), threading.Event()
    stop_on_signals(stopping)
    if args.log_level != "debug":
        # Faust's own lines quote messages, and what it cannot mend reaches the user as our own.
        for name in ("faust", "aiokafka", "mode", "stream_er.kafka.router.faust_hooks"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        threading.excepthook = _thread_failed
    from stream_er.kafka.router.faust_app import InterruptedRouterError, Router
    from stream_er.web.server import running_probes

    code = 0
    try:
        router = Router(config, args.brokers, args.state, metrics, stopping, args.accept_loss)
        probes = running_probes(router.health, metrics.registry, args.http_host, args.http_port)
        with nullcontext() if args.http_port is None else probes:
            router.run(args.broker_wait)
    except InterruptedRouterError as error:
        if not stopping.is_set():
            _log.warning("%s; starting again", error)
            words = [word for word in sys.orig_argv[1:] if word != "--accept-loss"]
            os.execv(sys.executable, [sys.executable, *words, "--broker-wait=inf"])
    except StreamErError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        code = 1
    os._exit(code)  # Faust leaves threads and tasks behind that hold up a regular exit


def _thread_failed(failure: threading.ExceptHookArgs) -> None:
    """Faust's thread ends in a cancellation when it is stopped while the brokers are down."""
    if failure.exc_type is not CancelledError:
        _log.error("A thread failed.", exc_info=failure.exc_value)
