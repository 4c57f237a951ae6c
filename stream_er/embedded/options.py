"""What the user asks of a run, by flags or by arguments, and the configuration that follows from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from stream_er.config import Config
from stream_er.config.input import InputConfig
from stream_er.config.solver import SolverName
from stream_er.errors import ConfigError
from stream_er.formats.column_names import fold
from stream_er.formats.files.labels import Labels
from stream_er.formats.values import shown

_ONE_FILE_KEYS = ("format", "encoding", "separator", "header_line", "sheet")


@dataclass(frozen=True)
class Options:
    """What is None or empty is left as the configuration has it."""

    config: Config | None = None
    state: Path | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    """Keys of `[input]`."""
    renamed: Sequence[tuple[str, str]] = ()
    id_columns: Sequence[str] | Mapping[str, str | None] = ()
    """As a mapping, by input; each input then has ids of its own."""
    align: bool | None = None
    fields: Sequence[str] | None = None
    labels: Labels | None = None
    duplicate_free: str | None = None
    solver: SolverName | None = None
    unscored: float | None = None
    batch_size: int | None = None
    changes: str | Path | None = None


def with_options(config: Config, options: Options) -> Config:
    """But for the id columns, which depend on the inputs."""
    asked: dict[str, Any] = {"unscored": options.unscored, "align": options.align}
    if fold(options.duplicate_free or "") != fold(config.matching.duplicate_free or ""):
        asked["duplicate_free"] = options.duplicate_free or None
    try:
        matching = replace(config.matching, **{key: value for key, value in asked.items() if value is not None})
    except ValueError as error:
        raise ConfigError(f"{error}.") from None
    solver = replace(config.solver, name=options.solver) if options.solver else config.solver
    return replace(config, input=with_reading(config.input, options), matching=matching, solver=solver)


def with_reading(base: InputConfig, options: Options) -> InputConfig:
    asked: dict[str, str] = {}
    for theirs, ours in options.renamed:
        if asked.setdefault(fold(theirs), ours) != ours:
            raise ConfigError(
                f"{shown(theirs)} is renamed twice, to {shown(asked[fold(theirs)])} and to {shown(ours)}. Keep one."
            )
    keys = {key: value for key, value in options.reading.items() if value is not None}
    try:
        return replace(base, fields=base.fields | dict(options.renamed), **keys)
    except ValueError as error:
        raise ConfigError(f"{error}.") from None


def reading_as_before(config: Config, stored: Config) -> Config:
    """A file with no `[input]` keeps the state's, or the next run would read the same rows under other ids."""
    return replace(config, input=stored.input) if config.input == InputConfig() else config


def for_the_state(config: Config, base: InputConfig) -> Config:
    """Without the flags that describe this run's files, as the next run's may be saved differently."""
    return replace(config, input=replace(config.input, **{key: getattr(base, key) for key in _ONE_FILE_KEYS}))
