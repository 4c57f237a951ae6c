"""Decides what each shard is told of an input message.

Where a mention or a delete goes depends on the message alone, so a replay routes it the same way: a mention's shard
gets it, the others are told its id, and all get a delete. Only pairs need the table of places.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import TypeAlias

import msgspec
from kafka.partitioner import murmur2
from msgspec import Raw
from msgspec.structs import replace

from stream_er.config.kafka import KafkaConfig
from stream_er.errors import InputError
from stream_er.formats.column_names import match_column
from stream_er.formats.messages import encode_operation
from stream_er.formats.messages.captured import Occasion, capture_of, version_after
from stream_er.formats.values import cell_text
from stream_er.kafka.client.transport import Message
from stream_er.kafka.input.dead_letters import dead_letter, fitted
from stream_er.kafka.input.decoder import Decoders
from stream_er.kafka.router.routed import Bundle, spans_shards
from stream_er.model import CannotLink, Delete, Edge, Mention, MentionId, MustLink, Nested, Operation

Place: TypeAlias = tuple[int | None, int | None]
"""A mention's shard, or None if it has none; and its latest version."""

NOWHERE: Place = (None, None)

_BUNDLE_BYTES = 512 << 10
_ITEM_BYTES = 64
"""More than a bundle adds to each of its items."""


@lru_cache(maxsize=65_536)
def shard_of(value: str, shards: int) -> int:
    """The partition that Kafka's Java client would choose for this key."""
    return int(murmur2(value.encode()) & 0x7FFFFFFF) % shards


class Round:
    """One bundle for each shard, out of consecutive messages of one partition."""

    def __init__(
        self, config: KafkaConfig, decoders: Decoders, limit: int, stored_place: Callable[[MentionId], Place]
    ) -> None:
        self.places: dict[MentionId, Place] = {}
        """What these messages change in the table. Write it once every shard has its bundle."""
        self._config, self._decoders, self._stored_place = config, decoders, stored_place
        self._item_limit = limit // 2
        self._room = min(limit // 4, _BUNDLE_BYTES)
        self._bundles = [Bundle("", "", 0, 0, 0) for _ in range(config.shards)]

    def take(self, messages: Iterable[Message], topic_id: str) -> list[Bundle]:
        """Takes messages until the bundles are full. Their `end` says how far that was."""
        taken = []
        for message in messages:
            try:
                self._route(message, self._decoders.decode(message))
            except InputError as error:
                letter = fitted(dead_letter(message, error), self._item_limit)
                self._bundles[message.partition % len(self._bundles)].letters.append((message.offset, letter))
                self._room -= len(msgspec.json.encode(letter)) + _ITEM_BYTES
            taken.append(message)
            if self._room <= 0:
                break
        first, end = taken[0], taken[-1].offset + 1
        source = {"topic": first.topic, "topic_id": topic_id, "partition": first.partition}
        return [replace(bundle, **source, end=end, timestamp=first.timestamp) for bundle in self._bundles]

    def _route(self, message: Message, operation: Operation | InputError) -> None:
        if isinstance(operation, InputError):
            raise operation
        encoded, offset = encode_operation(operation), message.offset
        if len(encoded) > self._item_limit:
            raise InputError(f"the message has {len(encoded):,} bytes, which the routed topic cannot take.", "limit")
        shard: int | None = None
        match operation:
            case Mention():
                shard = self._settle(offset, operation, ())
            case Nested(parent, members):
                shard = self._settle(offset, parent, members)
            case Delete(mention, version):
                self._move(mention, None, version)
            case MustLink(left, right) | CannotLink(left, right) | Edge(left, right):
                shard = self._shard_of_pair(left, right, creates_ends=isinstance(operation, Edge))
        for bundle in self._bundles if shard is None else [self._bundles[shard]]:
            bundle.operations.append((offset, Raw(encoded)))
        self._room -= len(encoded) + _ITEM_BYTES

    def _settle(self, offset: int, mention: Mention, members: tuple[Mention, ...]) -> int:
        field = self._config.shard_by or ""
        spelled = field if field in mention.fields else match_column(field, [*mention.fields])
        value = cell_text(mention.fields[spelled]) if spelled else ""
        if not value:
            raise InputError(f'the mention "{mention.id}" has no "{field}", the field that decides its shard.', "shard")
        shard = shard_of(value, self._config.shards)
        occasion = capture_of(mention).occasion
        for each in (mention, *members):
            self._move(each.id, shard, mention.version, occasion)
            for number, bundle in enumerate(self._bundles):
                if number != shard:
                    bundle.elsewhere.append((offset, each.id, mention.version))
                    if occasion != "update":
                        bundle.occasions[offset] = occasion
            self._room -= len(each.id) + _ITEM_BYTES
        return shard

    def _shard_of_pair(self, left: MentionId, right: MentionId, creates_ends: bool) -> int | None:
        """None if neither has arrived: the judgement then waits in every shard."""
        shards = {self._place(left)[0], self._place(right)[0]} - {None}
        if len(shards) > 1:
            raise spans_shards(left, right)
        shard = next(iter(shards), None)
        if creates_ends:
            if shard is None:
                raise InputError(f'neither "{left}" nor "{right}" has arrived, so their edge has no shard.', "shard")
            self._move(left, shard, None)
            self._move(right, shard, None)
        return shard

    def _place(self, mention: MentionId) -> Place:
        return self.places.get(mention) or self._stored_place(mention)

    def _move(self, mention: MentionId, shard: int | None, version: int | None, occasion: Occasion = "update") -> None:
        home, latest = self._place(mention)
        in_time, latest = version_after(latest, version, occasion, exists=home is not None)
        if in_time:
            self.places[mention] = (shard, latest)
