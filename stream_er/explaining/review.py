"""The review queue: the closest calls that nobody has judged."""

from collections.abc import Iterator, Sequence

import numpy as np

from stream_er.engine import kernels
from stream_er.explaining.margins import Margin, margins
from stream_er.model import MentionId
from stream_er.store.tables.ties import EDGE_KINDS, MUST
from stream_er.view import View

_AT_ONCE = 250
_ROUNDING = 1e-9


def review_queue(view: View, limit: int = 50, entities: int = 2_000) -> list[Margin]:
    """The smallest margins of pairs that nobody has judged, among this many of the entities that changed last."""
    queue: dict[frozenset[MentionId], Margin] = {}
    recent, cut = list(_recently_changed(view, entities)), np.inf
    chunks = (recent[start : start + _AT_ONCE] for start in range(0, len(recent), _AT_ONCE))
    bounds = [least for chunk in chunks for least in _least_margins(view, chunk)]
    # Margins are dear, so they are worked out only for entities that could have one small enough.
    for least, entity in sorted(zip(bounds, recent, strict=True)):
        if least >= cut:
            break
        for margin in margins(view, entity)[:limit]:
            if margin.counterpart and margin.counterpart not in view.judged_against(margin.mention):
                pair = frozenset((margin.mention, margin.counterpart))
                queue[pair] = min(margin, queue.get(pair, margin), key=_rank)
        if len(queue) >= limit:
            cut = sorted(map(_rank, queue.values()))[limit - 1][0] - _ROUNDING
    return sorted(queue.values(), key=_rank)[:limit]


def _rank(margin: Margin) -> tuple[float, MentionId]:
    return margin.margin or 0.0, margin.mention


def _least_margins(view: View, entities: Sequence[int]) -> list[float]:
    """For each entity, a bound below its members' margins. What their own rows do not show can only repel."""
    groups = view.members_of_each(entities)
    sizes = np.array(list(map(len, groups)))
    homes = np.repeat(np.arange(len(groups)), sizes)
    ties = view.ties([member for members in groups for member in members])
    holder, target, coverage = kernels.locate(ties)
    is_edge, is_inside = np.isin(ties["kind"], EDGE_KINDS), (target >= 0) & (homes[target] == homes[holder])
    # The newer end has each pair inside once. Pairs with no edge are charged, so those with one get that back.
    own = np.flatnonzero(is_edge & is_inside)
    own = own[ties["other"][own] < ties["other"][np.searchsorted(holder, holder[own])]]
    unscored = view.settings.config.matching.unscored
    unscored = unscored if np.isfinite(unscored) else 0.0  # then there are none inside
    gains = ties["weight"][own] - unscored * coverage[holder[own]] * coverage[target[own]]
    held = unscored * coverage * (np.bincount(homes, coverage)[homes] - coverage)
    held += np.bincount(np.concatenate((holder[own], target[own])), np.tile(gains, 2), len(homes))
    outside = np.flatnonzero(is_edge & ~is_inside)
    ends, places = np.unique(ties["other"][outside], return_inverse=True)
    rivals = np.array(view.homes_of(ends.tolist()), np.int64)[places]
    links, link = np.unique(np.column_stack((holder[outside], rivals)), axis=0, return_inverse=True)
    elsewhere = np.where(sizes[homes] > 1, 0.0, -np.inf)
    np.maximum.at(elsewhere, links[:, 0], np.bincount(link.ravel(), ties["weight"][outside], len(links)))
    least = np.full(len(groups), np.inf)
    np.minimum.at(least, homes, held - elsewhere)
    least[homes[holder[ties["kind"] == MUST]]] = -np.inf  # must-linked members move together
    return list(least.tolist())


def _recently_changed(view: View, limit: int) -> Iterator[int]:
    if view.counters.entities <= limit:
        yield from (number for number, _ in view.stored_entities())
        return
    start = max(view.counters.last_seq - 4 * limit, 0)
    changed = list(dict.fromkeys(reversed([event.entity for _, event in view.journal(start)])))[:limit]
    yield from view.live_entities(changed)
