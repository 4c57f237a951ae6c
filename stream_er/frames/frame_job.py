"""`stream_er.resolve`: the `resolve` command, for frames."""

import re
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from stream_er.config import Config
from stream_er.config.loader import load_config
from stream_er.config.solver import SolverName
from stream_er.embedded import progress
from stream_er.embedded.input.id_columns import chosen_columns
from stream_er.embedded.input.inputs import Inputs
from stream_er.embedded.job import Job, resolved
from stream_er.embedded.kernel_cache import compiling_ahead
from stream_er.embedded.options import Options
from stream_er.embedded.output_tables import ENTITY, golden_table
from stream_er.embedded.time_limit import TimeLimit
from stream_er.errors import ConfigError, InputError
from stream_er.formats.column_names import find_column
from stream_er.formats.files.labels import Labels, labels_in, read_labels
from stream_er.formats.output.spool import unused_column
from stream_er.formats.values import as_id, plain_value
from stream_er.frames.input_frames import Frames, as_table
from stream_er.frames.output_frames import as_frame, with_entities
from stream_er.frames.result import Result
from stream_er.reporting.overview import overview

_LONE_FRAME = "frame"
_FLAG = re.compile(r"--(id-column|fields|labels|duplicate-free|group-by|type-column|rename|solver)\b")


def resolve(
    data: Any,
    *,
    id_column: str | Sequence[str] | Mapping[str, str] | None = None,
    state: str | Path | None = None,
    config: str | Path | Config | None = None,
    align: bool | None = None,
    rename: Mapping[str, str] | None = None,
    fields: Sequence[str] | None = None,
    labels: Any = None,
    duplicate_free: str | None = None,
    group_by: str | None = None,
    type_column: str | None = None,
    references: Sequence[str] | None = None,
    nested: Sequence[str] | None = None,
    version_field: str | None = None,
    solver: SolverName | None = None,
    unscored: float | None = None,
    time_limit: float | None = None,
    batch_size: int | None = None,
    changes: str | Path | None = None,
    rejects: str | Path | None = None,
    provenance: bool = False,
    quiet: bool = False,
) -> Result:
    """Finds the entities in a pandas, Polars or Arrow frame, or in a dict of them by the name of their source.

    The arguments are the flags of `stream-er resolve`. With `state`, a folder, a later call continues this one.
    `labels` is a frame or a file of `id,entity` or `left,right,label`, or a dict from id to entity.
    """
    started, notes = time.monotonic(), list[str]()
    is_dict = isinstance(data, Mapping)
    frames = Frames(_named(data) if is_dict else {_LONE_FRAME: data})
    inputs = Inputs(list(frames.frames), frames.rows, are_files=False, size=sum(map(len, frames.frames.values())))
    if solver is not None and solver not in get_args(SolverName):
        raise ConfigError(f"there is no solver {solver!r}. The choices are {', '.join(get_args(SolverName))}.")
    if min(batch_size or 1, time_limit or 1) <= 0:
        raise ConfigError("batch_size and time_limit must be above 0.")
    reading = {"group_by": group_by, "type_column": type_column, "version_field": version_field}
    options = Options(
        config=config if config is None or isinstance(config, Config) else load_config(config),
        state=None if state is None else Path(state),
        reading=reading | {"references": as_names(references), "nested": as_names(nested)},
        renamed=list((rename or {}).items()),
        align=align,
        fields=as_names(fields),
        labels=as_labels(labels),
        duplicate_free=duplicate_free,
        solver=solver,
        unscored=unscored,
        batch_size=batch_size,
        changes=changes,
    )

    def say(line: str) -> None:
        notes.append(_with_arguments(line))
        if not quiet:
            progress.say(notes[-1])

    with ExitStack() as stack:
        stack.enter_context(progress.bars_hidden(quiet))
        stack.enter_context(compiling_ahead((lambda line: None) if quiet else progress.say))
        limit = stack.enter_context(TimeLimit(started, time_limit)) if time_limit else None
        try:
            options = replace(options, id_columns=_id_columns(id_column, inputs, is_dict))
            job = stack.enter_context(resolved(inputs, options, say, rejects_path=rejects, limit=limit))
        except InputError as error:
            error.args = (_with_arguments(str(error)),)
            raise
        _warn(job, frames, say)
        result = _result(job, frames, is_dict, provenance, notes)
    say(f"Quality: {result.quality.verdict}. {' '.join(result.quality.reasons)}")
    return result


def _result(job: Job, frames: Frames, is_dict: bool, provenance: bool, notes: list[str]) -> Result:
    view = job.run.resolver.view()
    column = unused_column(ENTITY, {name for frame in frames.frames.values() for name in frame.columns})
    records = {name: with_entities(frame, column, frames.ids[name], view) for name, frame in frames.frames.items()}
    return Result(
        records=records if is_dict else records[_LONE_FRAME],
        golden=as_frame(golden_table([view], provenance), list(frames.frames.values())),
        sizes=dict(sorted(Counter(len(entity.members) for _, entity in view.stored_entities()).items())),
        rejected=job.rejects.count,
        notes=notes,
        config=view.settings.config,
        model=view.settings.model,
        overview=overview(view),
    )


def _warn(job: Job, frames: Frames, say: Callable[[str], None]) -> None:
    for line in job.warnings:
        say(line)
    for name, ids in frames.ids.items():
        if repeats := len(ids) - ids.count(None) - len(set(ids) - {None}):
            say(f"warning: in {name}, {progress.counted(repeats, 'row')} replaced an earlier one with the same id.")
    if job.rejects.count:
        first = " ".join(str(job.rejects.first).split()).replace(", line ", ", row ", 1)
        say(f"warning: {progress.counted(job.rejects.count, 'bad row')} got no entity. The first: {first}")


def _named(frames: Mapping[Any, Any]) -> Mapping[str, Any]:
    if not frames:
        raise InputError("the dict has no frames.")
    for name in frames:
        if not isinstance(name, str) or not name.strip(". ") or "/" in name:
            raise InputError(f"{name!r} cannot name a source. Use a word, such as 'crm', as the key of each frame.")
    return frames


def _id_columns(named: Any, inputs: Inputs, is_dict: bool) -> Sequence[str] | Mapping[str, str | None]:
    """Each frame of a dict numbers its own rows."""
    if isinstance(named, Mapping):
        own = {find_column(name, inputs.names, "id_column, among the frames"): column for name, column in named.items()}
        return dict.fromkeys(inputs.names) | own
    columns = as_names(named) or ()
    return chosen_columns(Config().input, inputs, columns) if is_dict else columns


def as_names(names: str | Sequence[str] | None) -> tuple[str, ...] | None:
    return None if names is None else (names,) if isinstance(names, str) else tuple(map(str, names))


def as_labels(labels: Any) -> Labels | None:
    if labels is None or isinstance(labels, str | Path):
        return None if labels is None else read_labels(labels)
    if isinstance(labels, Mapping):
        return Labels({as_id(plain_value(key)): str(entity) for key, entity in labels.items()}, [])
    return labels_in(as_table("labels", labels))


def _with_arguments(message: str) -> str:
    """A remedy that names a flag of the command, as the argument of that name. Commands stay as they are."""
    if "stream-er " in message:
        return message
    message = re.sub(r'--rename "(.*?)=(.*?)"', r'rename={"\1": "\2"}', message)
    return _FLAG.sub(lambda flag: flag[1].replace("-", "_") + "=", message).replace("solver= auto", 'solver="auto"')
