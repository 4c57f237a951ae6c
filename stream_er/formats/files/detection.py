"""Opens a file of any format as a table of records. Its content names the format, or else its suffix."""

import io
import re
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from stream_er.config.input import FileFormat, InputConfig
from stream_er.errors import InputError
from stream_er.formats.column_names import fold
from stream_er.formats.files.delimited import read_delimited
from stream_er.formats.files.encodings import TextFile, open_bytes
from stream_er.formats.files.grids import Table
from stream_er.formats.files.json_documents import line_entries, read_json, stream_lines
from stream_er.formats.files.typed_tables import read_parquet, read_xlsx

STANDARD_INPUT = "-"
PACKED_SUFFIXES = (".gz", ".bz2", ".xz")

_SUFFIXES: dict[str, FileFormat] = {
    ".tsv": "tsv",
    ".tab": "tsv",
    ".json": "json",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".parquet": "parquet",
    ".xlsx": "xlsx",
    ".nt": "ntriples",
    ".ttl": "turtle",
}
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[{\]])')
_RDF_START = re.compile(r"(\s*#.*\n)*\s*(@prefix\s|@base\s|PREFIX\s+\w*:|(<[^>\s]+>|_:\w+)\s+<[^>\s]+>\s)")


def display_name(path: str | Path) -> str:
    return "standard input" if str(path) == STANDARD_INPUT else str(path)


def unpacked_name(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in PACKED_SUFFIXES else path


@contextmanager
def open_table(
    path: str | Path, config: InputConfig, expected: Collection[str], typed: bool = False
) -> Iterator[Table]:
    """`expected` are column names that help to find the header. An InputError in the block gets the file's name.

    With `typed`, the cells of Parquet and xlsx are `TypedText`.
    """
    name = display_name(path)
    folded = set(map(fold, expected))
    try:
        if str(path) != STANDARD_INPUT:
            with open_bytes(Path(path)) as (head, stream):
                yield _table(Path(path), head, stream, config, folded, typed)
        elif config.format in ("auto", "jsonl"):
            yield Table(None, line_entries(stream_lines(sys.stdin.buffer, config), config))
        else:
            with open_bytes(Path("/dev/stdin")) as (head, stream):
                yield _table(Path(name), head, stream, config, folded, typed)
    except InputError as error:
        raise InputError(f"{name}: {error}", error.cause) from None


def _table(
    path: Path, head: bytes, stream: IO[bytes], config: InputConfig, expected: Collection[str], typed: bool
) -> Table:
    form = config.format
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or password-protected Excel file. Save it as plain xlsx or CSV.", "format")
    if form == "parquet" or (form == "auto" and head.startswith(b"PAR1\x15")):
        return read_parquet(_seekable(stream), config, typed)
    if form == "xlsx" or (form == "auto" and head.startswith(b"PK\x03\x04")):
        if path.suffix.lower() in (".zip", ".ods"):
            raise InputError("it is a zip or OpenDocument file. Unpack it, or save it as xlsx or CSV.", "format")
        return read_xlsx(str(path), _seekable(stream), config, expected, typed)
    by_suffix = _SUFFIXES.get(unpacked_name(path).suffix.lower(), "csv")
    if form == "auto" and by_suffix == "parquet":
        return read_parquet(_seekable(stream), config, typed)
    text = TextFile(str(path), head, stream, config.encoding)
    if form == "auto":
        form = _text_format(text.head[:4096], by_suffix)
    if form in ("json", "jsonl"):
        return Table(None, read_json(text, config, lines_expected=form == "jsonl"))
    if form in ("ntriples", "turtle"):
        from stream_er.formats.files.rdf import read_rdf

        return Table(None, read_rdf(text, form, config))
    return read_delimited(str(path), text, config, expected, tabs=form == "tsv")


def _text_format(start: str, by_suffix: FileFormat) -> FileFormat:
    if by_suffix in ("json", "jsonl", "ntriples", "turtle"):
        return by_suffix
    if _JSON_START.match(start):
        return "json"
    if _RDF_START.match(start):
        return "turtle"
    if start.lstrip().lower().startswith(("<?xml", "<!doctype", "<html")):
        raise InputError("it is XML or HTML. Use CSV, JSON, Parquet, xlsx, N-Triples or Turtle.", "format")
    return by_suffix


def _seekable(stream: IO[bytes]) -> IO[bytes]:
    return stream if stream.seekable() else io.BytesIO(stream.read())
