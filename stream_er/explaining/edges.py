"""The stored edges and judgements among some mentions, by id."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from msgspec import Struct

from stream_er.engine import kernels
from stream_er.model import EntityId, MentionId
from stream_er.store.tables.ties import CANNOT, GIVEN, MUST, SCORED
from stream_er.view import View

EdgeKind = Literal["scored", "given", "must_link", "cannot_link"]
_KINDS: dict[int, EdgeKind] = {SCORED: "scored", GIVEN: "given", MUST: "must_link", CANNOT: "cannot_link"}


class StoredEdge(Struct, frozen=True):
    left: MentionId
    right: MentionId
    kind: EdgeKind
    weight: float | None
    """None for a judgement."""


def edges_among(view: View, numbers: Sequence[int]) -> list[StoredEdge]:
    ties = view.ties(numbers)
    holder, target, _ = kernels.locate(ties)
    own = (target >= 0) & (ties["other"] < np.asarray(numbers, np.int64)[holder])
    ids = [mention.id for mention in view.mentions_numbered(numbers)]
    return [
        StoredEdge(ids[older], ids[newer], _KINDS[kind], weight if kind <= GIVEN else None)
        for newer, older, (_, weight, kind) in zip(holder[own], target[own], ties[own].tolist(), strict=True)
    ]


def entity_edges(view: View, entity: EntityId) -> list[StoredEdge]:
    return edges_among(view, view.members_of(view.entity_number(entity)))
