"""Solves the stored graph again from singletons, and compares the result with the stored entities."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from stream_er.auditing.components import components
from stream_er.auditing.objective import weigh_parts
from stream_er.engine.batch import Batch
from stream_er.settings import RELATIONAL_SOLVERS
from stream_er.store.tables.entities import StoredEntity
from stream_er.view import View

_SEEDS_AT_ONCE = 1_000
_TOLERANCE = 1e-6


@dataclass
class Comparison:
    stored_objective: float = 0.0
    scratch_objective: float = 0.0
    stored_pairs: int = 0
    scratch_pairs: int = 0
    shared_pairs: int = 0
    false_proofs: int = 0
    """Components that are marked optimal, and for which the solve from scratch found better."""

    @property
    def agreement(self) -> float:
        """The pairwise F1 of one partition against the other."""
        pairs = self.stored_pairs + self.scratch_pairs
        return 2 * self.shared_pairs / pairs if pairs else 1.0


def compare_with_scratch(view: View, advance: Callable[[int], object] = lambda count: None) -> Comparison:
    comparison = Comparison()
    relational = view.settings.config.solver.name in RELATIONAL_SOLVERS
    # Relational evidence crosses components, so those solvers take the graph whole.
    for entities in [[entity for _, entity in view.stored_entities()]] if relational else components(view):
        stored = [entity.members for entity in entities]
        scratch = _solve(view, entities)
        before, after = weigh_parts(view, stored)[0], weigh_parts(view, scratch)[0]
        comparison.stored_objective += before
        comparison.scratch_objective += after
        comparison.stored_pairs += _pairs(map(len, stored))
        comparison.scratch_pairs += _pairs(map(len, scratch))
        comparison.shared_pairs += sum(_pairs(Counter(view.homes_of(part)).values()) for part in scratch)
        proven = not relational and not any(entity.doubt for entity in entities)
        comparison.false_proofs += proven and after > before + _TOLERANCE * max(1.0, abs(before))
        advance(sum(map(len, stored)))
    return comparison


def _solve(view: View, entities: Sequence[StoredEntity]) -> list[tuple[int, ...]]:
    members = sorted(number for entity in entities for number in entity.members)
    if len(members) < 2:
        return [entity.members for entity in entities]
    config, strategy = view.settings.config, view.settings.strategy
    # The engine itself solves, on the snapshot, where what it writes is never committed.
    batch = Batch(view.tx, view.counters)
    batch.partition.regroup(dict.fromkeys(batch.partition.parts_of(members)), [[number] for number in members])
    at_once = len(members) if config.solver.name in RELATIONAL_SOLVERS else _SEEDS_AT_ONCE
    for first in range(0, len(members), at_once):
        batch.seeds = {number: [] for number in members[first : first + at_once]}
        strategy.repartition(batch)
    if any(batch.partition.doubts.values()) and len(members) <= config.solver.max_nodes:
        batch.seeds, batch.retries = {}, {members[0]: config.solver.idle_work}
        strategy.repartition(batch)
    return list(batch.partition.after.values())


def _pairs(sizes: Iterable[int]) -> int:
    return sum(size * (size - 1) // 2 for size in sizes)
