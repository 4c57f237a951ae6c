"""The `[solver]` table: how a neighbourhood is partitioned."""

from typing import Annotated, Literal

from msgspec import Meta

from stream_er.config.section import Section

SolverName = Literal["auto", "clique-packing", "column-generation", "components", "hierarchical", "relational", "cosum"]
OPTIMISING_SOLVERS = ("auto", "clique-packing", "column-generation")
"""They maximise one objective, so a state can move between them freely."""
Inequalities = Literal["flexible", "varying", "none"]


class SolverConfig(Section, frozen=True):
    name: SolverName = "auto"
    work: Annotated[int, Meta(ge=0)] = 2_000
    """The budget of one solve on the stream."""
    idle_work: Annotated[int, Meta(ge=0)] = 2_000_000
    """The budget of the second attempt at an unproven neighbourhood, when the stream is idle."""
    window: Annotated[int, Meta(ge=2)] = 40
    """A component of up to this many mentions is always solved whole."""
    max_nodes: Annotated[int, Meta(ge=2)] = 1_000
    """The largest problem that a solver is given."""
    least_work: Annotated[int, Meta(ge=0)] = 100_000
    """The least budget of `clique-packing` and `column-generation`, which can do nothing with `work` alone."""

    threshold: Annotated[float, Meta(le=0)] | None = None
    """Clique packing's T: a pair that weighs less is in no clique."""
    max_parts: Annotated[int, Meta(ge=1)] = 20
    """Clique packing's M: the most parts carved from one clique."""
    max_cliques: Annotated[int, Meta(ge=1)] = 2_000
    """Clique packing lists no more maximal cliques than this."""

    inequalities: Inequalities = "flexible"
    """Column generation's dual optimal inequalities."""
    thresholds: Annotated[int, Meta(ge=0)] = 5
    """Column generation's K: a flexible inequality's thresholds below its largest."""
    columns_per_round: Annotated[int, Meta(ge=1)] = 50
    """Pricing stops for the round once it has found this many columns."""
