"""The router's work on a batch, outside Faust: checks that no input is missing, routes it, and writes the bundles."""

import logging
import time
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from stream_er.config import Config
from stream_er.config.kafka import KafkaConfig
from stream_er.formats.messages.topic_decoder import RegistryUnavailableError
from stream_er.kafka.changelog.row_messages import Checkpoint, decode_checkpoint, encode_checkpoint
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.libraries import open_reader, open_writer
from stream_er.kafka.client.transport import Message, OutOfRangeError, Partition
from stream_er.kafka.errors import UnavailableError
from stream_er.kafka.input.decoder import Decoders
from stream_er.kafka.input.positions import checked_positions, expired, flattened, recreated, report_loss
from stream_er.kafka.router.lag import GroupLag
from stream_er.kafka.router.routed import encode_routed
from stream_er.kafka.router.shard_choice import Place, Round
from stream_er.kafka.topics import ensure_inputs, ensure_topic, topic_name
from stream_er.model import MentionId
from stream_er.monitoring.router_metrics import RouterMetrics

_log = logging.getLogger(__name__)


def router_group(config: KafkaConfig) -> str:
    return f"{config.app}.router"


class Forwarder:
    def __init__(
        self, cluster: Cluster, config: Config, state: Path, accept_loss: bool, metrics: RouterMetrics
    ) -> None:
        self.group = router_group(config.kafka)
        self._cluster, self._metrics = cluster, metrics
        self._decoders = Decoders(config.input, topic_name(config.kafka, "mentions"))
        self.topics = self._decoders.topics
        ensure_inputs(cluster, self.topics)
        self._routed = ensure_topic(cluster, "routed")
        start = self._checked_start(state / "topics.json", accept_loss)
        self._topic_ids = start.topics
        self._lag = GroupLag(cluster, self.group, self.topics, metrics.progress)
        self._next = flattened(start.offsets, self.topics)
        self._writer = open_writer(cluster.connection, min(self._routed.limit, 512 << 10))

    def forward(
        self, messages: Sequence[Message], stored_place: Callable[[MentionId], Place]
    ) -> Iterator[dict[MentionId, Place]]:
        """Takes rising offsets of one partition. Yields the table's new rows, each time the shards have the rest."""
        partition = (messages[0].topic, messages[0].partition)
        rest = self._without_holes(partition, messages)
        while rest:
            this_round = Round(self._cluster.config, self._decoders, self._routed.limit, stored_place)
            try:
                bundles = this_round.take(rest, self._topic_ids[partition[0]])
            except RegistryUnavailableError as error:
                _log.warning("waiting for the schema registry: %s", error)
                self._metrics.progress.wait_for("the schema registry")
                time.sleep(1)
                continue
            # Every shard gets one, even if empty: it then skips a replay, which the table might route differently.
            for shard, bundle in enumerate(bundles):
                self._writer.send(self._routed.name, shard, [(None, encode_routed(bundle))])
            self._writer.flush()
            self._next[partition] = bundles[0].end
            taken = bisect_left(rest, bundles[0].end, key=lambda message: message.offset)
            self._metrics.routed(taken, (letter.cause for bundle in bundles for _, letter in bundle.letters))
            self._metrics.progress.advance()
            rest = rest[taken:]
            yield this_round.places

    def inspect(self) -> None:
        found = self._cluster.topics(self._topic_ids)
        for name, known in self._topic_ids.items():
            if name not in found or found[name].id != known:
                report_loss(recreated(name), accept_loss=False)
        with suppress(UnavailableError):  # a coordinator that has moved is no reason to start again
            self._metrics.lag(self._lag.measure())

    def _checked_start(self, file: Path, accept_loss: bool) -> Checkpoint:
        offsets: dict[str, dict[int, int]] = {}
        for (topic, number), offset in self._cluster.group_offsets(self.group).items():
            offsets.setdefault(topic, {})[number] = offset
        ids = decode_checkpoint(file.read_bytes()).topics if file.exists() else {}
        before = Checkpoint(offsets=offsets, topics=ids)
        start = checked_positions(self._cluster, before, self.topics, [self._routed.name], None, accept_loss)
        if accept_loss:
            self._cluster.set_group_offsets(self.group, flattened(start.offsets, self.topics))
        partial = file.with_suffix(".partial")
        partial.write_bytes(encode_checkpoint(Checkpoint(topics=start.topics)))
        partial.replace(file)
        return Checkpoint(
            offsets=start.offsets, topics={name: start.topics[name] for name in (*self.topics, self._routed.name)}
        )

    def _without_holes(self, partition: Partition, messages: Sequence[Message]) -> Sequence[Message]:
        """Faust skips expired input in silence, and a shard never goes back. So a span with a hole is read again."""
        first, end = self._next.get(partition, 0), messages[-1].offset + 1
        if messages[0].offset > first:  # another router may have had the partition meanwhile
            first = max(first, self._cluster.group_offsets(self.group).get(partition, 0))
        first = min(first, messages[0].offset)
        if end - first == len(messages):
            return messages
        found: list[Message] = []
        with closing(open_reader(self._cluster.connection, {partition: first})) as reader:
            while reader.positions()[partition] < end:
                try:
                    found += reader.poll(1000, 0.2)
                except OutOfRangeError:
                    report_loss(expired(partition, first, self._cluster.starts([partition])[partition]), False)
                if self._cluster.ends([partition])[partition] < end:
                    raise UnavailableError(f"the topic {partition[0]} has become shorter")
        return [message for message in found if message.offset < end]
