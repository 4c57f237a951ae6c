"""`stream-er worker`: resolves the mentions that arrive on Kafka."""

import argparse
import gc
from functools import partial
from typing import Any

from msgspec.structs import replace

from stream_er.cli.flags.brokers import (
    add_broker_arguments,
    add_config_argument,
    add_service_arguments,
    kafka_config,
    stop_on_signals,
)
from stream_er.cli.flags.service import (
    add_http_arguments,
    add_learning_arguments,
    add_log_arguments,
    serving,
    start_logs,
)
from stream_er.config import Config
from stream_er.config.input import SourceConfig
from stream_er.embedded.progress import progress_bar
from stream_er.errors import ConfigError
from stream_er.kafka.worker.process import Worker
from stream_er.live.learner import Policy
from stream_er.monitoring.metrics import Metrics


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser, "the configuration (default: the app's own)")
    add_broker_arguments(parser, required=True)
    add_service_arguments(parser)
    flag = parser.add_argument
    flag("--topic", action="append", default=[], metavar="T", help="read this topic too; may be repeated")
    flag(
        "--id-column",
        action="append",
        default=[],
        metavar="C",
        help="the field of ids: one for all, or one for each topic",
    )
    flag(
        "--id-prefix",
        action="append",
        default=[],
        metavar="P",
        help="put before ids, which may collide: one for each topic",
    )
    add_learning_arguments(parser)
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
    with_flags = partial(_with_topics, args)
    with_flags(config)  # so that flags which do not fit are refused before the group is joined
    worker = Worker(
        config,
        args.brokers,
        args.state,
        metrics,
        configured=bool(args.config),
        accept_loss=args.accept_loss,
        policy=Policy(args.learn, args.most_changed),
        with_flags=with_flags,
    )
    stop_on_signals(worker.stopping)
    with serving(args, worker, metrics) as url:
        worker.run(url, args.broker_wait, show_restore)
    return 0


def _with_topics(args: argparse.Namespace, config: Config) -> Config:
    """Topics that the configuration has stay, and so does what it says of them beside these flags."""
    topics, columns, prefixes = args.topic, args.id_column, args.id_prefix
    if len(columns) not in (0, 1, len(topics)) or len(prefixes) not in (0, len(topics)):
        raise ConfigError("give --id-column once or once for each --topic, and --id-prefix once for each --topic.")
    if not (topics or columns):
        return config
    if config.kafka.shards > 1:
        raise ConfigError(
            "with shards, the routers read the topics. Name those in [[input.sources]] of their --config."
        )
    sources: dict[object, SourceConfig] = {source.topic or source: source for source in config.input.sources}
    for place, topic in enumerate(topics):
        source = sources.get(topic) or SourceConfig(topic=topic)
        source = replace(source, id_column=columns[place % len(columns)]) if columns else source
        sources[topic] = replace(source, id_prefix=prefixes[place]) if prefixes else source
    reading = replace(config.input, sources=tuple(sources.values()))
    return replace(config, input=reading if topics else replace(reading, id_column=columns[0]))
