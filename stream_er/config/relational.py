"""The `[relational]` table: settings of the solvers that use groups and references."""

import math
from typing import Annotated, Literal

from msgspec import Meta

from stream_er.config.section import Section

Measure = Literal["common", "jaccard", "adar", "adar-name", "quasi-clique"]
NameKind = Literal["person", "text"]
Share = Annotated[float, Meta(ge=0, le=1)]
Positive = Annotated[int, Meta(ge=1)]


class TypeConfig(Section, frozen=True, kw_only=True):
    """One `[[relational.types]]` entry: what the fields of one type of mention mean."""

    type: str = ""
    name: tuple[str, ...]
    """The fields that, joined, are its name."""
    kind: NameKind = "person"
    """A person's name has initials and namesakes. Any other name is text: a title, a product, a maker."""
    same_at: Annotated[float, Meta(gt=0, lt=1)] = 0.85
    """The likeness at which two text names need no other evidence."""
    attributes: dict[str, tuple[float, float]] = {}
    """Fields with the log-odds that agreement adds and that disagreement adds, in place of the matcher's."""
    context: tuple[str, ...] = ()
    """Fields whose words tell namesakes apart: a paper's title, a household's address."""

    def __post_init__(self) -> None:
        if not self.name:
            raise ValueError("name must list at least one field")
        for field, (agree, disagree) in self.attributes.items():
            if not (math.isfinite(agree - disagree) and agree >= 0 >= disagree):
                raise ValueError(f"the attribute {field!r} needs a weight of 0 or more, and then one of 0 or less")


class RelationalConfig(Section, frozen=True):
    types: tuple[TypeConfig, ...] = ()
    """A type that is not listed is read by its field names."""
    hub: Annotated[int, Meta(ge=2, le=1_000)] = 100
    """A larger group is no evidence, and a mention has no more neighbours of one kind than this."""
    window: Annotated[int, Meta(ge=4, le=5_000)] = 600
    """Namesakes are solved afresh while they have up to this many mentions, and from their entities after."""
    cascade: Annotated[int, Meta(ge=0)] = 2_000
    """How many further mentions one changed mention may reopen, by merges or by withdrawing evidence."""

    alpha: Share = 0.85
    """The weight of relational similarity; attributes have the rest."""
    threshold: Annotated[float, Meta(gt=0, le=1)] = 0.14
    measure: Measure = "jaccard"
    frequencies: bool = False
    """Whether a neighbour counts once, or as often as it occurs."""
    context_share: Share = 0.5
    """The part of relational similarity that the words of `context` have, for a type that has any."""
    namesakes: Annotated[float, Meta(ge=0)] = 0.002
    """The least number of other people that are expected to have any name. From 0.03, names alone merge nothing."""
    suspicion: Annotated[float, Meta(ge=0, le=10)] = 0.55
    """How much it counts against two clusters of one name that each has been seen often."""

    gamma: Annotated[float, Meta(gt=0, le=1)] = 0.5
    """In a quasi-clique, each vertex is adjacent to this share of the others."""
    min_clique: Positive = 3
    """The S of distQC: a smaller common quasi-clique counts for nothing. The entity itself is one vertex."""
    clique_work: Positive = 2_000
    """The most steps of one search for a quasi-clique."""
    rerank_factor: Positive = 20
    """The α of distQC: how many times more candidates than results the second step ranks."""

    similarity: Literal["strings", "neighbours"] = "strings"
    """What CoSum's similarity of two mentions rests on: CoSum-P or CoSum-B."""
    updates: Positive = 3
    """CoSum's multiplicative updates between two searches."""

    def __post_init__(self) -> None:
        types = [entry.type for entry in self.types]
        if repeated := [name for name in types if types.count(name) > 1]:
            raise ValueError(f"the type {repeated[0]!r} is listed twice")
