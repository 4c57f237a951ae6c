"""`stream-er worker`: resolves the mentions that arrive on Kafka."""

import argparse
import gc
from typing import Any

from stream_er.cli.brokers import (
    add_broker_arguments,
    add_config_argument,
    add_service_arguments,
    kafka_config,
    stop_on_signals,
)
from stream_er.cli.progress import progress_bar
from stream_er.cli.serving import add_http_arguments, add_log_arguments, serving, start_logs
from stream_er.kafka.worker.process import Worker
from stream_er.monitoring.metrics import Metrics


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser, "the configuration (default: the app's own)")
    add_broker_arguments(parser, required=True)
    add_service_arguments(parser)
    add_http_arguments(parser)
    add_log_arguments(parser)


def run(args: argparse.Namespace) -> int:
    start_logs(args)
    metrics, bars = Metrics(), dict[int, Any]()

    def show_restore(shard: int, done: int, total: int) -> None:
        if shard not in bars:
            bars[shard] = progress_bar(f"restoring shard {shard}", "rows")
        bars[shard].total = total
        bars[shard].update(done - bars[shard].n)
        if done >= total:
            bars.pop(shard).close()

    # The caches hold millions of objects and no cycles, and a full collection of them would stall a batch.
    gc.set_threshold(50_000, 20, 100)
    config = kafka_config(args)
    worker = Worker(
        config, args.brokers, args.state, metrics, configured=bool(args.config), accept_loss=args.accept_loss
    )
    stop_on_signals(worker.stopping)
    with serving(args, worker, metrics) as url:
        worker.run(url, args.broker_wait, show_restore)
    return 0
