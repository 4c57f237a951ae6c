"""From a sample to a configuration and a model."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from stream_er.config import Config
from stream_er.matching.model import Model
from stream_er.model import Mention


class Trained(NamedTuple):
    config: Config
    model: Model | None
    notes: list[str]
    warnings: list[str]


def configure(
    sample: Sequence[Mention],
    config: Config,
    *,
    fields: Sequence[str] | None = None,
    labels: Mapping[str, str] | None = None,
) -> Trained:
    return Trained(config, Model(), [], [])
