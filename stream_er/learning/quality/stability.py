"""What the stored graph says of a result: how much of it hangs on the threshold, and on one entity."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from stream_er.engine import kernels
from stream_er.evaluation import pairwise
from stream_er.learning.excerpt import excerpt, large_entities, random_entities
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.priors import MAX_WEIGHT
from stream_er.matching.trained_model import MODEL_FORMAT
from stream_er.model import EntityId
from stream_er.settings import RELATIONAL_SOLVERS
from stream_er.solvers.heuristics.sparse import partition_graph
from stream_er.store.tables.ties import CANNOT, EXCLUSIVE, MUST, SCORED
from stream_er.view import View

MARGIN = 2.0
"""How far the threshold is moved each way, in log-odds. A trained model is commonly off by this much."""
_MOST_MENTIONS = 20_000
_MOST_ENTITIES = 50_000
_DRAWS = 50


class GraphMeasures(NamedTuple):
    stability: float | None
    """Pairwise F1 between the entities at the two thresholds."""
    largest: EntityId
    largest_size: int
    largest_share: float
    """Of the joined pairs."""


def measure_graph(view: View) -> GraphMeasures:
    sizes = {number: len(entity.members) for number, entity in islice(random_entities(view), _MOST_ENTITIES)}
    others = view.counters.entities / max(len(sizes), 1)
    sizes |= {number: len(view.members_of(number)) for number in large_entities(view, _DRAWS)}
    largest = max(sizes, key=sizes.__getitem__, default=0)
    size = sizes.pop(largest, 0)
    pairs, other_pairs = size * (size - 1), others * sum(each * (each - 1) for each in sizes.values())
    has_weights = view.settings.config.solver.name not in RELATIONAL_SOLVERS and view.counters.mentions
    stability = _stability(view) if has_weights else None
    return GraphMeasures(stability, view.entity_id(largest), size, round(pairs / max(pairs + other_pairs, 1), 4))


def _stability(view: View) -> float | None:
    """The user's own weights are on a scale of their own, and stay as they are."""
    ties = view.ties(excerpt(view, _MOST_MENTIONS))
    holder, target, coverage = kernels.locate(ties)
    sources, is_claim = np.full(len(coverage), -1), ties["kind"] == EXCLUSIVE
    sources[holder[is_claim]] = np.unique(ties["other"][is_claim], return_inverse=True)[1]
    # The newer end has every tie. A judgement comes last, and so takes the place of its pair's edge.
    own = np.flatnonzero((target >= 0) & (target < holder))
    own = own[np.argsort(ties["kind"][own], kind="stable")][::-1]
    own = own[np.unique(holder[own] * len(coverage) + target[own], return_index=True)[1]]
    kinds, judged = ties["kind"][own], MAX_WEIGHT * len(coverage)
    weights = np.select([kinds == MUST, kinds == CANNOT], [judged, -judged], ties["weight"][own])

    def entities(shift: float) -> dict[int, int]:
        moved: Array = weights + shift * (kinds == SCORED)
        unscored = view.settings.config.matching.unscored
        found = partition_graph(len(coverage), holder[own], target[own], moved, unscored, coverage, sources)
        return dict(enumerate(found.tolist()))

    margin = MARGIN * _sharpness(view)
    return round(pairwise(entities(-margin), entities(margin)).f1, 4) if SCORED in kinds else None


def _sharpness(view: View) -> float:
    """Weights that were multiplied are no surer for it."""
    model = view.settings.model
    return max([1.0, *(each.trust for each in model.types.values())]) if model and model.format == MODEL_FORMAT else 1.0
