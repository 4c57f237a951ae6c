"""As much of an entity's graph as a person can take in: its members, and the outsiders closest to them."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from stream_er.explaining.edges import edges_among
from stream_er.explaining.margins import margins
from stream_er.store.tables.ties import EDGE_KINDS
from stream_er.view import View
from stream_er.web.api.answers import EntityGraph, Neighbour, fitting

MAX_MEMBERS = 60
_MAX_ATTRACTED = 8
_NEAR_MISSES = 2
_MAX_FOR_MARGINS = 5_000


def entity_graph(view: View, entity: int) -> EntityGraph:
    members = view.members_of(entity)
    weakest = margins(view, entity)[:MAX_MEMBERS] if len(members) <= _MAX_FOR_MARGINS else []
    drawn = [view.number_of(margin.mention) for margin in weakest] or list(members[:MAX_MEMBERS])
    mentions = fitting(view.mentions_numbered(drawn))
    drawn = drawn[: len(mentions)]
    outsiders = _outsiders(view, drawn, set(members))
    neighbours = [Neighbour(view.mention_numbered(n), view.entity_id(view.home_of(n))) for n in outsiders]
    own = {mention.id for mention in mentions}
    edges = [edge for edge in edges_among(view, drawn + outsiders) if edge.left in own or edge.right in own]
    return EntityGraph(view.entity_id(entity), len(members), mentions, neighbours, edges, weakest[: len(drawn)])


def _outsiders(view: View, drawn: Sequence[int], members: set[int]) -> list[int]:
    """Those that were judged against a member, those that attract one, and a few that repel one least."""
    ids = [mention.id for mention in view.mentions_numbered(drawn)]
    judged = [view.number_of(other) for own in ids for _, other, _ in view.judgements(own) if view.has_mention(other)]
    ties = view.ties(drawn)
    edges = ties[np.isin(ties["kind"], EDGE_KINDS)]
    edges = edges[np.argsort(-edges["weight"], kind="stable")]

    def outside(numbers: list[int]) -> list[int]:
        others = [n for n in dict.fromkeys(numbers) if n not in members]
        return list(compress(others, view.homes_of(others)))

    attracted = outside(judged + edges["other"][edges["weight"] > 0].tolist())[:_MAX_ATTRACTED]
    repelled = [n for n in outside(edges["other"][edges["weight"] <= 0].tolist()) if n not in attracted]
    return attracted + repelled[:_NEAR_MISSES]
