"""`stream-er serve`: the HTTP API and the review page for a state, with no broker."""

import argparse
import logging
import os
import signal
from pathlib import Path

from stream_er.cli.flags.service import (
    add_http_arguments,
    add_learning_arguments,
    add_log_arguments,
    add_setting,
    serving,
    start_logs,
)
from stream_er.config.loader import apply_environment, load_config
from stream_er.embedded.checks.ownership import check_embedded
from stream_er.live.learner import Learner, Policy
from stream_er.monitoring.metrics import Metrics
from stream_er.resolver import Resolver
from stream_er.web.writer import Writer

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_setting(parser, "--state", None, type=Path, required=True, metavar="DIR", help="made if it is missing")
    add_setting(parser, "--config", None, type=Path, metavar="F", help="default: the state's")
    add_http_arguments(parser, default_port=8080, peers=False)
    add_learning_arguments(parser)
    add_log_arguments(parser)


def run(args: argparse.Namespace) -> int:
    start_logs(args)
    config = load_config(args.config) if args.config else None
    with Resolver(args.state, memory_mb=config.memory_mb if config else None) as resolver:
        check_embedded(resolver)
        resolver.configure(config or apply_environment(resolver.config, os.environ))
        metrics = Metrics()
        writer = Writer(resolver, metrics)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: writer.stop())
        learner = Learner(writer, metrics, Policy(args.learn, args.most_changed), args.state, lambda: True)
        with serving(args, writer, metrics), learner.running():
            writer.run()
    log.info("Stopped.")
    return 0
