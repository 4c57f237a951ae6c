"""Each member's margin: what the objective would lose if it took its best other placement."""

from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import Struct

from stream_er.engine import kernels
from stream_er.engine.graph import Graph
from stream_er.explaining.attraction import Surroundings
from stream_er.model import EntityId, MentionId
from stream_er.store.entities import ENTITIES, ENTITY_OF, JOURNAL
from stream_er.store.mentions import JUDGEMENTS, MENTIONS
from stream_er.store.ties import EDGE_KINDS
from stream_er.view import View

_MEMBERS_AT_ONCE = 250
_MAX_RIVALS = 200
_NEAR_MISSES = 3


class Margin(Struct, frozen=True):
    mention: MentionId
    entity: EntityId
    margin: float | None
    """None if it has nowhere else to go. Negative only where the solver has not reached the optimum."""
    alternative: EntityId | None
    """The entity that it would join; None means that it would stand alone."""
    counterpart: MentionId | None
    """The mention to judge it against: its closest in the alternative, or else in its own entity."""


def margins(view: View, entity: int) -> list[Margin]:
    """The smallest first. Must-linked members move together, so they share one margin."""
    members = view.tx[ENTITIES][entity].members
    places = [entity, *_rivals(view, entity, members)]
    around = Surroundings(view, places)
    closest = _closest(around, len(members))
    mentions, found = view.tx[MENTIONS], []
    for first in range(0, len(members), _MEMBERS_AT_ONCE):
        rows = range(first, min(first + _MEMBERS_AT_ONCE, len(members)))
        for row, weights, company in zip(rows, *around.attraction(rows), strict=True):
            # The place of its own entity now stands for being alone, unless it is the whole of that entity.
            held, weights[0] = weights[0], 0.0 if company < len(members) else -np.inf
            best = int(weights.argmax())
            margin = float(held - weights[best])
            counterpart = closest.get((row, best)) if np.isfinite(margin) else None
            found.append(
                Margin(
                    mentions[members[row]].id,
                    view.entity_id(entity),
                    margin if np.isfinite(margin) else None,
                    view.entity_id(places[best]) if best else None,
                    mentions[counterpart].id if counterpart else None,
                )
            )
    return sorted(found, key=_by_margin)


def review_queue(view: View, limit: int = 50, entities: int = 2_000) -> list[Margin]:
    """The smallest margins of pairs that nobody has judged, among this many of the entities that changed last."""
    queue: dict[frozenset[MentionId], Margin] = {}
    candidates = (margin for entity in _recently_changed(view, entities) for margin in margins(view, entity)[:limit])
    for margin in sorted(candidates, key=_by_margin):
        if len(queue) == limit:
            break
        if margin.counterpart and margin.counterpart not in (view.tx[JUDGEMENTS].get(margin.mention) or {}):
            queue.setdefault(frozenset((margin.mention, margin.counterpart)), margin)
    return list(queue.values())


def _by_margin(margin: Margin) -> tuple[float, MentionId]:
    return np.inf if margin.margin is None else margin.margin, margin.mention


def _rivals(view: View, entity: int, members: Sequence[int]) -> list[int]:
    """The entities that attract a member, the strongest first, and a few that repel one least."""
    ties = Graph(view.tx).array(members)
    outside = ties[np.isin(ties["kind"], EDGE_KINDS) & ~np.isin(ties["other"], members)]
    ranked = outside["other"][np.argsort(-outside["weight"], kind="stable")]
    ranked = ranked[: np.count_nonzero(outside["weight"] > 0) + _NEAR_MISSES]
    return list(dict.fromkeys(filter(None, view.tx[ENTITY_OF].get_many(ranked.tolist()))))[:_MAX_RIVALS]


def _closest(around: Surroundings, own: int) -> dict[tuple[int, int], int]:
    """For each of the first `own` members and each entity's place, the mention there with the heaviest edge."""
    holder, target, _ = kernels.locate(around.ties)
    edges = np.flatnonzero((target >= 0) & np.isin(around.ties["kind"], EDGE_KINDS) & ((holder < own) | (target < own)))
    edges = edges[np.argsort(around.ties["weight"][edges], kind="stable")]
    parts = around.parts.tolist()
    return {
        (near, parts[far]): around.members[far]
        for ends in zip(holder[edges].tolist(), target[edges].tolist(), strict=True)
        for near, far in (ends, ends[::-1])
    }


def _recently_changed(view: View, limit: int) -> Iterator[int]:
    if view.counters.entities <= limit:
        yield from (number for number, _ in view.stored_entities())
        return
    start = max(view.counters.last_seq - 4 * limit, 0)
    changed = dict.fromkeys(reversed([event.entity for _, event in view.tx[JOURNAL].scan(start)]))
    for entity in list(changed)[:limit]:
        if view.tx[ENTITIES][entity].members:
            yield entity
            view.tx.trim()
