"""Settings that name a column which no mention has, and so do nothing."""

from typing import NamedTuple

from stream_er.config import Config
from stream_er.formats.column_names import fold, nearest_column
from stream_er.view import View

MAX_SCANNED = 20_000


class Absent(NamedTuple):
    key: str
    column: str
    nearest: str | None


def absent_columns(view: View, config: Config) -> list[Absent]:
    shape = config.input
    named = [
        ("input.group_by", shape.group_by),
        ("input.type_column", shape.type_column),
        ("matching.duplicate_free", config.matching.duplicate_free),
        *(("input.references", column) for column in shape.references),
    ]
    # Golden rules take a name in its exact spelling only.
    exact = dict.fromkeys(config.golden.fields, "golden.fields")
    if config.golden.source_priority:
        exact[config.golden.source_field] = "golden.source_field"
    wanted = {fold(column): (key, column) for key, column in named if column}
    held: set[str] = set()
    for mention in view.mentions(limit=MAX_SCANNED):
        if not (wanted or exact):
            break
        for name in (mention.fields | view.settings.golden.aligned(mention.fields)).keys() - held:
            held.add(name)
            wanted.pop(fold(name), None)
            exact.pop(name, None)
    absent = [*wanted.values(), *((key, column) for column, key in exact.items())]
    return [Absent(key, column, nearest_column(column, sorted(held))) for key, column in absent if held]
