"""Questions to the cluster about topics, offsets and groups."""

import logging
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from threading import Event, Lock
from typing import Any, NamedTuple, Self, TypeVar

from kafka import KafkaAdminClient, OffsetAndMetadata, TopicPartition
from kafka import errors as kafka_errors
from kafka.admin import ConfigResource, MemberToRemove, OffsetSpec

from stream_er.kafka.client.connection import Connection
from stream_er.kafka.client.refusals import broker_error, explained
from stream_er.kafka.client.transport import Partition
from stream_er.kafka.errors import UnavailableError

T = TypeVar("T")

_FIRST_ATTEMPT_SECONDS, _LONGEST_ATTEMPT_SECONDS = 3.0, 12.0
"""Attempts to connect get longer, as on a busy machine TLS and a login can outlast a short one every time."""
_QUIET_SECONDS = 2
"""A new broker takes a moment to set up its coordinators."""
_log = logging.getLogger(__name__)


class Topic(NamedTuple):
    id: str
    """Another one after the topic is deleted and created again. Empty before Kafka 2.8."""
    partitions: int
    replicas: int
    """Of the partition that has the fewest."""


class Member(NamedTuple):
    id: str
    client_id: str
    partitions: frozenset[int]


class Cluster:
    """Any thread may ask."""

    def __init__(self, connection: Connection, patience: float = 10) -> None:
        self.connection = connection
        self.config = connection.config
        self._lock = Lock()
        self._patience = _FIRST_ATTEMPT_SECONDS
        self._admin = self._connect(patience)

    def topics(self, names: Collection[str]) -> dict[str, Topic]:
        """Those that exist."""
        found = {}
        with self._asking("look up topics") as admin:
            described = admin.describe_topics(list(names))
        for topic in described:
            error = kafka_errors.for_code(topic["error_code"])
            if error is kafka_errors.NoError:
                replicas = [len(partition["replica_nodes"]) for partition in topic["partitions"]]
                found[topic["name"]] = Topic(str(topic.get("topic_id") or ""), len(replicas), min(replicas, default=0))
            elif error is not kafka_errors.UnknownTopicOrPartitionError:
                raise broker_error(f"look up the topic {topic['name']}", error.__name__)
        return found

    def partitions(self, names: Collection[str]) -> list[Partition]:
        return [(name, number) for name, topic in self.topics(names).items() for number in range(topic.partitions)]

    def create(self, name: str, partitions: int, settings: Mapping[str, str], *, dry_run: bool = False) -> str | None:
        """None if the topic exists afterwards, or would, or else the broker's reason."""
        replicas = self.config.replication_factor or -1
        request = {name: {"num_partitions": partitions, "replication_factor": replicas, "configs": settings}}
        with self._asking(f"create the topic {name}") as admin:
            (outcome,) = admin.create_topics(request, validate_only=dry_run, raise_errors=False)["topics"]
            error = kafka_errors.for_code(outcome["error_code"])
            if error not in (kafka_errors.NoError, kafka_errors.TopicAlreadyExistsError):
                if issubclass(error, kafka_errors.RetriableError):
                    raise error(outcome["error_message"])
                return f"{error.__name__}: {outcome['error_message']}"
            if not dry_run:
                admin.wait_for_topics([name], 30_000)
        return None

    def grow(self, name: str, partitions: int) -> None:
        """If the broker allows it."""
        with self._asking(f"add partitions to {name}") as admin, suppress(kafka_errors.BrokerResponseError):
            admin.create_partitions({name: partitions})

    def alter(self, name: str, settings: Mapping[str, str]) -> bool:
        """Whether the broker took them. It takes all or none."""
        with self._asking(f"change the topic {name}") as admin, suppress(kafka_errors.BrokerResponseError, ValueError):
            outcome = admin.alter_configs([ConfigResource("topic", name, dict(settings))], raise_on_unknown=False)
            return bool(outcome["topic"][name] == "OK")
        return False

    def settings(self, name: str) -> dict[str, tuple[str, bool]]:
        """Each setting's value, and whether it was set for this topic. Empty if this user may not see them."""
        with self._asking(f"read the settings of {name}") as admin:
            found = admin.describe_configs([ConfigResource("topic", name)], config_filter="all")
        entries = found.get("topic", {}).get(name, {})
        return {key: (e["value"], e["config_source"] == "DYNAMIC_TOPIC_CONFIG") for key, e in entries.items()}

    def starts(self, partitions: Iterable[Partition]) -> dict[Partition, int]:
        return self._offsets(partitions, OffsetSpec.EARLIEST, "read_uncommitted")

    def ends(self, partitions: Iterable[Partition], *, committed: bool = False) -> dict[Partition, int]:
        """With `committed`, a partition ends where its first open transaction begins."""
        return self._offsets(partitions, OffsetSpec.LATEST, "read_committed" if committed else "read_uncommitted")

    def group_offsets(self, group: str) -> dict[Partition, int]:
        with self._asking(f"read the offsets of the group {group}") as admin:
            found = admin.list_group_offsets(group)[group]
        return {(p.topic, p.partition): mark.offset for p, mark in found.items() if mark.offset >= 0}

    def set_group_offsets(self, group: str, offsets: Mapping[Partition, int]) -> None:
        marks = {TopicPartition(*partition): OffsetAndMetadata(offset, "", -1) for partition, offset in offsets.items()}
        with self._asking(f"store the offsets of the group {group}") as admin:
            for error in admin.alter_group_offsets(group, marks).values():
                if error is not kafka_errors.NoError:
                    raise error()

    def members(self, group: str) -> list[Member]:
        """While the group is rebalancing, none has partitions."""
        with self._asking(f"look up the group {group}") as admin:
            found = admin.describe_groups([group])[group]
            if found["error"] and "GroupIdNotFound" not in found["error"]:
                raise broker_error(f"look up the group {group}", found["error"])
        members = []
        for member in found["members"]:
            topics = (member["member_assignment"] or {}).get("assigned_partitions", ())
            partitions = frozenset(number for topic in topics for number in topic["partitions"])
            members.append(Member(member["member_id"], member["client_id"], partitions))
        return members

    def evict(self, group: str, member: Member) -> None:
        with self._asking(f"remove a member of the group {group}") as admin:
            admin.remove_group_members(group, [MemberToRemove(member.id)])

    def close(self) -> None:
        if self._lock.acquire(timeout=1):  # or else a thread is stuck on the brokers, and the process is ending
            self._disconnect()
            self._lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self, patience: float) -> Any:
        return self.connection.open(KafkaAdminClient, patience, request_timeout_ms=15_000)

    def _reconnect(self) -> Any:
        patience, self._patience = self._patience, min(2 * self._patience, _LONGEST_ATTEMPT_SECONDS)
        admin = self._connect(patience)
        self._patience = _FIRST_ATTEMPT_SECONDS
        return admin

    def _disconnect(self) -> None:
        if self._admin:
            self._admin.close()
            self._admin = None

    @contextmanager
    def _asking(self, doing: str) -> Iterator[Any]:
        """A failure ends the connection, as kafka-python would keep asking a coordinator that has moved."""
        with self._lock:
            self._admin = self._admin or self._reconnect()
            try:
                with explained(doing):
                    yield self._admin
            except UnavailableError:
                self._disconnect()
                raise

    def _offsets(self, partitions: Iterable[Partition], which: OffsetSpec, isolation: str) -> dict[Partition, int]:
        with self._asking("look up offsets") as admin:
            found = admin.list_partition_offsets({TopicPartition(*p): which for p in partitions}, isolation)
        return {(partition.topic, partition.partition): mark.offset for partition, mark in found.items()}


def prepared_cluster(
    connection: Connection, patience: float, stopping: Event, prepare: Callable[[Cluster], T]
) -> tuple[Cluster, T] | None:
    """Connects and calls `prepare`, trying for `patience` seconds. None if `stopping` is set meanwhile."""
    began, warned, attempt = time.monotonic(), False, _FIRST_ATTEMPT_SECONDS
    while not stopping.is_set():
        try:
            with ExitStack() as stack:
                cluster = stack.enter_context(Cluster(connection, attempt))
                prepared = prepare(cluster)
                stack.pop_all()
                return cluster, prepared
        except UnavailableError as error:
            if time.monotonic() > began + patience:
                raise
            if not warned and time.monotonic() > began + _QUIET_SECONDS:
                _log.warning("%s; trying for %g s", str(error).partition("\n")[0].rstrip("."), patience)
                warned = True
            attempt = min(2 * attempt, _LONGEST_ATTEMPT_SECONDS, max(attempt, began + patience - time.monotonic()))
            stopping.wait(0.3)
    return None
