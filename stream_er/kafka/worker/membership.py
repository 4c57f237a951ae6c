"""The consumer group that hands out the shards. It decides who should write; fencing decides who can."""

import hashlib
import logging
import secrets
import socket
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from kafka import ConsumerRebalanceListener, KafkaConsumer
from kafka.coordinator.assignors.sticky.sticky_assignor import StickyPartitionAssignor

from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.connection import subscribe_informed
from stream_er.kafka.client.refusals import explained
from stream_er.kafka.errors import UnavailableError
from stream_er.kafka.topics import topic_name

_REVIEW_SECONDS = 1
_log = logging.getLogger(__name__)


def place_name(state: Path) -> str:
    """Stands for this folder on this machine. A member's client id starts with it."""
    return hashlib.sha256(f"{socket.gethostname()}:{state.resolve()}".encode(errors="replace")).hexdigest()[:16]


def evict_predecessor(cluster: Cluster, group: str, place: str) -> None:
    """This process has the folder's lock, so a member with the same folder is dead. Its session need not run out."""
    for member in cluster.members(group):
        if member.client_id.startswith(place):
            with suppress(UnavailableError):
                cluster.evict(group, member)


class Membership(ConsumerRebalanceListener):
    """The group subscribes to the changelog, which has a partition for each shard, and reads none of it."""

    def __init__(self, cluster: Cluster, state: Path, url: str | None) -> None:
        self.shards: frozenset[int] | None = None
        """None until the group has spoken. A rebalance takes nothing away before its outcome is known."""
        self.other_owners: Mapping[int, str] = {}
        """The URL of the owner of each shard that another worker has."""
        self._cluster, self._group = cluster, cluster.config.app
        # Containers that share the host's name may have folders of one path, so the place alone is not unique.
        self._client_id = f"{place_name(state)}-{secrets.token_hex(4)} {url or ''}".strip()
        self._joining = True
        self._next_review = self._overdue = 0.0
        self._consumer = self._join(place_name(state))

    def poll(self, timeout: float) -> None:
        try:
            with explained(f"join the group {self._group}"):
                self._consumer.poll(timeout * 1000)
        finally:
            # kafka-python repeats a join that ends between two polls, so a join is not interrupted.
            if time.monotonic() > (self._overdue if self._joining else self._next_review):
                self._review()

    def confirms(self, shard: int) -> bool:
        """Asks the broker, since a worker that has been frozen must not fence its successor on old news."""
        members = self._cluster.members(self._group)
        return any(member.client_id == self._client_id and shard in member.partitions for member in members)

    def leave(self) -> None:
        self._consumer.close(autocommit=False, timeout_ms=2000)

    def on_partitions_revoked(self, revoked: Any) -> None:
        """Shards go on through a rebalance, as most stay where they are."""
        self._joining = True

    def on_partitions_assigned(self, assigned: Any) -> None:
        self._consumer.pause(*assigned)
        for partition in assigned:
            self._consumer.seek(partition, 0)  # or else it would look up an offset
        self.shards = frozenset(partition.partition for partition in assigned)
        self._joining, self._next_review = False, 0.0
        self._extend_patience()

    def _join(self, predecessor: str) -> Any:
        config, topic = self._cluster.config, topic_name(self._cluster.config, "changelog")
        evict_predecessor(self._cluster, self._group, predecessor)
        consumer = self._cluster.connection.open(
            KafkaConsumer,
            client_id=self._client_id,
            group_id=self._group,
            enable_auto_commit=False,
            allow_auto_create_topics=False,
            partition_assignment_strategy=(StickyPartitionAssignor,),
            session_timeout_ms=int(config.session_seconds * 1000),
            heartbeat_interval_ms=400,
            max_poll_interval_ms=max(20_000, int(config.session_seconds * 1000)),
        )
        try:
            subscribe_informed(consumer, topic, self)
        except BaseException:
            consumer.close(autocommit=False, timeout_ms=0)
            raise
        self._extend_patience()
        return consumer

    def _review(self) -> None:
        """Compares what this worker believes with the broker's word, and joins afresh if they differ for long."""
        self._next_review = time.monotonic() + _REVIEW_SECONDS
        try:
            members = self._cluster.members(self._group)
        except UnavailableError:
            self._extend_patience()
            raise
        urls = [(m, m.client_id.partition(" ")[2]) for m in members if m.client_id != self._client_id]
        self.other_owners = {shard: url for member, url in urls if url for shard in member.partitions}
        mine = [member.partitions for member in members if member.client_id == self._client_id]
        if mine == [self.shards] and sum(len(member.partitions) for member in members) == self._cluster.config.shards:
            self._extend_patience()
        elif time.monotonic() > self._overdue:
            _log.warning("the group %s has not settled; joining it afresh", self._group)
            stale, self._consumer = self._consumer, self._join(self._client_id)
            stale.close(autocommit=False, timeout_ms=0)

    def _extend_patience(self) -> None:
        self._overdue = time.monotonic() + 2 * self._cluster.config.session_seconds + 3
