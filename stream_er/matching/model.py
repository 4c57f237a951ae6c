"""The trained model: plain data, stored as JSON."""

from math import isfinite
from pathlib import Path
from typing import Self

import msgspec
from msgspec import Struct

from stream_er.config.matching import FieldConfig
from stream_er.errors import ConfigError
from stream_er.matching.vocabulary import Vocabulary

MODEL_FORMAT = 1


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
            if (version := msgspec.json.decode(data, type=_Header).format) != MODEL_FORMAT:
                raise ConfigError(
                    f"{origin} has format version {version}, and this stream-er reads version {MODEL_FORMAT}. "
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
