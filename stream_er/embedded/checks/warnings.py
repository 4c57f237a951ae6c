"""The words for what a run noticed about its columns and ids, each with its remedy."""

import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path

from stream_er.bulk.operations import MAX_CHECKED
from stream_er.config import Config
from stream_er.embedded.checks.absent_columns import MAX_SCANNED, absent_columns
from stream_er.embedded.checks.column_check import Mismatch
from stream_er.embedded.checks.id_check import Doubt, IdCheck
from stream_er.embedded.progress import counted
from stream_er.formats.column_names import listed
from stream_er.formats.files.detection import display_name
from stream_er.formats.values import shown
from stream_er.view import View

_DOUBTS: dict[Doubt, tuple[str, str]] = {
    "unlike": (
        "replaced a record that had the same id and no value in common",
        "Different records need different ids; if each file numbers its own, start again with --source-per-file.",
    ),
    "partial": (
        "left a record with half of its fields or fewer",
        "A row replaces the whole record, so a correction must repeat the values that stay.",
    ),
    "unknown": ("deleted nothing, as there was no such id", "stream-er export lists the ids."),
}


def id_warnings(check: IdCheck) -> Iterator[str]:
    at_least = "at least " if check.checked >= MAX_CHECKED else ""
    for doubt, ids in check.found.items():
        what, remedy = _DOUBTS[doubt]
        yield f"warning: {at_least}{counted(len(ids), 'row')} {what}, such as {shown(ids[0])}. {remedy}"


def setting_warnings(view: View, config: Config) -> Iterator[str]:
    none = f"none of the first {MAX_SCANNED:,} records" if view.counters.mentions > MAX_SCANNED else "no record"
    for key, column, nearest in absent_columns(view, config):
        hint = f" Did you mean {shown(nearest)}?" if nearest else ""
        yield f"warning: {key} names {shown(column)}, and {none} has a value there.{hint}"


def column_warnings(mismatches: Iterable[Mismatch], state: Path | None, relational: bool) -> Iterator[str]:
    for file, own, lacking, other in mismatches:
        name = display_name(file)
        if other:
            yield f"warning: {name} has {listed(own)} and {display_name(other)} has {listed(lacking)} instead."
            yield "  Columns of different names are never compared with each other."
        else:
            yield f"warning: {name} has columns that are stored but not compared: {listed(own)}."
            if lacking:
                yield f"  It has no value in {listed(lacking)}, so its records were matched on less, perhaps wrongly."
        if lacking:
            yield '  If a column has another name there, resolve the file again with --rename "ITS NAME=USUAL NAME".'
        if not other:
            yield from _how_to_compare(own, state, relational)


def _how_to_compare(columns: list[str], state: Path | None, relational: bool) -> Iterator[str]:
    if state is None:
        yield "  To compare further columns, make the configuration again: stream-er init, on files that have them."
        return
    folder = shlex.quote(str(state))
    adding = "" if relational else f" --add-fields {shlex.quote(','.join(columns[:30]))}"
    yield f"  To compare further columns: stream-er train --state {folder}{adding} --output new.toml"
    yield f"  and then: stream-er rescore --state {folder} --config new.toml"
