"""The trained model: plain data, stored as JSON."""

from pathlib import Path
from typing import Self

import msgspec

from stream_er.errors import ConfigError

MODEL_FORMAT = 1


class Model(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format: int = MODEL_FORMAT
    bias: float = 0.0

    def to_bytes(self) -> bytes:
        return msgspec.json.encode(self, order="deterministic")

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        try:
            return msgspec.json.decode(data, type=cls)
        except msgspec.DecodeError as error:
            raise ConfigError(f"this is not a stream-er model ({error}). Make one with stream-er train.") from error

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            return cls.from_bytes(path.read_bytes())
        except OSError as error:
            raise ConfigError(f"cannot read the model {path}: {error.strerror}.") from error

    def save(self, path: Path) -> None:
        path.write_bytes(self.to_bytes())
