"""Each member's margin: what the objective would lose if it took its best other placement."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from stream_er.engine import kernels
from stream_er.explaining.attraction import Surroundings
from stream_er.model import EntityId, MentionId
from stream_er.store.tables.ties import EDGE_KINDS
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
    members = view.members_of(entity)
    places = [entity, *_rivals(view, entity, members)]
    around = Surroundings(view, places)
    closest = _closest(around, len(members))
    ids, found = [mention.id for mention in view.mentions_in(entity)], []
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
                    ids[row],
                    view.entity_id(entity),
                    margin if np.isfinite(margin) else None,
                    view.entity_id(places[best]) if best else None,
                    view.mention_numbered(counterpart).id if counterpart else None,
                )
            )
    return sorted(found, key=_by_margin)


def _by_margin(margin: Margin) -> tuple[float, MentionId]:
    return np.inf if margin.margin is None else margin.margin, margin.mention


def _rivals(view: View, entity: int, members: Sequence[int]) -> list[int]:
    """The entities that attract a member, the strongest first, and a few that repel one least."""
    ties = view.ties(members)
    outside = ties[np.isin(ties["kind"], EDGE_KINDS) & ~np.isin(ties["other"], members)]
    ranked = outside["other"][np.argsort(-outside["weight"], kind="stable")]
    ranked = ranked[: np.count_nonzero(outside["weight"] > 0) + _NEAR_MISSES]
    return list(dict.fromkeys(filter(None, view.homes_of(ranked.tolist()))))[:_MAX_RIVALS]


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
