"""The input of one shard among several: its partition of the routed topic."""

from collections.abc import Collection
from operator import itemgetter

import msgspec
from msgspec import Raw
from msgspec.structs import replace

from stream_er.errors import InputError
from stream_er.formats.messages import encode_operation
from stream_er.formats.messages.captured import PLAIN, Capture, with_capture
from stream_er.kafka.changelog.replica import Replica
from stream_er.kafka.changelog.row_messages import Checkpoint
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.transport import Message
from stream_er.kafka.input.dead_letters import DECODED_HEADER, DeadLetter
from stream_er.kafka.input.decoder import Decoders
from stream_er.kafka.router.routed import Bundle, Restate, decode_routed, spans_shards
from stream_er.kafka.topics import topic_name
from stream_er.kafka.worker.input_topics import Arrivals, Inputs
from stream_er.model import CannotLink, Delete, Edge, Mention, MentionId, MustLink, Nested, Operation
from stream_er.store.tables.mentions import JUDGEMENTS, NUMBERS

_DECODED = [(DECODED_HEADER, b"")]


class RoutedInputs(Inputs):
    def __init__(
        self, cluster: Cluster, decoders: Decoders, replica: Replica, outputs: Collection[str], accept_loss: bool
    ) -> None:
        topics = [topic_name(cluster.config, "routed")]
        super().__init__(cluster, decoders, replica.checkpoint, topics, outputs, replica.shard, accept_loss)
        self._tx = replica.resolver.store.tx
        self._seen = dict(replica.checkpoint.routed)
        self._held: dict[MentionId, bool] = {}
        self._judged: dict[MentionId, dict[MentionId, bool]] = {}
        """With `_held`, what this batch has said so far, which the store does not know yet."""

    def poll(self, timeout: float) -> Arrivals:
        self._held, self._judged = {}, {}
        self._tx.trim()
        return super().poll(timeout)

    def checkpoint(self, last: Checkpoint) -> Checkpoint:
        return replace(super().checkpoint(last), routed=dict(self._seen))

    def _take(self, message: Message, arrivals: Arrivals) -> None:
        try:
            routed = decode_routed(message.value or b"")
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            arrivals.add(message, InputError(f"only the router may write to {message.topic}: {error}.", "foreign"))
            return
        if isinstance(routed, Restate):
            arrivals.restated += routed.mentions
        else:
            self._take_bundle(routed, arrivals)

    def _take_bundle(self, bundle: Bundle, arrivals: Arrivals) -> None:
        source = f"{bundle.topic_id or bundle.topic}:{bundle.partition}"
        seen = self._seen.get(source, 0)
        self._seen[source] = max(seen, bundle.end)
        ids = [mention for _, mention, _ in bundle.elsewhere]
        self._tx[NUMBERS].get_many(ids)
        self._tx[JUDGEMENTS].get_many(ids)
        items: list[tuple[int, Raw | Delete | DeadLetter]] = [*bundle.operations, *bundle.letters]
        for offset, mention, version in bundle.elsewhere:
            capture = Capture(bundle.occasions[offset]) if offset in bundle.occasions else PLAIN
            items.append((offset, with_capture(Delete(mention, version), capture)))
        for offset, item in sorted(items, key=itemgetter(0)):
            if offset < seen:
                continue
            origin = Message(bundle.topic, bundle.partition, offset, None, None, _DECODED, bundle.timestamp)
            if isinstance(item, DeadLetter):
                arrivals.letters.append(item)
            elif isinstance(item, Delete):
                self._take_departure(origin, item, arrivals)
            else:
                origin.value = bytes(item)
                operation = self._decoders.decode(origin)
                self._note(operation)
                arrivals.add(origin, operation)

    def _take_departure(self, origin: Message, delete: Delete, arrivals: Arrivals) -> None:
        """A mention went to another shard. Its version is kept here too, so that a late update cannot bring it back."""
        mention = delete.id
        judgements = (self._tx[JUDGEMENTS].get(mention) or {}) | self._judged.get(mention, {})
        held = self._holds(mention)
        if not held and self._held.get(mention) is None:
            # These judgements were waiting for it.
            for other in filter(self._holds, judgements):
                judgement = (MustLink if judgements[other] else CannotLink)(other, mention)
                arrivals.add(replace(origin, value=encode_operation(judgement)), spans_shards(other, mention))
        if held or judgements or delete.version is not None:
            self._note(delete)
            arrivals.add(replace(origin, value=encode_operation(delete)), delete)

    def _holds(self, mention: MentionId) -> bool:
        return self._held[mention] if mention in self._held else self._tx[NUMBERS].get(mention) is not None

    def _note(self, operation: Operation | InputError) -> None:
        match operation:
            case Mention(mention) | Nested(Mention(mention)):
                self._held[mention] = True
            case Delete(mention, None):  # one with a version may be stale, and change nothing
                self._held[mention] = False
            case Edge(left, right):
                self._held[left] = self._held[right] = True
            case MustLink(left, right) | CannotLink(left, right):
                for end, other in ((left, right), (right, left)):
                    self._judged.setdefault(end, {})[other] = isinstance(operation, MustLink)
