"""A model of format 1."""

from math import isfinite

from msgspec import Struct

from stream_er.config.matching import FieldConfig
from stream_er.matching.frozen.vocabulary import Vocabulary
from stream_er.matching.trained_model import FROZEN_FORMAT, Model


class FieldModel(Struct, frozen=True, forbid_unknown_fields=True):
    config: FieldConfig
    importance: float
    weights: dict[str, float] = {}
    """What each measure of the field adds to a pair's weight."""

    def __post_init__(self) -> None:
        if not (self.importance >= 0 and isfinite(self.importance + sum(self.weights.values()))):
            raise ValueError("an importance is negative, or a number is not finite")


class TypeModel(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How mentions of one type are scored: `bias`, plus `trust` times the rule's weight, plus the fields' weights."""

    fields: tuple[tuple[str, FieldModel], ...]
    alike: float = 0.6
    """The rule: how alike two mentions must be, from 0 to 1."""
    evidence: float = 9.0
    """And how many bits of information they must share."""
    trust: float = 1.0
    bias: float = 0.0
    least_vote: float = -100.0
    least_share: float = 0.0
    """Candidates with a lower vote, or a smaller share of the best one's, hardly ever matched, and are skipped."""
    vocabulary: Vocabulary = Vocabulary()


class FrozenModel(Model, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format: int = FROZEN_FORMAT
    types: dict[str, TypeModel] = {}  # type: ignore[assignment]
