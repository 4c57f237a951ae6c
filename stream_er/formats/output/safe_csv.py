"""CSV files that are safe to open in a spreadsheet, and that appear whole or not at all."""

import gzip
import io
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import msgspec

from stream_er.formats.values import cell_text
from stream_er.model import EntityId, MentionId

# The signs are those of OWASP's page on CSV injection. Apostrophes before them count, so that escaping can be undone.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def plain_cell(value: Any) -> str:
    """A list is written as JSON."""
    if isinstance(value, list | dict):
        return msgspec.json.encode(value, enc_hook=cell_text).decode()
    return cell_text(value)


def escape_cell(value: Any) -> str:
    """The cell's text, with an apostrophe in front if a spreadsheet would run it."""
    text = plain_cell(value)
    return "'" + text if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def unescape_cell(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_line(cells: Iterable[Any], verbatim: bool = False) -> str:
    """One row. Cells with a semicolon or tab are quoted too, as spreadsheets in some countries split there."""
    return ",".join(map(_quoted, map(plain_cell if verbatim else escape_cell, cells))) + "\n"


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_clusters(path: str | Path, rows: Iterable[tuple[MentionId, EntityId]]) -> None:
    write_csv(path, ("id", "entity"), rows)


def write_csv(path: str | Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with open_output(path) as file:
        file.write(csv_line(header))
        file.writelines(map(csv_line, rows))


@contextmanager
def open_output(path: str | Path) -> Iterator[IO[str]]:
    """UTF-8 text to a file, which takes its name once it is complete; to a pipe or device; or to `-`, standard output.

    A name that ends in .gz is compressed.
    """
    target = Path(path)
    if str(path) in ("-", "/dev/stdout"):
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        yield sys.stdout
        sys.stdout.flush()
    elif target.exists() and not target.is_file():
        with target.open("w", encoding="utf-8", newline="") as file:
            yield file
    else:
        opener: Any = gzip.open if target.resolve().suffix == ".gz" else open
        with whole_file(path) as partial, opener(partial, "wt", encoding="utf-8", newline="") as file:
            yield file


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """Where to write a file that takes its name once it is complete."""
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name[:100]}.{os.getpid()}.partial")
    try:
        try:
            partial.touch()
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        if target.exists():
            shutil.copymode(target, partial)
        yield partial
        with partial.open("rb") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
