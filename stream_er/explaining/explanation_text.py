"""Explanations as lines of text."""

from collections.abc import Iterator
from typing import Any

import msgspec

from stream_er.explaining.edges import StoredEdge
from stream_er.explaining.entity import EntityExplanation, Step
from stream_er.explaining.margins import Margin
from stream_er.explaining.pair import Obstacle, PairExplanation, Reason

_REASONS: dict[Reason, str] = {
    "must_link": "a must-link judgement holds them",
    "shared_neighbours": "they are alike, and share neighbours",
    "edge": "their own edge is positive",
    "path": "other members hold them",
    "cannot_link": "a cannot-link judgement parts them",
    "constraint": "a constraint forbids joining their entities",
    "never_compared": "they were never compared, as they have no edge",
    "scored_low": "they were compared, and scored low",
    "outweighed": "their own edge is positive, but other evidence outweighs it",
    "ambiguous": "they are alike, but share too few neighbours and too little context to be sure",
}
_MAX_VALUE_LENGTH = 48
_MAX_LISTED = 10


def verdict(pair: PairExplanation) -> str:
    if pair.left == pair.right:
        return f"{pair.left} is one mention, in the entity {pair.left_entity}."
    place = (
        f"together in {pair.left_entity}" if pair.together else f"apart, in {pair.left_entity} and {pair.right_entity}"
    )
    return f"{pair.left} and {pair.right} are {place}: {_REASONS[pair.reason]}."


def pair_lines(pair: PairExplanation) -> Iterator[str]:
    yield verdict(pair)
    if pair.edge:
        yield f"Their edge weighs {pair.edge.weight:+.2f} ({'your own' if pair.edge.kind == 'given' else 'scored'})."
    if pair.score:
        yield f"The scorer gives them {pair.score.weight:+.2f} now:"
        width = max([len(evidence.field) for evidence in pair.fields], default=0)
        for evidence in pair.fields:
            sides = (evidence.left, evidence.left_is_placeholder), (evidence.right, evidence.right_is_placeholder)
            values = " | ".join(_value(value) + " (counts as missing)" * is_void for value, is_void in sides)
            yield f"  {evidence.contribution:+7.2f}  {evidence.field:<{width}}  {values}"
        yield f"  {pair.score.base:+7.2f}  before any field is seen"
        if pair.score.alternative not in (None, "stranger"):
            yield f"Weighed against one being the other's {pair.score.alternative}: what they would share counts once."
    if len(pair.path) > 1 or pair.reason == "must_link":
        yield f"The strongest path: {pair.left}" + "".join(map(_hop, pair.path))
    if pair.shared_neighbours:
        yield "Shared neighbours:"
        yield from (f"  {n.weight:7.2f}  {n.name} ({n.entity})" for n in pair.shared_neighbours[:_MAX_LISTED])
    yield from map(_obstacle, pair.obstacles)
    if cost := pair.cost:
        yield "What joining them would cost the objective:"
        ways = {"merging the entities": cost.merge, f"moving {pair.left}": cost.move_left}
        for way, loss in (ways | {f"moving {pair.right}": cost.move_right}).items():
            yield f"  {'forbidden' if loss is None else f'{loss:.2f}':>9}  {way}"


def entity_lines(entity: EntityExplanation) -> Iterator[str]:
    yield f"The entity {entity.entity} has {len(entity.members):,} member{'s' * (len(entity.members) > 1)}."
    for name, value in entity.record.items():
        yield f"  {name}: {_value(value)}" + f"  from {entity.origins[name]}" * (len(entity.members) > 1)
    yield "Margins, or what each member's best other placement would lose:"
    yield from map(_margin, entity.margins)
    yield "History:"
    yield from map(_step, entity.history)


def _value(value: Any) -> str:
    text = "(missing)" if value is None else msgspec.json.encode(value).decode()
    return text if len(text) <= _MAX_VALUE_LENGTH else text[: _MAX_VALUE_LENGTH - 1] + "…"


def _hop(edge: StoredEdge) -> str:
    return f" ({'must-link' if edge.weight is None else f'{edge.weight:+.2f}'}) {edge.right}"


def _obstacle(obstacle: Obstacle) -> str:
    pair = f"{obstacle.left} and {obstacle.right}"
    if obstacle.kind == "cannot_link":
        return f"{pair} were judged to be different."
    shared = "group" if obstacle.kind == "same_group" else "duplicate-free source"
    return f"{pair} have the same {shared}, {_value(obstacle.value)}."


def _margin(margin: Margin) -> str:
    if margin.margin is None:
        return f"  {'-':>8}  {margin.mention} has no other placement"
    return f"  {margin.margin:8.2f}  {margin.mention} {f'in {margin.alternative}' if margin.alternative else 'alone'}"


def _step(step: Step) -> str:
    parts = (("added", step.added), ("removed", step.removed), ("from", step.from_), ("into", step.into))
    details = "; ".join(
        f"{word} {', '.join(ids[:_MAX_LISTED])}{' …' * (len(ids) > _MAX_LISTED)}"
        for word, ids in (*parts, ("cause", step.cause))
        if ids
    )
    return f"  {step.seq:>6}  {step.time}  {step.entity} {step.type}: {details}"
