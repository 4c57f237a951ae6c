"""A shard's input: polls a batch, decodes it, and keeps the offsets that go into its checkpoint."""

import logging
import time
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, field

from msgspec.structs import replace

from stream_er.errors import InputError
from stream_er.formats.messages.topic_decoder import RegistryUnavailableError
from stream_er.kafka.changelog.row_messages import Checkpoint
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.libraries import open_reader
from stream_er.kafka.client.transport import Message, OutOfRangeError
from stream_er.kafka.errors import UnavailableError
from stream_er.kafka.input.dead_letters import DeadLetter, dead_letter
from stream_er.kafka.input.decoder import Decoders
from stream_er.kafka.input.positions import checked_positions, flattened
from stream_er.model import MentionId, Operation

_log = logging.getLogger(__name__)


@dataclass
class Arrivals:
    operations: list[Operation] = field(default_factory=list)
    origins: list[Message] = field(default_factory=list)
    """The message of each operation."""
    letters: list[DeadLetter] = field(default_factory=list)
    restated: list[MentionId] = field(default_factory=list)
    awaits_registry: bool = False
    """The next message cannot be decoded yet."""

    def __len__(self) -> int:
        return len(self.operations) + len(self.letters) + len(self.restated)

    def add(self, message: Message, operation: Operation | InputError) -> None:
        if isinstance(operation, InputError):
            self.letters.append(dead_letter(message, operation))
        else:
            self.operations.append(operation)
            self.origins.append(message)


class Inputs:
    """Reads every partition of the input topics, as the owner of the only shard does."""

    def __init__(
        self,
        cluster: Cluster,
        decoders: Decoders,
        checkpoint: Checkpoint,
        topics: Collection[str],
        outputs: Collection[str],
        shard: int | None,
        accept_loss: bool,
    ) -> None:
        self._cluster, self._decoders = cluster, decoders
        self._topics, self._outputs, self._shard = topics, outputs, shard
        self._start = checked_positions(cluster, checkpoint, topics, outputs, shard, accept_loss)
        self._offsets = flattened(self._start.offsets, topics)
        self._ends = cluster.ends(self._offsets)
        self._backlog: deque[Message] = deque()
        self._reader = open_reader(cluster.connection, self._offsets)

    def poll(self, timeout: float) -> Arrivals:
        arrivals, limit = Arrivals(), self._cluster.config.batch_size
        if not self._backlog:
            try:
                self._backlog.extend(self._reader.poll(limit, timeout))
            except OutOfRangeError as error:
                raise UnavailableError(f"an input offset is out of range ({error})") from error  # recovery says why
        while self._backlog and len(arrivals) < limit:
            message = self._backlog[0]
            try:
                self._take(message, arrivals)
            except RegistryUnavailableError as error:
                if not arrivals:
                    arrivals.awaits_registry = True
                    _log.warning("waiting for the schema registry: %s", error)
                    time.sleep(1)
                break
            self._backlog.popleft()
            self._offsets[message.topic, message.partition] = message.offset + 1
        return arrivals

    def checkpoint(self, last: Checkpoint) -> Checkpoint:
        """`last`, moved on to the end of what `poll` has returned."""
        offsets = {topic: dict(known) for topic, known in self._start.offsets.items()}
        for (topic, number), offset in self._offsets.items():
            offsets[topic][number] = offset
        return replace(last, offsets=offsets, topics=self._start.topics)

    def inspect(self) -> None:
        """Looks at the topics afresh. Raises `UnavailableError` if they have changed, as recovery deals with that."""
        if not self._backlog:
            self._offsets.update(self._reader.positions())
        found = self._cluster.topics([*self._topics, *self._outputs])
        for name in (*self._topics, *self._outputs):
            if name not in found or found[name].id != self._start.topics[name]:
                raise UnavailableError(f"the topic {name} is not the one that it was")
        if self._shard is None and sum(found[name].partitions for name in self._topics) > len(self._offsets):
            raise UnavailableError("an input topic has new partitions")
        self._ends = self._cluster.ends(self._offsets)

    def lag(self) -> int:
        """As of the last `inspect`. What a producer's open transaction holds up counts too."""
        return sum(max(0, self._ends[partition] - offset) for partition, offset in self._offsets.items())

    def close(self) -> None:
        self._reader.close()

    def _take(self, message: Message, arrivals: Arrivals) -> None:
        arrivals.add(message, self._decoders.decode(message))
