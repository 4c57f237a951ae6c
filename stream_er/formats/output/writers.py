"""A table as CSV, JSON Lines, Parquet or xlsx, by the suffix of its file."""

import datetime
import math
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec

from stream_er.errors import InputError
from stream_er.formats.output.safe_csv import csv_line, escape_cell, open_output, plain_cell, whole_file
from stream_er.formats.output.spool import Spool
from stream_er.formats.values import cell_text, shown

BINARY_SUFFIXES = (".xlsx", ".parquet")

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS = 1_048_576, 16_384, 32_767
_SHEET_DIGITS = 15
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_table(path: str | Path, table: Spool, verbatim: bool = False) -> int:
    """Returns how many cells of a CSV file got an apostrophe, which with `verbatim` none does."""
    suffix = Path(str(path).lower().removesuffix(".gz")).suffix
    with table:
        if suffix == ".parquet":
            _write_parquet(path, table)
        elif suffix == ".xlsx":
            _write_xlsx(path, table)
        elif suffix in (".jsonl", ".ndjson"):
            encode = msgspec.json.Encoder(enc_hook=cell_text).encode
            with open_output(path) as file:
                file.writelines(encode(record).decode() + "\n" for record in table.records())
        else:
            return _write_csv(path, table, verbatim)
    return 0


def arrow_batches(table: Spool) -> Iterator[Any]:
    """At least one, all of one schema. A column of mixed types is text."""
    import pyarrow

    types = [_arrow_type(table, place, found) for place, found in enumerate(table.columns.values())]
    schema = pyarrow.schema(zip(table.columns, types, strict=True))
    for rows in table.chunks():
        columns = [[row[place] for row in rows] for place in range(len(types))]
        for place, kind in enumerate(types):
            if kind == pyarrow.string():
                columns[place] = [cell if cell is None else plain_cell(cell) for cell in columns[place]]
        yield pyarrow.record_batch(list(map(pyarrow.array, columns, types)), schema=schema)


def _arrow_type(table: Spool, place: int, found: set[type]) -> Any:
    import pyarrow

    if found <= {str} or not (len(found) == 1 or found == {int, float}):
        return pyarrow.string()
    try:  # only all of the values tell how wide a number is, and what a list holds
        schemas = [pyarrow.schema({"": pyarrow.array([row[place] for row in rows]).type}) for rows in table.chunks()]
        return pyarrow.unify_schemas(schemas, promote_options="permissive").types[0]
    except (pyarrow.ArrowException, OverflowError):
        return pyarrow.string()


def _write_csv(path: str | Path, table: Spool, verbatim: bool) -> int:
    escaped = 0
    with open_output(path) as file:
        for row in _rows(table):
            line = csv_line(row, verbatim)
            if "'" in line and not verbatim:
                escaped += sum(escape_cell(cell) != plain_cell(cell) for cell in row)
            file.write(line)
    return escaped


def _write_parquet(path: str | Path, table: Spool) -> None:
    import pyarrow.parquet

    batches = arrow_batches(table)
    first = next(batches)
    with whole_file(path) as partial, pyarrow.parquet.ParquetWriter(partial, first.schema) as writer:
        for batch in chain([first], batches):
            writer.write_batch(batch)


def _write_xlsx(path: str | Path, table: Spool) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    _check_fits_a_sheet(path, table)
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Sheet1")

    def cell_of(value: Any) -> Any:
        if value is None or value == "" or _is_typed_in_a_sheet(value):
            return None if value == "" else value
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", plain_cell(value)))
        cell.data_type = "s"  # or a text such as =1+1 would be a formula, and #N/A an error
        return cell

    for row in _rows(table):
        sheet.append(list(map(cell_of, row)))
    with whole_file(path) as partial:
        book.save(partial)


def _check_fits_a_sheet(path: str | Path, table: Spool) -> None:
    def refuse(reason: str) -> InputError:
        return InputError(f"cannot write {path}: {reason}. Name a .csv, .parquet or .jsonl file.")

    if table.size >= _SHEET_ROWS or len(table.columns) > _SHEET_COLUMNS:
        raise refuse(f"a sheet holds {_SHEET_ROWS - 1:,} rows of {_SHEET_COLUMNS:,} columns, and this table is larger")
    for cell in chain.from_iterable(_rows(table)):
        if isinstance(cell, str | list) and len(text := plain_cell(cell)) > _CELL_CHARACTERS:
            raise refuse(f"a cell holds {_CELL_CHARACTERS:,} characters, and {shown(text)} is longer")


def _is_typed_in_a_sheet(value: Any) -> bool:
    """Whether a spreadsheet can hold it as a number or a date, without loss."""
    if isinstance(value, datetime.datetime | datetime.time) and value.tzinfo is not None:
        return False
    if isinstance(value, datetime.date):
        return value.year >= 1900
    if isinstance(value, int | Decimal):
        return len(Decimal(value).as_tuple().digits) <= _SHEET_DIGITS
    return isinstance(value, datetime.time) or (isinstance(value, float) and math.isfinite(value))


def _rows(table: Spool) -> Iterator[Sequence[Any]]:
    return chain([list(table.columns)], chain.from_iterable(table.chunks()))
