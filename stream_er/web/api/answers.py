"""The bodies of the API's responses. Their docstrings go into the OpenAPI description."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

import msgspec
from msgspec import Struct

from stream_er.explaining.edges import StoredEdge
from stream_er.explaining.entity import Step
from stream_er.explaining.margins import Margin
from stream_er.explaining.pair import PairExplanation
from stream_er.explaining.search import Found
from stream_er.explaining.side_by_side import FieldValues
from stream_er.model import Change, EntityId, Fields, Mention, MentionId

T = TypeVar("T")

MAX_PAGE_BYTES = 4 << 20


def fitting(items: Iterable[T]) -> list[T]:
    """The first items, up to the one that fills a page."""
    page, size = [], 0
    for item in items:
        page.append(item)
        size += len(msgspec.json.encode(item))
        if size >= MAX_PAGE_BYTES:
            break
    return page


class ShardStatus(Struct):
    """`fields` are the commonest field names of each type of mention, from a sample."""

    shard: int
    mentions: int
    entities: int
    last_seq: int
    fields: dict[str, list[str]]


class Status(Struct):
    """`unavailable` lists the shards that did not answer."""

    shards: list[ShardStatus]
    unavailable: list[int]


class EntitySummary(Struct):
    """`record` is the golden record, `size` counts the members, and `members` lists up to 1,000 of them."""

    entity: EntityId
    size: int
    members: Sequence[MentionId]
    record: Fields


class MentionAnswer(EntitySummary):
    """A mention as it is stored, and its entity."""

    mention: Mention


class EntityAnswer(EntitySummary):
    """`mentions` is a page of the members, and `next` the `offset` of the page after it. `history` is oldest first."""

    mentions: list[Mention]
    next: int | None
    history: list[Step]
    aligned: list[Fields] = []
    """The fields of each of `mentions` under the names of `record`, where sources have been lined up."""


class EntityPage(Struct):
    """`next` is the `after` of the following page, or null at the end."""

    entities: list[EntitySummary]
    next: int | None


class Neighbour(Struct):
    """A mention of another entity that was compared with a member."""

    mention: Mention
    entity: EntityId


class EntityGraph(Struct):
    """Up to 60 of the `size` members, those with the smallest margins first, and their closest neighbours."""

    entity: EntityId
    size: int
    members: list[Mention]
    neighbours: list[Neighbour]
    edges: list[StoredEdge]
    margins: list[Margin]


class SearchAnswer(Struct):
    """The best first. `gain` is above 0 for an entity that the record would join."""

    results: list[Found]


class Hit(EntitySummary):
    """`similarity` is from 0 to 1, of the text and the member `closest`."""

    closest: Mention
    similarity: float


class LookupAnswer(Struct):
    results: list[Hit]


class Explanation(Struct):
    """`explanation` is null for mentions of different shards, which are never compared."""

    verdict: str
    left: Mention
    right: Mention
    explanation: PairExplanation | None


class CloseCall(Struct):
    """`margin` is what the objective would lose if `left` took its best other placement."""

    margin: float
    together: bool
    left: Mention
    right: Mention
    left_entity: EntityId
    right_entity: EntityId
    fields: list[FieldValues] = []
    """The two side by side, a line for each field."""


class ReviewQueue(Struct):
    """Pairs that nobody has judged, the smallest margin first."""

    pairs: list[CloseCall]


class JudgedPair(Struct, forbid_unknown_fields=True):
    """`same` is true for a must-link and false for a cannot-link."""

    left: MentionId
    right: MentionId
    same: bool


class JudgementPage(Struct):
    """`next` is the `after` of the following page, or null at the end."""

    judgements: list[JudgedPair]
    next: str | None


class ChangePage(Struct):
    """`next` is the `after` to ask with next. It equals `last_seq` once the reader has caught up."""

    changes: list[Change]
    next: int
    last_seq: int


class Failure(Struct, omit_defaults=True):
    """`chain` lists the judgements that a refused one contradicts. `position` counts a request's messages from 0."""

    error: str
    cause: str
    chain: list[JudgedPair] = []
    position: int | None = None


class Receipt(Struct):
    """If `applied`, the operations are committed and `changes` are those of their batch; else they are in Kafka."""

    accepted: int
    applied: bool
    changes: Sequence[Change]
    refused: list[Failure]


class Probe(Struct):
    ok: bool
    detail: str
