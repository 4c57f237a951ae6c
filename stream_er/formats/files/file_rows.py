"""A file becomes a stream of operations. A bad row is yielded as its error, and reading goes on."""

import logging
import re
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import msgspec
from msgspec.structs import replace

from stream_er.config.input import InputConfig, SourceConfig
from stream_er.errors import InputError
from stream_er.formats.column_names import find_column, match_column, nearest_column
from stream_er.formats.files.detection import STANDARD_INPUT, display_name, open_table, unpacked_name
from stream_er.formats.files.grids import Entry
from stream_er.formats.messages import debezium, message_operation
from stream_er.formats.records import ID_NAMES, Record, RecordReader
from stream_er.formats.values import cell_text
from stream_er.model import Fields, Operation

_ID_SAMPLE = 100
_log = logging.getLogger(__name__)


class Row(msgspec.Struct, gc=False):
    line: int
    """Where the row starts; in Parquet and RDF, the number of the record."""
    operation: Operation | InputError
    original: str | Record
    record: Record | None = None
    """Its cells or keys, if it could be read that far."""

    @property
    def raw(self) -> str:
        """The row as the file has it, or as JSON if the file is not text."""
        if isinstance(self.original, str):
            return self.original.rstrip("\r\n")
        return msgspec.json.encode(self.original, enc_hook=cell_text).decode()


def rows_of(name: str, entries: Iterator[Entry], convert: Callable[[Record], Operation]) -> Iterator[Row]:
    for line, record, text in entries:
        try:
            if isinstance(record, InputError):
                raise record
            yield Row(line, convert(record), text or record, record)
        except InputError as error:
            cells = record if isinstance(record, dict) else None
            yield Row(line, InputError(f"{name}, line {line}: {error}", error.cause), text or cells or "", cells)


def read_rows(path: str | Path, config: InputConfig, typed: bool = False) -> Iterator[Row]:
    """Reads any format with bounded memory (but for RDF). `-` is JSON Lines from standard input, as they come."""
    name, file = display_name(path), Path(path)
    source = source_of(file, config)
    reader = RecordReader(config, source)
    expected = (*ID_NAMES, "_op", *config.columns, *reader.config.fields, reader.config.id_column or "id")
    with open_table(path, config, expected, typed) as (columns, entries):
        if str(path) == STANDARD_INPUT and columns is None:  # looking ahead would hold back a live stream
            yield from rows_of(name, entries, lambda record: message_operation(record, None, reader))
            return
        first = list(islice(entries, _ID_SAMPLE))
        entries = chain(first, entries)
        if not first:
            _log.warning("%s has no records.", name)
        stem = unpacked_name(file).stem
        if columns is None:
            make_id = None if _messages_have_ids(first, reader) else _RowIds(stem)
            yield from rows_of(name, entries, lambda record: message_operation(record, None, reader, make_id))
        else:
            yield from table_rows(name, stem, columns, entries, RecordReader(config, source, columns))


def table_rows(
    name: str, stem: str, columns: Sequence[str], entries: Iterator[Entry], reader: RecordReader
) -> Iterator[Row]:
    """`stem` starts the ids that are made up if no column holds them."""
    _check_columns(columns, reader)
    make_id = None if any(map(reader.names_id, columns)) else _RowIds(stem)
    return rows_of(name, entries, lambda record: reader.operation(record, make_id))


def is_made_up(mention_id: str) -> bool:
    return re.search(r":[0-9]+:[0-9a-f]{8}$", mention_id) is not None


class _RowIds:
    """Ids such as people:12:9f3a1c2e, of the file's name, the row's number and a checksum of its values.

    The checksum keeps next month's file of the same name from replacing this month's rows.
    """

    def __init__(self, stem: str) -> None:
        self._stem = stem.encode("utf-8", "replace").decode()
        self._count = 0

    def __call__(self, fields: Fields) -> str:
        self._count += 1
        checksum = zlib.crc32("\0".join(sorted(map(cell_text, fields.values()))).encode())
        return f"{self._stem}:{self._count}:{checksum:08x}"


def _messages_have_ids(first: list[Entry], reader: RecordReader) -> bool:
    """If any of the first messages has an id, one without is a mistake. In RDF, named and blank subjects may mix."""
    if any(text is None for _, _, text in first):
        return False
    names: dict[str, None] = {}
    for _, record, _ in first:
        if isinstance(record, dict):
            if "_op" in record or debezium.is_event(record) or record.keys() == {"schema", "payload"}:
                return True
            with suppress(InputError):  # the row is refused in its turn
                names |= dict.fromkeys(map(reader.field_name, record)) | dict.fromkeys(reader.fields(record))
    if names:
        _check_id_column(names, reader.config)
    return not names or any(map(reader.names_id, names))


def _check_id_column(names: Collection[str], config: InputConfig) -> None:
    # Under a trained configuration, a file of plain messages may still use "id".
    if config.id_column and not ("id" in names and config.columns):
        find_column(config.id_column, names, "--id-column or input.id_column")


def source_of(file: Path, config: InputConfig) -> SourceConfig | None:
    source = next((source for source in config.sources if source.file and file.absolute().match(source.file)), None)
    if not config.source_per_file:
        return source
    source = source or SourceConfig(file=file.name)
    name = source.name or unpacked_name(file).stem
    return replace(source, name=name, id_prefix=source.id_prefix or f"{name}:")


def _check_columns(columns: Sequence[str], reader: RecordReader) -> None:
    config = reader.config
    ours = [reader.field_name(column) for column in columns]
    _check_id_column(ours, config)
    others = [column for column in ours if column not in config.columns and not reader.names_id(column)]
    roles = {"group_by": config.group_by, "type_column": config.type_column, "version_field": config.version_field}
    for key, column in (*roles.items(), *(("references", column) for column in config.references)):
        # A file of another type may rightly lack the column, but a near miss is likely a slip of the pen.
        if column and not match_column(column, ours) and nearest_column(column, others, cutoff=0.8):
            find_column(column, others, f"input.{key}")
