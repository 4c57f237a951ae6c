"""The configuration: one module for each table of the TOML file."""

from typing import Annotated

from msgspec import Meta, field

from stream_er.config.golden import GoldenConfig
from stream_er.config.input import InputConfig
from stream_er.config.kafka import KafkaConfig
from stream_er.config.matching import MatchingConfig
from stream_er.config.relational import RelationalConfig
from stream_er.config.section import Section
from stream_er.config.solver import SolverConfig


class Config(Section, frozen=True):
    memory_mb: Annotated[int, Meta(ge=16)] = 1024
    """The budget that all caches and write buffers of a shard share."""
    input: InputConfig = field(default_factory=InputConfig)
    matching: MatchingConfig = field(default_factory=MatchingConfig)
    solver: SolverConfig = field(default_factory=SolverConfig)
    relational: RelationalConfig = field(default_factory=RelationalConfig)
    golden: GoldenConfig = field(default_factory=GoldenConfig)
    kafka: KafkaConfig = field(default_factory=KafkaConfig)
