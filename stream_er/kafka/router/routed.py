"""The messages of the routed topic, which has a partition for each shard."""

from collections.abc import Sequence

import msgspec
from msgspec import Raw, Struct

from stream_er.errors import InputError
from stream_er.formats.messages.captured import Occasion
from stream_er.formats.values import MAX_ID_LENGTH
from stream_er.kafka.client.transport import Row
from stream_er.kafka.input.dead_letters import DeadLetter
from stream_er.model import MentionId


class Bundle(Struct, frozen=True, tag="bundle"):
    """What a stretch of one input partition means for one shard. Each item starts with its input offset.

    The router may repeat itself, in other bundles, so a shard skips the offsets below the last `end` that it saw.
    """

    topic: str
    topic_id: str
    partition: int
    end: int
    timestamp: int
    operations: list[tuple[int, Raw]] = []
    elsewhere: list[tuple[int, MentionId, int | None]] = []
    """Mentions, with their versions, that went to another shard. This one deletes those that it holds."""
    letters: list[tuple[int, DeadLetter]] = []
    occasions: dict[int, Occasion] = {}
    """By offset, what those versions mean where they are no update's."""


class Restate(Struct, frozen=True, tag="restate"):
    """Another shard has deleted these mentions' assignments. The shard that holds one publishes it again."""

    mentions: Sequence[MentionId]


encode_routed = msgspec.json.Encoder().encode
decode_routed = msgspec.json.Decoder(Bundle | Restate).decode


def restate_rows(mentions: Sequence[MentionId], limit: int) -> list[Row]:
    count = max(1, limit // (6 * MAX_ID_LENGTH))
    return [(None, encode_routed(Restate(mentions[start : start + count]))) for start in range(0, len(mentions), count)]


def spans_shards(left: MentionId, right: MentionId) -> InputError:
    return InputError(
        f'"{left}" and "{right}" are in different shards, and mentions in different shards are never linked.',
        "cross-shard",
    )
