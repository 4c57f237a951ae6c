"""The topics of an app: their names and settings, and making sure of them."""

import logging
import re
import time
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Literal, NamedTuple

from stream_er.config.kafka import KafkaConfig
from stream_er.errors import ConfigError
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.transport import ENVELOPE_BYTES
from stream_er.kafka.errors import BrokerError, UnavailableError

Role = Literal[
    "mentions", "routed", "changes", "entities", "assignments", "dead-letters", "changelog", "places", "models"
]

OUTPUTS: tuple[Role, ...] = ("changes", "entities", "assignments", "dead-letters", "changelog")
COMPACTED: tuple[Role, ...] = ("entities", "assignments", "changelog", "places", "models")
WEEK_MS = 7 * 24 * 3600 * 1000

_BY_SHARD = ("routed", "changes", "changelog")
_COMPACTION = {"cleanup.policy": "compact", "max.compaction.lag.ms": str(WEEK_MS), "delete.retention.ms": str(WEEK_MS)}
_KAFKA_MESSAGE_BYTES = 1 << 20
_KAFKA_TOMBSTONE_MS = 24 * 3600 * 1000
_log = logging.getLogger(__name__)


class Layout(NamedTuple):
    """A topic as the broker has it."""

    name: str
    id: str
    partitions: int
    limit: int
    """The most bytes of a key and a value together."""
    tombstone_seconds: float


def topic_name(config: KafkaConfig, role: Role) -> str:
    return f"{config.app}.{role}"


def ensure_topic(cluster: Cluster, role: Role) -> Layout:
    """Creates the topic if it is missing, and checks that it can do its job."""
    config = cluster.config
    name = topic_name(config, role)
    partitions = {"mentions": config.input_partitions, "dead-letters": 1, "places": 1, "models": 1}.get(
        role, config.shards
    )
    compacted = role in COMPACTED
    settings = {"max.message.bytes": str(config.max_message_bytes)} | (_COMPACTION if compacted else {})
    if name not in cluster.topics([name]):
        _create_topic(cluster, name, partitions, settings)
    elif role != "mentions":
        _adopt_if_empty(cluster, name, partitions if role in _BY_SHARD else 1, settings)

    topic, found = cluster.topics([name]).get(name), {key: value for key, (value, _) in cluster.settings(name).items()}
    if topic is None:
        raise UnavailableError(f"the topic {name} has not reached every broker yet")
    if role in _BY_SHARD and topic.partitions != config.shards:
        raise ConfigError(
            f"the topic {name} has {topic.partitions} partitions, and kafka.shards is {config.shards}. It needs one "
            "for each shard, and an app keeps its number of shards: correct the setting, or use a new app name."
        )
    if compacted and found.get("cleanup.policy", "compact") != "compact":
        raise BrokerError(
            f'the topic {name} has cleanup.policy={found["cleanup.policy"]}, so it loses rows. Set it to "compact".'
        )
    limit = min(int(found.get("max.message.bytes", _KAFKA_MESSAGE_BYTES)), config.max_message_bytes) - ENVELOPE_BYTES
    if limit < ENVELOPE_BYTES:
        raise BrokerError(f"the topic {name} takes only very small messages. Raise its max.message.bytes.")
    return Layout(
        name, topic.id, topic.partitions, limit, int(found.get("delete.retention.ms", _KAFKA_TOMBSTONE_MS)) / 1000
    )


def ensure_inputs(cluster: Cluster, names: Collection[str]) -> None:
    """The mentions topic, and the topics of the configured sources."""
    config = cluster.config
    own = {topic_name(config, role) for role in (*OUTPUTS, "routed", "places", "models")}
    for name in names:
        if name in own or not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", name):
            raise ConfigError(
                f'"{name}" cannot be the topic of a source: it is no topic name, or one that the app writes.'
            )
    ensure_topic(cluster, "mentions")
    for name in set(names) - cluster.topics(names).keys():
        _create_topic(cluster, name, config.input_partitions, {})


def _create_topic(cluster: Cluster, name: str, partitions: int, settings: dict[str, str]) -> None:
    refusal = cluster.create(name, partitions, settings)
    if refusal and refusal.startswith(("PolicyViolation", "InvalidConfig")):
        # Hosted clusters cap some settings, and do not say which in a form that can be relied on.
        vital = {key: value for key, value in settings.items() if key == "cleanup.policy"}
        if not cluster.create(name, partitions, vital, dry_run=True):
            taken = _taken(name, settings, lambda trial: not cluster.create(name, partitions, trial, dry_run=True))
            refusal = cluster.create(name, partitions, vital | taken)
    if refusal:
        wanted = "".join(f", {key}={value}" for key, value in settings.items())
        raise BrokerError(
            f"the topic {name} is missing, and cannot be created ({refusal}).\n"
            f"Have it created with partitions={partitions}{wanted}."
        )


def _adopt_if_empty(cluster: Cluster, name: str, partitions: int, settings: dict[str, str]) -> None:
    """A consumer that came first may have made the broker create the topic, with the broker's defaults."""
    found, existing = cluster.settings(name), cluster.partitions([name])
    is_default = found and not any(found[key][1] for key in settings if key in found)
    if not is_default or any(cluster.ends(existing).values()):
        return
    if len(existing) < partitions:
        cluster.grow(name, partitions)
    taken = settings if cluster.alter(name, settings) else _taken(name, settings, partial(cluster.alter, name))
    for _ in range(20):  # the brokers learn of it a moment later
        found = cluster.settings(name)
        if (
            all(found[key][0] == taken[key] for key in taken.keys() & found)
            and len(cluster.partitions([name])) >= partitions
        ):
            return
        time.sleep(0.05)


def _taken(name: str, wanted: Mapping[str, str], takes: Callable[[dict[str, str]], bool]) -> dict[str, str]:
    """As many of the settings as the cluster takes, tried one by one. The size of a message is halved until it fits."""
    taken: dict[str, str] = {}
    for key, value in sorted(wanted.items()):
        halves = (int(value) >> shift for shift in range(1, 7)) if key == "max.message.bytes" else ()
        offers = [value, *(str(size) for size in halves if size > _KAFKA_MESSAGE_BYTES)]
        if offer := next((offer for offer in offers if takes(taken | {key: offer})), None):
            taken[key] = offer
        if offer != value:
            _log.warning("the cluster refuses %s=%s for %s, which gets %s.", key, value, name, offer or "its default")
    return taken
