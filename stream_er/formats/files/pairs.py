"""Scored pairs, under our column names or Splink's."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.column_names import listed, match_column
from stream_er.formats.files.detection import display_name, open_table
from stream_er.formats.files.file_rows import Row, rows_of
from stream_er.formats.files.grids import Entry, Table
from stream_er.formats.files.scores import decimal_mark, read_number
from stream_er.formats.records import Record, as_weight
from stream_er.formats.values import as_id, shown
from stream_er.model import Edge

_ENDS = (
    ("left", "right"),
    ("unique_id_l", "unique_id_r"),
    ("id_l", "id_r"),
    ("left_id", "right_id"),
    ("id_left", "id_right"),
    ("id1", "id2"),
    ("record_id_l", "record_id_r"),
)
END_NAMES = tuple(chain.from_iterable(_ENDS))
# Splink writes both of its own. The probability comes first, as a match weight can be infinite.
_SCORES = {"weight": False, "probability": True, "match_probability": True, "match_weight": False}
_SPLINK_JOINT = "-__-"
_NUMBER_SAMPLE = 200


class PairColumns(NamedTuple):
    left: str
    right: str
    left_source: str | None
    right_source: str | None

    def ids(self, record: Record) -> tuple[str, str]:
        """Ids with a source dataset are joined to it as in Splink's own clusters: crm-__-17."""
        left, right = (as_id(record.get(column), f"id {column}") for column in (self.left, self.right))
        if self.left_source and self.right_source:
            left = as_id(record.get(self.left_source), self.left_source) + _SPLINK_JOINT + left
            right = as_id(record.get(self.right_source), self.right_source) + _SPLINK_JOINT + right
        return left, right


def pair_columns(columns: Sequence[str], id_column: str | None = None) -> PairColumns | None:
    for names in ((f"{id_column}_l", f"{id_column}_r"), *_ENDS):
        left, right = (match_column(name, columns) for name in names)
        if left and right:
            return PairColumns(left, right, *(match_column(f"source_dataset_{side}", columns) for side in "lr"))
    return None


def with_columns(table: Table) -> tuple[Sequence[str], Iterator[Entry]]:
    """The columns, which in JSON are the keys of the first record, and all entries."""
    if table.columns is not None:
        return table.columns, table.entries
    first = []
    for entry in table.entries:
        first.append(entry)
        if isinstance(entry[1], dict):
            return list(entry[1]), chain(first, table.entries)
        if len(first) > 100:
            break
    if first and isinstance(problem := first[0][1], InputError):
        raise InputError(f"line {first[0][0]}: {problem}", problem.cause)
    return [], iter(())


def first_column(names: Iterable[str], columns: Sequence[str]) -> str | None:
    return next(filter(None, (match_column(name, columns) for name in names)), None)


def read_pairs(path: str | Path, config: InputConfig | None = None) -> Iterator[Row]:
    """Rows of Edge operations. A probability p weighs p - 0.5."""
    config = config or InputConfig()
    with open_table(path, config, END_NAMES) as table:
        columns, entries = with_columns(table)
        if not columns:
            return
        ends = pair_columns(columns, config.id_column)
        kind = next((name for name in _SCORES if match_column(name, columns)), None)
        if ends is None or kind is None:
            raise InputError(
                f"its columns are {listed(columns)}.\nScored pairs need left, right, and weight or probability; or "
                "Splink's unique_id_l, unique_id_r and match_probability (--id-column names another unique_id).",
                "column",
            )
        score, is_probability = match_column(kind, columns) or kind, _SCORES[kind]
        first = list(islice(entries, _NUMBER_SAMPLE))
        mark = decimal_mark(record.get(score) for _, record, _ in first if isinstance(record, dict))

        def edge(record: Record) -> Edge:
            left, right = ends.ids(record)
            if left == right:
                raise InputError(f"both ids are {shown(left)}. A pair needs two different mentions.", "id")
            number = read_number(record.get(score), "," if is_probability and "," in str(record.get(score)) else mark)
            if not is_probability:
                return Edge(left, right, as_weight(number))
            if not 0 <= number <= 1:
                raise InputError(f'the probability {number} is outside 0 to 1. Is this column a "weight"?', "weight")
            return Edge(left, right, number - 0.5)

        yield from rows_of(display_name(path), chain(first, entries), edge)
