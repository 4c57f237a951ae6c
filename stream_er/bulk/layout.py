"""What every task knows: the settings, and which task has which mentions, ids and entities."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from stream_er.config.solver import OPTIMISING_SOLVERS
from stream_er.matching.selection import Pipelines
from stream_er.settings import RELATIONAL_SOLVERS, Settings
from stream_er.store.spans import Integers
from stream_er.store.table import TWINS, K, Table, V


@dataclass(frozen=True)
class Layout:
    """A partition is a range of mention numbers. The coordinator fills this in as the stages find it out."""

    stored_settings: bytes
    scores: bool = True
    """False if only the index is wanted."""
    firsts: tuple[int, ...] = ()
    """The number at which each partition begins."""
    earlier: tuple[Mapping[str, int], ...] = ()
    """For each partition and type, how many mentions come before it."""
    id_bounds: tuple[str, ...] = ()
    """The ids at which one range of ids ends and the next begins."""
    last_shown: int = 0
    """The last operation that is reported for having met another of its id."""
    last_entities: Mapping[int, int] = field(default_factory=dict)
    """For each task that has solved, the last entity of those before it."""
    shard: int = 0
    time: str = ""
    lists_assignments: bool = False
    is_flipped: bool = False
    """Whether the index that is in use lies under its twin's prefixes."""

    @property
    def settings(self) -> Settings:
        return _opened(self.stored_settings)[0]

    @property
    def pipelines(self) -> Pipelines:
        return _opened(self.stored_settings)[1]

    def stored(self, table: Table[K, V]) -> Table[K, V]:
        return TWINS[table] if self.is_flipped else table

    def partitions_of(self, numbers: Integers) -> Integers:
        return np.searchsorted(self.firsts, numbers, "right") - 1


def why_no_index(settings: Settings) -> str | None:
    """What keeps mentions from being indexed and scored in bulk under these settings, if anything."""
    if settings.config.solver.name in RELATIONAL_SOLVERS:
        return "a relational solver weighs each mention against the entities so far"
    if settings.is_frozen:
        return "the model is one of release 0.1"
    if not settings.fields_of(""):
        return "no fields are configured, so they are guessed as they come"
    return None


def why_no_load(settings: Settings) -> str | None:
    solver = settings.config.solver.name
    return why_no_index(settings) or (None if solver in OPTIMISING_SOLVERS else f"the solver {solver} is a baseline")


@lru_cache(maxsize=1)
def _opened(stored: bytes) -> tuple[Settings, Pipelines]:
    settings = Settings.from_bytes(stored)
    return settings, Pipelines(settings.config.matching, settings.model)
