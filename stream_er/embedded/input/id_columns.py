"""Which column holds each input's ids, and keeping apart the ids of inputs that number their own records."""

import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

from stream_er.config.input import InputConfig
from stream_er.embedded.input.inputs import Inputs, mentions_in
from stream_er.errors import InputError
from stream_er.formats.column_names import fold, listed, match_column
from stream_er.formats.files.detection import display_name
from stream_er.formats.files.file_rows import is_made_up, source_of
from stream_er.formats.values import cell_text, shown
from stream_er.learning.field_choice import is_record_key
from stream_er.model import Mention
from stream_er.values.headers import header_words, is_bookkeeping
from stream_er.view import View

_FIRST_ROWS = 200
_NOT_OF_THE_RECORD = {"event", "message", "msg", "request", "trace"}


def with_id_columns(
    config: InputConfig, inputs: Inputs, columns: Sequence[str] | Mapping[str, str | None]
) -> InputConfig:
    """One column serves all inputs. Where each has its own, its name goes before its ids."""
    if isinstance(columns, Mapping):
        return _with_own_ids(config, inputs, columns)
    if not columns:
        return config
    if inputs.is_live or inputs.are_pairs or len(inputs.names) == len(columns) == 1:
        if len(columns) > 1 and len(columns) == len(inputs.names):
            return _with_own_ids(config, inputs, dict(zip(inputs.names, columns, strict=True)))
        return replace(config, id_column=columns[-1])
    chosen = chosen_columns(config, inputs, columns)
    if len(chosen) == 1 or (len(columns) == 1 and all(chosen.values())):
        return replace(config, id_column=chosen[inputs.names[0]])
    return _with_own_ids(config, inputs, chosen)


def chosen_columns(config: InputConfig, inputs: Inputs, columns: Sequence[str]) -> dict[str, str | None]:
    """For each input, the one in its place if it has that, or else the last that it has."""
    errors = {name: {column: _lacks(inputs, name, config, column) for column in columns} for name in inputs.names}
    held = {name: [column for column in columns if not own[column]] for name, own in errors.items()}
    for column in columns if len(inputs.names) > 1 else columns[-1:]:
        if len(lacking := [error for own in errors.values() if (error := own[column])]) == len(errors):
            raise lacking[-1]
    in_place = dict(zip(held, columns, strict=True)) if len(held) == len(columns) else {}
    return {
        name: in_place[name] if in_place.get(name) in own else next(reversed(own), None) for name, own in held.items()
    }


def apart_from_stored(config: InputConfig, inputs: Inputs, view: View, say: Callable[[str], None]) -> InputConfig:
    """An input whose id column is not the state's, and whose ids are those of other records, numbers its own."""
    stored = view.settings.config.input.id_column
    if inputs.is_live or inputs.are_pairs or fold(config.id_column or "id") == fold(stored or "id"):
        return config
    own: dict[str, str | None] = {}
    for name in inputs.names:
        again = [mention for mention in _first_mentions(inputs, name, config) if view.has_mention(mention.id)]
        if 2 * sum(_is_unlike(mention, view.mention(mention.id)) for mention in again) > len(again):
            own[name] = config.id_column
            example = f"{inputs.short_name(name)}:{again[0].id}"
            say(f"{name} has the ids of other records, so its name goes before them: {shown(example)}.")
    if len(own) == len(inputs.names):
        config = replace(config, id_column=stored)
    return _with_own_ids(config, inputs, own)


def key_hints(inputs: Inputs, heads: Mapping[str, Sequence[Mention]]) -> Iterator[str]:
    """For inputs that got made-up ids though a column is plainly their key."""
    keys = {name: key for name, head in heads.items() if head and is_made_up(head[0].id) and (key := _key_of(head))}
    if not keys:
        return
    if inputs.are_files:
        remedy = " ".join(f"--id-column {shlex.quote(key)}" for key in keys.values())
    else:
        remedy = f"id_column={keys if len(heads) > 1 else next(iter(keys.values()))!r}"
    found = ", ".join(f"{listed([key])} in {display_name(name)}" for name, key in keys.items())
    yield f"note: ids are made up, though a column looks like the key: {found}. To use it, start with: {remedy}"


def _with_own_ids(config: InputConfig, inputs: Inputs, columns: Mapping[str, str | None]) -> InputConfig:
    for name, column in columns.items():
        if column:
            config = inputs.with_source(config, name, id_column=column)
        head, short = [] if inputs.is_live else _first_mentions(inputs, name, config), inputs.source_name(name, config)
        keys = {}
        if not any(is_made_up(mention.id) for mention in head[:1]) and not _has_prefix(config, name):
            keys["id_prefix"] = f"{short}:"
        if not any(match_column(config.source_field, mention.fields) for mention in head):  # theirs must not be lost
            keys["name"] = short
        config = inputs.with_source(config, name, **keys)
    return config


def _lacks(inputs: Inputs, name: str, config: InputConfig, column: str) -> InputError | None:
    """The error of taking an input's ids from a column that it does not have."""
    try:
        next(inputs.reader(name, replace(config, id_column=column, columns=(), sources=())), None)
    except InputError as error:
        if error.cause != "column":
            raise
        return error
    return None


def _has_prefix(config: InputConfig, name: str) -> bool:
    return bool((source := source_of(Path(name), config)) and source.id_prefix)


def _first_mentions(inputs: Inputs, name: str, config: InputConfig) -> list[Mention]:
    return mentions_in(islice(inputs.reader(name, config), _FIRST_ROWS))


def _is_unlike(one: Mention, other: Mention) -> bool:
    """Two strangers may share a town or a sex."""
    left, right = ({cell_text(value).casefold() for value in each.fields.values()} for each in (one, other))
    return 3 * len(left & right) < min(len(left), len(right))


def _key_of(head: Sequence[Mention]) -> str | None:
    for name in head[0].fields:
        if not (is_bookkeeping(name) or header_words(name) & _NOT_OF_THE_RECORD):
            values = [cell_text(mention.fields.get(name)) for mention in head]
            if all(values) and is_record_key(name, values):
                return name
    return None
