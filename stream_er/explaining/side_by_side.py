"""Two mentions side by side, as the matcher reads them: a line for each field, whichever columns hold it."""

from collections.abc import Mapping
from typing import Any

from msgspec import Struct

from stream_er.config.matching import FieldConfig
from stream_er.formats.column_names import fold
from stream_er.matching.schema import in_full
from stream_er.model import Fields, Mention
from stream_er.settings import RELATIONAL_SOLVERS
from stream_er.values.value_readers import as_text, kinds_of, reader_of
from stream_er.view import View

_IDENTIFYING = ("email", "phone", "own_id", "code")


class FieldValues(Struct, frozen=True):
    field: str
    left: Any
    right: Any


class FieldEvidence(FieldValues, frozen=True):
    contribution: float
    left_is_placeholder: bool = False
    right_is_placeholder: bool = False
    """Whether the value counts as missing, as 1900-01-01 does, or a phone number that many entities share."""


def side_by_side(view: View, left: Mention, right: Mention) -> list[FieldValues]:
    """The compared fields that either has, and then the columns that are part of none."""
    records = [view.settings.golden.aligned(mention.fields) for mention in (left, right)]
    fields = _compared(view, left.type)
    taken = {fold(column) for field in fields.values() for column in field.columns} | set(map(fold, fields))
    columns = {name: field.columns for name, field in fields.items()}
    columns |= {name: (name,) for record in records for name in record if fold(name) not in taken}
    lines = [FieldValues(name, _value(records[0], own), _value(records[1], own)) for name, own in columns.items()]
    return [line for line in lines if line.left is not None or line.right is not None]


def weighed(
    view: View, left: Mention, right: Mention, contributions: Mapping[str, float]
) -> tuple[list[FieldEvidence], list[FieldValues]]:
    """The fields that the score has, the weightiest first, and the others."""
    fields, lines = _compared(view, left.type), {line.field: line for line in side_by_side(view, left, right)}
    evidence = []
    for name, share in sorted(contributions.items(), key=lambda item: -abs(item[1])):
        line = lines.pop(name, None) or FieldValues(name, left.fields.get(name), right.fields.get(name))
        void = _placeholders(line, fields[name], view) if name in fields and not share else (False, False)
        evidence.append(FieldEvidence(name, line.left, line.right, share, *void))
    return evidence, list(lines.values())


def _compared(view: View, kind: str) -> dict[str, FieldConfig]:
    settings = view.settings
    if settings.config.solver.name in RELATIONAL_SOLVERS:
        return in_full(settings.encoder.config.matching.fields)
    return settings.fields_of(kind) or in_full(view.guessed_fields(kind))


def _value(record: Fields, columns: tuple[str, ...]) -> Any:
    """As it came, or the texts of several columns as one."""
    by_fold = {fold(name): value for name, value in record.items()}
    values = [value for column in columns if (value := record.get(column, by_fold.get(fold(column)))) is not None]
    return " ".join(map(as_text, values)) if len(values) > 1 else next(iter(values), None)


def _placeholders(line: FieldValues, field: FieldConfig, view: View) -> tuple[bool, bool]:
    """Of a field that weighed nothing."""
    read = reader_of(field)
    void = [[], *map(read, view.settings.config.matching.placeholders)]
    left, right = (read(as_text(value)) for value in (line.left, line.right))
    is_shared = left == right and kinds_of(field)[0] in _IDENTIFYING
    return (
        line.left is not None and (left in void or is_shared),
        line.right is not None and (right in void or is_shared),
    )
