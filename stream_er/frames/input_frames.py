"""A frame as the rows of a table, a few thousand at a time."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import narwhals as nw

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.column_names import match_column
from stream_er.formats.files.file_rows import Row, source_of, table_rows
from stream_er.formats.files.grids import Entry, Table
from stream_er.formats.records import RecordReader
from stream_er.formats.values import cell_text, plain_value
from stream_er.model import Mention, MentionId, Nested

_CHUNK = 5_000


class Frames:
    """Reads named frames as files are read, and notes which mention each row became."""

    def __init__(self, natives: Mapping[str, Any]) -> None:
        self.frames = {name: _as_frame(name, native) for name, native in natives.items()}
        self.ids: dict[str, list[MentionId | None]] = {}
        """Of the last reading; None for a row that is no record, or a bad one."""

    def rows(self, name: str, config: InputConfig) -> Iterator[Row]:
        frame, source = self.frames[name], source_of(Path(name), config)
        columns = _columns(frame)
        if id_column := (source and source.id_column) or config.id_column:
            columns = _index_named(id_column, frame, columns) | columns
        reader, ids = RecordReader(config, source, list(columns)), self.ids.setdefault(name, [])
        ids.clear()
        for row in table_rows(name, name, list(columns), _entries(columns, len(frame)), reader):
            mention = row.operation.parent if isinstance(row.operation, Nested) else row.operation
            ids.append(mention.id if isinstance(mention, Mention) else None)
            yield row


def as_table(name: str, native: Any) -> Table:
    columns = _columns(frame := _as_frame(name, native))
    return Table(list(columns), _entries(columns, len(frame)))


def _columns(frame: nw.DataFrame[Any]) -> dict[str, nw.Series[Any]]:
    return {str(column): frame.get_column(column) for column in frame.columns}


def _as_frame(name: str, native: Any) -> nw.DataFrame[Any]:
    try:
        frame = nw.from_native(native, pass_through=True)
        if isinstance(frame, nw.LazyFrame):
            return frame.collect()
        if isinstance(frame, nw.DataFrame):
            return frame
    except nw.exceptions.DuplicateError as error:
        raise InputError(f"{name}: two columns have one name. Rename one of them. {error}", "column") from None
    if hasattr(native, "__arrow_c_stream__") and not isinstance(frame, nw.Series):
        return nw.from_arrow(native, backend="pyarrow")
    remedy = "Read the file first, or use the command: stream-er resolve FILE" if isinstance(native, str | Path) else ""
    raise InputError(
        f"{name} is a {type(native).__name__}, and not a pandas or Polars DataFrame or an Arrow table. "
        + (remedy or "Give one of those, or a dict of them by name.")
    )


def _index_named(name: str, frame: nw.DataFrame[Any], columns: Mapping[str, Any]) -> dict[str, nw.Series[Any]]:
    """A pandas index may hold the ids. One that has no name is called index."""
    index = nw.maybe_get_index(frame)
    if index is None or match_column(name, columns):
        return {}
    names = [str("index" if own is None else own) for own in index.names]
    if (found := match_column(name, names)) is None:
        return {}
    return {found: nw.from_native(index.get_level_values(names.index(found)).to_series(), series_only=True)}


def _entries(columns: Mapping[str, nw.Series[Any]], size: int) -> Iterator[Entry]:
    for start in range(0, size, _CHUNK):
        chunk = [_cells(column[start : start + _CHUNK]) for column in columns.values()]
        for number, cells in enumerate(zip(*chunk, strict=True), start + 1):
            yield number, dict(zip(columns, cells, strict=True)), None


def _cells(column: nw.Series[Any]) -> list[Any]:
    """As a clean CSV file would have them, so that a frame gives the result of its file. Lists and structs stay."""
    values = column.to_numpy() if column.dtype == nw.Float32 else column.to_list()  # a list would widen those
    return [value if type(value) is str else _cell(plain_value(value)) for value in values]


def _cell(value: Any) -> Any:
    return value if isinstance(value, list | dict) else cell_text(value)
