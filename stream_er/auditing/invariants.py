"""What must hold between the tables of a state."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from stream_er.config.solver import OPTIMISING_SOLVERS
from stream_er.engine import kernels
from stream_er.engine.graph import Graph
from stream_er.settings import RELATIONAL_SOLVERS
from stream_er.store.tables.entities import ENTITIES, ENTITY_OF, JOURNAL, TO_RETRY, StoredEntity, awaits_retry
from stream_er.store.tables.mentions import JUDGEMENTS, MENTIONS, NUMBERS
from stream_er.store.tables.ties import (
    CANNOT,
    EXCLUSIVE,
    JUDGEMENT_KINDS,
    MIRRORED_TIES,
    MUST,
    OWN_TIES,
    SCORED,
    SELF,
    is_mirrored,
    unpack,
)
from stream_er.view import View


def broken_invariants(view: View, advance: Callable[[int], object] = lambda count: None) -> Iterator[str]:
    """One sentence for each fault. `advance` is told of each mention that has been checked."""
    for count, (number, mention) in enumerate(view.tx[MENTIONS].scan(), 1):
        faults = (*_mention_faults(view, number, mention.id), *_tie_faults(view, number))
        yield from (f'the mention "{mention.id}" {fault}' for fault in faults)
        advance(1)
        if count % 1000 == 0:
            view.tx.trim()
    for number, entity in view.tx[ENTITIES].scan():
        yield from (f"the entity {view.entity_id(number)} {fault}" for fault in _entity_faults(view, number, entity))
        if number % 1000 == 0:
            view.tx.trim()
    yield from _judgement_faults(view)
    yield from _count_faults(view)


def _mention_faults(view: View, number: int, mention: str) -> Iterator[str]:
    if view.tx[NUMBERS].get(mention) != number:
        yield "is not indexed under its id"
    entity = view.tx[ENTITY_OF].get(number)
    if entity is None or view.tx[ENTITIES].get(entity) is None:
        yield "has no entity"
    judged = {(other, kind) for other, _, kind in Graph(view.tx).ties(number) if kind in JUDGEMENT_KINDS}
    others = view.tx[JUDGEMENTS].get(mention) or {}
    numbers = view.tx[NUMBERS].get_many(list(others))
    if judged != {(n, MUST if same else CANNOT) for n, same in zip(numbers, others.values(), strict=True) if n}:
        yield "has ties that differ from its judgements"


def _tie_faults(view: View, number: int) -> Iterator[str]:
    own_rows, mirrored_rows = view.tx[OWN_TIES], view.tx[MIRRORED_TIES]
    own = unpack(own_rows.get(number))
    if not own or (own[0][0], own[0][2]) != (number, SELF):
        yield "has no row in the graph"
    slots = [(other, kind in JUDGEMENT_KINDS) for other, _, kind in own if kind >= SCORED]
    if len(set(slots)) < len(slots) or any(other >= number for other, _ in slots):
        yield "holds an edge twice, or one that is not its own"
    for ties, far_rows in ((own, mirrored_rows), (unpack(mirrored_rows.get(number)), own_rows)):
        shared = [tie for tie in ties if is_mirrored(tie[1], tie[2])]
        rows = far_rows.get_many([other for other, _, _ in shared])
        if any((number, weight, kind) not in unpack(row) for (_, weight, kind), row in zip(shared, rows, strict=True)):
            yield "has a tie that its other end lacks"


def _entity_faults(view: View, number: int, entity: StoredEntity) -> Iterator[str]:
    tx, members = view.tx, entity.members
    event = tx[JOURNAL].get(entity.last_seq)
    if event is None or event.entity != number:
        yield "is not in the journal"
    if entity.heir and tx[ENTITIES].get(entity.heir) is None:
        yield "redirects to an entity that never was"
    if awaits_retry(entity) != (tx[TO_RETRY].get(number) is not None):
        yield "is wrongly listed, or not listed, for a second attempt"
    if any(found != number for found in tx[ENTITY_OF].get_many(members)) or None in tx[OWN_TIES].get_many(members):
        yield "lists a mention that is deleted or is in another entity"
    elif len(members) > 1:
        yield from _constraint_faults(view, members)


def _constraint_faults(view: View, members: tuple[int, ...]) -> Iterator[str]:
    ties = Graph(view.tx).array(members)
    together = np.zeros(len(members), np.int64)
    solver = view.settings.config.solver.name
    if solver in OPTIMISING_SOLVERS and kernels.connected_parts(ties, together).any():
        yield "has parts that nothing holds together"
    holder, _, _ = kernels.locate(ties)
    # Must-links override the constraint, so it binds only between the sets that they form.
    bound = kernels.connected_parts(ties[np.isin(ties["kind"], (SELF, MUST))], together)
    exclusive = ties["kind"] == EXCLUSIVE
    claims = Counter(key for key, _ in set(zip(ties["other"][exclusive], bound[holder[exclusive]], strict=True)))
    if claims and max(claims.values()) > 1:
        yield "has two mentions of one group or of one duplicate-free source"
    if view.settings.config.matching.unscored == -np.inf and solver not in RELATIONAL_SOLVERS:
        weights, _, _, _ = kernels.pose(ties, together, together + kernels.FREE, -np.inf)
        if np.isinf(weights).any():
            yield "holds a pair that is forbidden"


def _judgement_faults(view: View) -> Iterator[str]:
    for left, right, same in view.judgements():
        if (view.tx[JUDGEMENTS].get(right) or {}).get(left) != same:
            yield f'the judgement on "{left}" and "{right}" is stored for one of them only'
        a, b = view.tx[NUMBERS].get_many([left, right])
        if a and b and (view.tx[ENTITY_OF].get(a) == view.tx[ENTITY_OF].get(b)) != same:
            yield f'the {"must" if same else "cannot"}-link of "{left}" and "{right}" is not honoured'


def _count_faults(view: View) -> Iterator[str]:
    tx, counters = view.tx, view.counters
    counts = {
        "mentions": (sum(1 for _ in tx[MENTIONS].scan()), counters.mentions),
        "ids": (sum(1 for _ in tx[NUMBERS].scan()), counters.mentions),
        "rows of the graph": (sum(1 for _ in tx[OWN_TIES].scan()), counters.mentions),
        "assignments": (sum(1 for _ in tx[ENTITY_OF].scan()), counters.mentions),
        "members of entities": (sum(len(entity.members) for _, entity in view.stored_entities()), counters.mentions),
        "entities": (sum(1 for _ in view.stored_entities()), counters.entities),
        "changes in the journal": (sum(1 for _ in tx[JOURNAL].scan()), counters.last_seq),
    }
    for what, (found, expected) in counts.items():
        if found != expected:
            yield f"there are {found} {what}, where the counters say {expected}"
