"""The `[solver]` table: how a neighbourhood is partitioned."""

from typing import Annotated, Literal

from msgspec import Meta

from stream_er.config.section import Section

SolverName = Literal["auto", "clique-packing", "column-generation", "components", "hierarchical", "relational", "cosum"]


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
