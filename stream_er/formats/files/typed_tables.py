"""Parquet and xlsx. Their typed cells become the text that a clean CSV file would have."""

import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import IO, Any

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.column_names import fold, listed, match_column
from stream_er.formats.files.grids import SAMPLE_ROWS, Entry, GridRow, Table, grid_table
from stream_er.formats.json_text import too_large
from stream_er.formats.values import TypedText, cell_text, shown

_BATCH_ROWS = 1_024
_PADDED_FORMAT = re.compile(r"0[0\- ]*0")


@contextmanager
def _read_as(format_name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # both libraries answer a damaged file with errors of many types
        raise InputError(f"it cannot be read as {format_name} ({error}). Is it damaged?", "file") from None


def read_parquet(stream: IO[bytes], config: InputConfig, typed: bool) -> Table:
    import pyarrow.parquet

    with _read_as("Parquet"):
        file = pyarrow.parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
        columns = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
    return Table(columns, _parquet_entries(file, columns, config, typed))


def _parquet_entries(file: Any, columns: list[str], config: InputConfig, typed: bool) -> Iterator[Entry]:
    number = 0
    with _read_as("Parquet"):
        for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
            for cells in zip(*(_column_values(batch[name], typed) for name in columns), strict=True):
                number += 1
                record = dict(zip(columns, cells, strict=True))
                if _is_too_large(cells, config):
                    yield number, too_large(config), str(record)
                else:
                    yield number, record, None


def _column_values(column: Any, typed: bool) -> list[Any]:
    import pyarrow

    if column.type == pyarrow.float32():  # widened directly, 0.1 would become 0.10000000149
        column = column.cast(pyarrow.string()).cast(pyarrow.float64())
    elif pyarrow.types.is_timestamp(column.type):
        column = column.cast(pyarrow.timestamp("us", column.type.tz), safe=False)
    values = column.to_pylist(maps_as_pydicts="lossy")
    if pyarrow.types.is_nested(column.type):
        return list(values)
    return [TypedText(cell_text(value), value) for value in values] if typed else list(map(cell_text, values))


def _is_too_large(cells: Collection[Any], config: InputConfig) -> bool:
    return len("".join(map(str, cells)).encode("utf-8", "replace")) > config.max_record_bytes


def read_xlsx(name: str, stream: IO[bytes], config: InputConfig, expected: Collection[str], typed: bool) -> Table:
    return grid_table(name, _sheet_rows(stream, config, expected, typed), config, expected)


def _sheet_rows(stream: IO[bytes], config: InputConfig, expected: Collection[str], typed: bool) -> Iterator[GridRow]:
    import openpyxl

    with _read_as("xlsx"):
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        with closing(book):
            width = 0
            for number, cells in enumerate(_grid(_chosen_sheet(book, config, expected), typed), 1):
                width = max(width, len(cells))
                if _is_too_large(cells, config):
                    yield number, too_large(config), ",".join(cells)
                else:
                    yield number, cells + [""] * (width - len(cells)), None


def _grid(sheet: Any, typed: bool = False) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs write a size that is too small
    for row in sheet.iter_rows():
        cells = [_displayed(cell, typed) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def _displayed(cell: Any, typed: bool) -> str:
    """A postcode or phone number is often a number whose format, such as 00000, holds its leading zeros."""
    text = cell_text(cell.value)
    if text.isdecimal() and cell.data_type == "n" and _PADDED_FORMAT.fullmatch(cell.number_format.replace("\\", "")):
        return text.zfill(cell.number_format.count("0"))
    return "" if cell.data_type == "e" else TypedText(text, cell.value) if typed else text


def _chosen_sheet(book: Any, config: InputConfig, expected: Collection[str]) -> Any:
    """The sheet that was named, or else the only one that holds a table."""
    if config.sheet is not None:
        if (title := match_column(config.sheet, book.sheetnames)) is None:
            raise InputError(f"it has no sheet {shown(config.sheet)}, only {listed(book.sheetnames)}.", "sheet")
        return book[title]
    starts = {
        sheet.title: [cells for cells in islice(_grid(sheet), SAMPLE_ROWS) if cells]
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    }
    with_names = [title for title, rows in starts.items() if any(fold(c) in expected for row in rows for c in row)]
    with_table = [title for title, rows in starts.items() if sum(len(row) > 1 for row in rows) > 1]
    titles = with_names or with_table or [title for title, rows in starts.items() if rows]
    if len(titles) > 1:
        raise InputError(f"the sheets {listed(titles)} each hold a table. Name one with --sheet.", "sheet")
    return book[titles[0]] if titles else book.worksheets[0]
