"""The objective of a whole state, with a bound that no partition of its graph can pass."""

from collections.abc import Sequence

from msgspec import Struct

from stream_er.auditing.components import components
from stream_er.engine import kernels
from stream_er.settings import RELATIONAL_SOLVERS
from stream_er.view import View


class Certificate(Struct, frozen=True):
    objective: float
    bound: float
    optimal: bool
    components: int
    proven_components: int


def certify(view: View) -> Certificate:
    """Adds up the solvers' certificates. A component without one is bounded by the sum of its positive edges."""
    certified = view.settings.config.solver.name not in RELATIONAL_SOLVERS
    objective = slack = 0.0
    count = proven = 0
    for component in components(view):
        inside, positive = weigh_parts(view, [entity.members for entity in component])
        gaps = [entity.doubt.gap for entity in component if entity.doubt] if certified else [None]
        objective += inside
        slack += min(positive - inside, sum(float("inf") if gap is None else gap for gap in gaps))
        count += 1
        proven += not gaps or positive <= inside
    return Certificate(objective, objective + max(slack, 0.0), proven == count, count, proven)


def weigh_parts(view: View, parts: Sequence[Sequence[int]]) -> tuple[float, float]:
    """The weight inside these parts, and the sum of the positive edges that their members own."""
    unscored = view.settings.config.matching.unscored
    inside = positive = 0.0
    for members in parts:
        part_inside, part_positive = kernels.weigh(view.ties(members), unscored)
        inside += part_inside
        positive += part_positive
    return inside, positive
