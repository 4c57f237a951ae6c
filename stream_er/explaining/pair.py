"""Why two mentions are one entity, or why they are not."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import networkx as nx
from msgspec import Struct

from stream_er.engine.exclusions import claims
from stream_er.explaining.attraction import Surroundings
from stream_er.explaining.edges import StoredEdge, edges_among
from stream_er.explaining.side_by_side import FieldEvidence, FieldValues, weighed
from stream_er.matching.interface import PairScore
from stream_er.model import EntityId, MentionId
from stream_er.relational.shared_neighbours import SharedNeighbour, shared_neighbours
from stream_er.settings import RELATIONAL_SOLVERS
from stream_er.view import View

Reason = Literal[
    "must_link", "shared_neighbours", "edge", "path",
    "cannot_link", "constraint", "never_compared", "scored_low", "outweighed", "ambiguous",
]  # fmt: skip

_MAX_OBSTACLES = 10


class Obstacle(Struct, frozen=True):
    """A pair, one from each entity, that may not be together. `value` is the source or the group they share."""

    kind: Literal["cannot_link", "same_source", "same_group"]
    left: MentionId
    right: MentionId
    value: str | None = None


class Joining(Struct, frozen=True):
    """What the objective would lose by each way of joining them; None where that way is forbidden."""

    merge: float | None
    move_left: float | None
    move_right: float | None


class PairExplanation(Struct, frozen=True, kw_only=True):
    left: MentionId
    right: MentionId
    left_entity: EntityId
    right_entity: EntityId
    together: bool
    reason: Reason
    edge: StoredEdge | None
    """The weight that counts; None if they were never compared."""
    score: PairScore | None
    """What the scorer says now. It drifts from the stored edge as values grow more or less common."""
    fields: list[FieldEvidence]
    not_compared: list[FieldValues] = []
    judgement: Literal["must_link", "cannot_link"] | None
    path: list[StoredEdge] = []
    """If together, the must-links or else the strongest edges that lead from left to right."""
    obstacles: list[Obstacle] = []
    cost: Joining | None = None
    shared_neighbours: list[SharedNeighbour] = []


def explain_pair(view: View, left: MentionId, right: MentionId) -> PairExplanation:
    numbers = [view.number_of(left), view.number_of(right)]
    entities = view.homes_of(numbers)
    a, b = view.mentions_numbered(numbers)
    direct = edges_among(view, numbers) if left != right else []
    edge = next((edge for edge in direct if edge.weight is not None), None)
    score = view.score(a, b) if a.fields and b.fields and a.type == b.type else None
    relational = view.settings.config.solver.name in RELATIONAL_SOLVERS
    neighbours = shared_neighbours(view, *numbers) if relational else []
    if together := entities[0] == entities[1]:
        path, obstacles, cost = _path(view, entities[0], left, right), [], None
        reason = _reason_for(path, edge, bool(neighbours))
    else:
        path, obstacles = [], _obstacles(view, entities, (left, right))
        cost = None if relational else _cost(view, entities, numbers)
        # The relational solvers compare namesakes without an edge, and do not maximise the edges' weight.
        weight = edge.weight if edge else score.weight if relational and score else None
        reason = _reason_against(obstacles, weight, (left, right), "ambiguous" if relational else "outweighed")
    fields, not_compared = weighed(view, a, b, score.contributions if score else {})
    return PairExplanation(
        left=left,
        right=right,
        left_entity=view.entity_id(entities[0]),
        right_entity=view.entity_id(entities[1]),
        together=together,
        reason=reason,
        edge=edge,
        score=score,
        fields=fields,
        not_compared=not_compared,
        judgement=next((edge.kind for edge in direct if edge.kind in ("must_link", "cannot_link")), None),
        path=path,
        obstacles=obstacles,
        cost=cost,
        shared_neighbours=neighbours,
    )


def _reason_for(path: Sequence[StoredEdge], edge: StoredEdge | None, has_neighbours: bool) -> Reason:
    if path and all(step.kind == "must_link" for step in path):
        return "must_link"
    if has_neighbours:
        return "shared_neighbours"
    return "edge" if edge and (edge.weight or 0) > 0 else "path"


def _reason_against(
    obstacles: Sequence[Obstacle], weight: float | None, pair: tuple[str, str], despite: Reason
) -> Reason:
    """An obstacle between other members is the reason only if this pair would otherwise attract."""
    attract = weight is not None and weight > 0
    if obstacles and (attract or (obstacles[0].left, obstacles[0].right) == pair or obstacles[0].kind == "cannot_link"):
        return "cannot_link" if obstacles[0].kind == "cannot_link" else "constraint"
    return despite if attract else "never_compared" if weight is None else "scored_low"


def _path(view: View, entity: int, left: MentionId, right: MentionId) -> list[StoredEdge]:
    """A weak edge is a long one, and a must-link has no length."""
    graph = nx.Graph()
    graph.add_nodes_from((left, right))
    for edge in sorted(edges_among(view, view.members_of(entity)), key=lambda edge: edge.weight is None):
        if edge.kind == "must_link" or (edge.weight or 0) > 0:
            graph.add_edge(edge.left, edge.right, length=1 / edge.weight if edge.weight else 0.0, edge=edge)
    try:
        stops = nx.shortest_path(graph, left, right, weight="length")
    except nx.NetworkXNoPath:  # relational evidence alone may hold them
        return []
    edges = [(a, b, graph.edges[a, b]["edge"]) for a, b in pairwise(stops)]
    return [StoredEdge(a, b, edge.kind, edge.weight) for a, b, edge in edges]


def _obstacles(view: View, entities: Sequence[int], pair: tuple[str, str]) -> list[Obstacle]:
    """Those of the pair itself come first, then judgements."""
    ours, theirs = map(view.mentions_in, entities)
    their_ids = {mention.id for mention in theirs}
    found = [
        Obstacle("cannot_link", mention.id, other)
        for mention in ours
        for _, other, same in view.judgements(mention.id)
        if not same and other in their_ids
    ]
    source_field = view.settings.config.matching.duplicate_free
    holders = {claim: mention.id for mention in theirs for claim in claims(mention, source_field)}
    for mention in ours:
        shared = [claim for claim in claims(mention, source_field) if claim in holders]
        found += [Obstacle(kind, mention.id, holders[kind, value], value) for kind, value in shared]
    return sorted(found, key=lambda obstacle: (obstacle.left, obstacle.right) != pair)[:_MAX_OBSTACLES]


def _cost(view: View, entities: Sequence[int], numbers: Sequence[int]) -> Joining:
    around = Surroundings(view, entities)
    (left, right), _ = around.attraction([around.members.index(number) for number in numbers])
    costs = 0.0 - around.between(0, 1), left[0] - left[1], right[1] - right[0]
    return Joining(*(float(cost) if math.isfinite(cost) else None for cost in costs))
