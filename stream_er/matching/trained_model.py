"""The trained model: plain data, stored as JSON."""

from math import isfinite
from pathlib import Path
from typing import Annotated, Self, cast

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import replace

from stream_er.config.matching import FieldConfig
from stream_er.errors import ConfigError
from stream_er.matching.priors import LEVELS, LINKED, MOST_LINKED, REPEATED
from stream_er.matching.scoring.vocabulary import Vocabulary

MODEL_FORMAT = 2
FROZEN_FORMAT = 1

Positive = Annotated[float, Meta(gt=0, le=1e6)]
Share = Annotated[float, Meta(ge=0, le=1)]


class FieldModel(Struct, frozen=True, forbid_unknown_fields=True):
    config: FieldConfig


class ComparisonModel(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """Each list has a number for each level, and one that is empty leaves the prior in force."""

    same: tuple[Positive, ...] = ()
    chance: tuple[Positive, ...] = ()
    goes_with: dict[str, Share] = {}
    """How often strangers who agree in another comparison agree in this one for that reason."""
    variant: tuple[Positive, ...] = ()
    """How a detail agrees between variants."""
    correction: tuple[float, ...] = ()
    """What labels add to the evidence at each level, and last for each nat of information."""

    def __post_init__(self) -> None:
        sizes = {len(table) or len(LEVELS) for table in (self.same, self.chance, self.variant)}
        if sizes != {len(LEVELS)} or len(self.correction) not in (0, len(LEVELS) + 1):
            raise ValueError(f"a comparison does not have {len(LEVELS)} levels")
        if not isfinite(sum(self.correction)):
            raise ValueError("a correction is not finite")


NO_DATA = ComparisonModel()


class Calibration(Struct, frozen=True, forbid_unknown_fields=True):
    """All of a model that answers can move."""

    bias: float
    trust: Positive
    lookalikes: dict[str, Positive]
    corrections: dict[str, tuple[float, ...]]


class TypeModel(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How mentions of one type are scored. What it leaves out is taken from the priors."""

    fields: tuple[tuple[str, FieldModel], ...]
    comparisons: dict[str, ComparisonModel] = {}
    repeated: Positive = REPEATED
    """The odds that two mentions match, times the number of entities."""
    lookalikes: dict[str, Positive] = {}
    """For each kind, how many such pairs there are for each match."""
    linked: Annotated[float, Meta(ge=0, le=MOST_LINKED)] = LINKED
    """The share of a duplicate-free source that has a match in another."""
    bias: float = 0.0
    """What labels or decoys have added to the prior odds."""
    trust: Positive = 1.0
    """Multiplies all evidence. Labels may show it to be less sure than it seems."""
    least_vote: float = -100.0
    """Candidates with a lower vote hardly ever matched, and are skipped."""
    vocabulary: Vocabulary = Vocabulary()
    columns_seen: tuple[str, ...] = ()
    """Those of the sample, compared or not. Any other is new."""
    before_answers: Calibration | None = None
    """Each lesson starts from here, so that no answer counts twice and a withdrawn one is forgotten."""

    @property
    def is_supervised(self) -> bool:
        return any(own.correction for own in self.comparisons.values())

    def calibration(self) -> Calibration:
        corrections = {name: own.correction for name, own in self.comparisons.items() if own.correction}
        return Calibration(self.bias, self.trust, self.lookalikes, corrections)

    def untaught(self) -> Self:
        if not (was := self.before_answers):
            return self
        own = {name: replace(each, correction=was.corrections.get(name, ())) for name, each in self.comparisons.items()}
        return replace(
            self, comparisons=own, bias=was.bias, trust=was.trust, lookalikes=was.lookalikes, before_answers=None
        )


class _Header(Struct):
    format: int


class Model(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format: int = MODEL_FORMAT
    types: dict[str, TypeModel] = {}
    """By the type of the mentions. That of "" also serves types that have none."""

    def to_bytes(self) -> bytes:
        return msgspec.json.encode(self, order="deterministic")

    @classmethod
    def from_bytes(cls, data: bytes, origin: str = "the model") -> Self:
        try:
            if (version := msgspec.json.decode(data, type=_Header).format) == FROZEN_FORMAT:
                from stream_er.matching.frozen.model import FrozenModel

                return cast(Self, msgspec.json.decode(data, type=FrozenModel))
            if version != MODEL_FORMAT:
                raise ConfigError(
                    f"{origin} has format version {version}, and this stream-er reads up to version {MODEL_FORMAT}. "
                    "Train it again with stream-er train, or upgrade stream-er."
                )
            return msgspec.json.decode(data, type=cls)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise ConfigError(
                f"{origin} is damaged, or is not a stream-er model ({error}). Make one with stream-er init or train."
            ) from error

    @classmethod
    def load(cls, path: str | Path) -> Self:
        try:
            data = Path(path).read_bytes()
        except OSError as error:
            raise ConfigError(
                f"the model {path} cannot be read: {error.strerror}. "
                "Keep it beside its configuration file, or make it again with stream-er train."
            ) from error
        return cls.from_bytes(data, f"the model {path}")

    def save(self, path: str | Path) -> None:
        """Never leaves half a model in place of a whole one."""
        unfinished = Path(f"{path}.part")
        unfinished.write_bytes(self.to_bytes())
        unfinished.replace(path)


def untrained(fields: dict[str, FieldConfig]) -> TypeModel:
    return TypeModel(fields=tuple((name, FieldModel(field)) for name, field in fields.items()))
