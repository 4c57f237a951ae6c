"""Moves a Kafka app to a new model or configuration, one shard after another."""

import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from stream_er.config import Config
from stream_er.engine.pending import Pending
from stream_er.kafka.changelog.follower import Follower
from stream_er.kafka.changelog.replica import Replica
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.connection import Connection
from stream_er.kafka.errors import BrokerError, RebuildNeededError
from stream_er.kafka.folders import claimed, shard_folder
from stream_er.kafka.topics import ensure_topic, topic_name
from stream_er.kafka.worker.takeover import taken_over
from stream_er.live.backend import OpenShards
from stream_er.resolver import Resolver

Rescore = Callable[[Resolver, Callable[[Pending], None] | None], None]


def has_workers(config: Config, brokers: str) -> bool:
    """A worker that was killed stays in the group until its session ends, so that long is waited."""
    deadline = time.monotonic() + config.kafka.session_seconds + 2
    with Cluster(Connection(brokers, config.kafka)) as cluster:
        while cluster.members(config.kafka.app):
            if time.monotonic() > deadline:
                return True
            time.sleep(0.5)
    return False


def rescore_app(config: Config, brokers: str, state: Path, dry_run: bool, run: Rescore) -> None:
    """Calls `run` with each shard, and what publishes and commits a batch. A dry run has None, and fences nobody."""
    kafka = config.kafka
    with claimed(state, kafka), Cluster(Connection(brokers, kafka)) as cluster:
        if not cluster.topics([topic_name(kafka, "changelog")]):
            raise BrokerError(f'{brokers} has no app "{kafka.app}": no worker has run there. Check --app.')
        if not dry_run and cluster.members(kafka.app):
            raise BrokerError(f'a worker of the app "{kafka.app}" has just started. Run this command again.')
        for shard in range(kafka.shards):
            folder = shard_folder(state, kafka, shard)
            with closing(Replica(folder, shard, kafka, config.memory_mb, OpenShards())) as replica:
                try:
                    _rescore_shard(cluster, replica, dry_run, run)
                    continue
                except RebuildNeededError as error:
                    replica.reset(str(error))
                _rescore_shard(cluster, replica, dry_run, run)


def _rescore_shard(cluster: Cluster, replica: Replica, dry_run: bool, run: Rescore) -> None:
    if dry_run:
        with closing(Follower(cluster, ensure_topic(cluster, "changelog"), replica, False)) as follower:
            follower.catch_up(lambda done, total: None, committed=True)
        run(replica.resolver, None)
    else:
        with taken_over(cluster, replica, lambda done, total: None) as publisher:

            def publish(pending: Pending) -> None:
                publisher.publish(pending)
                publisher.receipts.inspect()

            run(replica.resolver, publish)
