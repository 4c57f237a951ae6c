"""The entities that match a record, which is not stored."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from msgspec import Struct

from stream_er.config.input import InputConfig
from stream_er.engine.exclusions import exclusions
from stream_er.engine.validation import checked_mention
from stream_er.errors import ConfigError, InputError
from stream_er.formats.records import RecordReader
from stream_er.model import EntityId, Fields, Mention, MentionId
from stream_er.relational.distqc import candidates_to_rerank, rerank
from stream_er.settings import RELATIONAL_SOLVERS
from stream_er.store.tables.ties import EXCLUSIVE, SELF
from stream_er.view import View


class Found(Struct, frozen=True):
    entity: EntityId
    weight: float
    """Of the record and `closest`; positive for "same"."""
    closest: MentionId
    gain: float | None
    """What the objective would gain if the record joined; None if a constraint forbids that."""
    members: tuple[MentionId, ...]
    record: Fields


def query_mention(record: dict[str, Any], config: InputConfig) -> Mention:
    """A record as the state's inputs would read it. It needs no id."""
    operation = RecordReader(config).operation(record, lambda _: "?")
    if not isinstance(operation, Mention):
        raise InputError('a search takes one plain record, such as {"name": "Ada Lovelace"}.')
    return operation


def search(view: View, mention: Mention, limit: int = 10, context: Sequence[Mention] = ()) -> list[Found]:
    """First the entities that it would gain by joining, then near misses. With `context`, distQC ranks them."""
    mention = checked_mention(mention)
    matches = view.probe(mention)
    candidates = matches.older.tolist()
    weights: dict[int, dict[int, float]] = defaultdict(dict)
    for entity, number, weight in zip(view.homes_of(candidates), candidates, matches.weights.tolist(), strict=True):
        weights[entity][number] = weight
    coverage = float(matches.coverage[0]) if len(matches.coverage) else 1.0
    gains = {entity: _gain(view, mention, coverage, entity, scored) for entity, scored in weights.items()}
    best = {entity: max(scored.values()) for entity, scored in weights.items()}
    ranked = sorted(weights, key=lambda entity: (-max(gains[entity], 0.0), -best[entity], entity))
    if context:
        if (solver := view.settings.config.solver.name) not in RELATIONAL_SOLVERS:
            raise ConfigError(
                f"a search with context needs the solver relational or cosum, and this state has {solver}. "
                "Search without it, or build the state with --group-by."
            )
        shortlist = ranked[: candidates_to_rerank(view.settings.config, limit)]
        ranked = rerank(view, context, shortlist, limit)
    return [_found(view, entity, weights[entity], gains[entity]) for entity in ranked[:limit]]


def _gain(view: View, mention: Mention, coverage: float, entity: int, scored: dict[int, float]) -> float:
    matching = view.settings.config.matching
    ties = view.ties(view.members_of(entity))
    if set(exclusions(mention, matching.duplicate_free)) & set(ties["other"][ties["kind"] == EXCLUSIVE].tolist()):
        return -math.inf
    unscored = sum(share for number, share, _ in ties[ties["kind"] == SELF].tolist() if number not in scored)
    return sum(scored.values()) + (matching.unscored * coverage * unscored if unscored else 0.0)


def _found(view: View, number: int, scored: dict[int, float], gain: float) -> Found:
    entity, closest = view.entity_numbered(number), max(scored, key=scored.__getitem__)
    finite_gain = gain if math.isfinite(gain) else None
    return Found(
        entity.id, scored[closest], view.mention_numbered(closest).id, finite_gain, entity.members, entity.record
    )
