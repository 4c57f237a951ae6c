"""What every file format yields, and how the header is found in a grid of cells."""

import logging
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.column_names import fold, listed

Entry = tuple[int, dict[str, Any] | InputError, str | None]
"""A line number, the record that starts there or what is wrong with it, and its text if the format has any."""
GridRow = tuple[int, list[str] | InputError, str | None]

SAMPLE_ROWS = 60
_FLOAT_ID = re.compile(r"[0-9]+\.0")
_TOTALS = frozenset({"Total", "TOTAL", "Total:", "Totals", "Grand Total", "Grand total"})
_log = logging.getLogger(__name__)


class Table(NamedTuple):
    columns: Sequence[str] | None
    """None where each record has keys of its own, as in JSON."""
    entries: Iterator[Entry]


def grid_table(name: str, rows: Iterator[GridRow], config: InputConfig, expected: Collection[str]) -> Table:
    """The table under the header. `expected` holds folded names that mark a row as the header."""
    rows = (row for row in rows if row[0] >= (config.header_line or 0) and not _is_blank(row[1]))
    sample = list(islice(rows, SAMPLE_ROWS))
    readable = {index: cells for index, (_, cells, _) in enumerate(sample) if isinstance(cells, list)}
    if not sample:
        return Table(None, iter(()))
    found = _header_position(list(readable.values()), expected)
    start = list(readable)[found] if readable and not config.header_line else 0
    for line, cells, _ in sample[: start + 1]:
        if isinstance(cells, InputError):
            raise InputError(f"line {line}, at or above the header, cannot be read: {cells}", cells.cause)
    header = [cell.strip() for cell in readable[start]]
    if len(header) > config.max_fields:
        raise InputError(
            f"it has {len(header):,} columns; the limit is {config.max_fields:,} (input.max_fields).", "limit"
        )
    below = [cells for index, cells in readable.items() if index > start]
    if not config.header_line and not _has_expected(header, expected) and _looks_like_data(header, below):
        raise InputError(
            f"line {sample[start][0]} looks like data, not a header: {listed(header[:5])}.\n"
            f"Add a row of column names, or say --header-line {sample[start][0]} if this is one.",
            "header",
        )
    if start:
        _log.warning("%s: the header is on line %d, and the lines above it are skipped.", name, sample[start][0])
    columns = _column_names(header)
    id_names = set(expected) - set(map(fold, config.columns))
    rows = chain(sample[start + 1 :], rows)
    for index, column in enumerate(columns):
        values = [cells[index] for cells in below if index < len(cells) and cells[index]]
        if fold(column) in id_names and len(values) > 1 and all(map(_FLOAT_ID.fullmatch, values)):
            rows = _with_whole_ids(rows, index)
    return Table(columns, _entries(rows, readable[start], columns, first_is_id=fold(columns[0]) in id_names))


def _with_whole_ids(rows: Iterator[GridRow], index: int) -> Iterator[GridRow]:
    """pandas writes 17 as 17.0 throughout a column that has a gap."""
    for row in rows:
        if isinstance(cells := row[1], list) and index < len(cells) and _FLOAT_ID.fullmatch(cells[index]):
            cells[index] = cells[index].removesuffix(".0")
        yield row


def _is_blank(cells: list[str] | InputError) -> bool:
    """Or all dashes, as a rule or a row of units under the header is."""
    if not isinstance(cells, list) or (cells and cells[0][:1].isalnum()):
        return False
    return not "".join(cells).replace("-", "").strip()


def _has_expected(cells: list[str], expected: Collection[str]) -> bool:
    return any(fold(cell) in expected for cell in cells)


def _header_position(rows: list[list[str]], expected: Collection[str]) -> int:
    """The first row that names the columns which most later rows fill. Rows above it are titles."""
    filled = [{index for index, cell in enumerate(cells) if cell.strip()} for cells in rows]
    for position, named in enumerate(filled[:-1]):
        if (len(named) > 1 or position == 0) and _has_expected(rows[position], expected):
            return position
        later = filled[position + 1 :]
        uses = Counter(index for indexes in later for index in indexes)
        used = {index for index, count in uses.items() if count * 4 >= len(later)}
        # The first column may lack a name: pandas and R write their index so.
        if len(used - named - {0}) * 5 <= len(used):
            # A title may have as many commas as the header, which then comes right after it.
            following = rows[position + 1]
            titled = not _has_expected(rows[position], expected) and fold(following[0]) in expected
            return position + titled
    return 0


def _looks_like_data(header: list[str], rows: list[list[str]]) -> bool:
    """Whether the first cell, or most cells, have digits laid out as in the rows below."""

    def layout(cell: str) -> str:
        return re.sub(r"\d+", "9", cell.strip())

    alike = [
        "9" in layout(name)
        and sum(layout(row[index]) == layout(name) for row in rows if index < len(row)) * 2 > len(rows)
        for index, name in enumerate(header)
    ]
    return alike[0] or sum(alike) * 2 > len(alike)


def _column_names(header: list[str]) -> list[str]:
    names: dict[str, None] = {}
    for position, cell in enumerate(header, 1):
        name = " ".join(cell.split()) or f"column_{position}"
        while name in names:
            name = f"{name}_{position}"
        names[name] = None
    return list(names)


def _entries(rows: Iterator[GridRow], header: list[str], columns: list[str], first_is_id: bool) -> Iterator[Entry]:
    width = len(columns)
    needed = max(position for position, cell in enumerate(header, 1) if cell.strip())
    for line, cells, text in rows:
        if isinstance(cells, InputError):
            yield line, cells, text
        elif len(cells) != width and (len(cells) < needed or "".join(cells[width:]).strip()):
            remedy = "Quote values that hold the separator." if len(cells) > width else "Is the row cut short?"
            yield (
                line,
                InputError(f"the row has {len(cells)} cells and the header {width}. {remedy}", "cells"),
                text or ",".join(cells),
            )
        elif first_is_id and cells[0] in _TOTALS and "" in cells and not any(map(str.isalpha, "".join(cells[1:]))):
            yield line, InputError("the row is a total, not a record. Remove it.", "cells"), text or ",".join(cells)
        elif cells != header:  # joined exports repeat it
            yield line, dict(zip(columns, cells, strict=False)), text
