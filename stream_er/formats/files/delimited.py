"""CSV and its kin. A broken quote costs one row, not the rest of the file."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Collection, Iterator
from itertools import dropwhile, islice
from typing import NamedTuple

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.column_names import fold
from stream_er.formats.files.encodings import UNDECODED, TextFile, undecodable
from stream_er.formats.files.grids import SAMPLE_ROWS, GridRow, Table, grid_table
from stream_er.formats.json_text import too_large

_SEPARATORS = ",\t;|"
_DECLARED = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*[\r\n]', re.IGNORECASE)
_EXCEL_TEXT = re.compile(r'^\s*="([^"]*)"\s*$')
_NO_SEPARATOR = "\x1f"
_USUAL_AGREEMENT = 0.7
_MOST_TITLE_ROWS = 5


class _Fit(NamedTuple):
    """How well a separator splits the first lines; the larger, the better."""

    has_known_name: bool
    agreement: float
    """The share of rows that have the usual width."""
    width: int


def read_delimited(name: str, text: TextFile, config: InputConfig, expected: Collection[str], tabs: bool) -> Table:
    csv.field_size_limit(max(csv.field_size_limit(), config.max_record_bytes + 3))
    declared = _DECLARED.match(text.head)
    separator = config.separator or (declared[1] if declared else None)
    sample = list(islice(io.StringIO(text.head, newline=""), 4 * SAMPLE_ROWS))
    candidates = separator or ("\t" + _SEPARATORS if tabs else _SEPARATORS)
    fits = {candidate: _fit(sample, candidate, config, expected) for candidate in candidates}
    first = next((line for line in sample if line.strip()), "")
    if separator is None and not any(candidate in first for candidate in candidates):
        # Either a title, or the header of one column whose values may hold commas without quotes.
        fits[_NO_SEPARATOR] = _Fit(fold(first.strip().strip('"')) in expected, _USUAL_AGREEMENT, 1)
    separator = max(fits, key=fits.__getitem__)
    rows = _rows(text.lines(config.max_record_bytes), separator, fits[separator].width, config)
    return grid_table(name, islice(rows, 1 if declared else 0, None), config, expected)


def _fit(sample: list[str], separator: str, config: InputConfig, expected: Collection[str]) -> _Fit:
    parsed = (
        cells if isinstance(cells, list) else ["?"] for _, cells, _ in _rows(iter(sample), separator, None, config)
    )
    filled = [cells for cells in parsed if "".join(cells).strip()]
    rows = list(dropwhile(lambda cells: len(cells) == 1, filled))
    if not rows or len(filled) - len(rows) > max(len(rows), _MOST_TITLE_ROWS):
        return _Fit(False, 0.0, 1)
    width, count = Counter(map(len, rows)).most_common(1)[0]
    header = next((cells for cells in rows[:20] if any(fold(cell) in expected for cell in cells[:50])), ())
    if len(header) > 1:
        return _Fit(True, count / len(rows), len(header))
    splits = width > 1 and (count > 1 or filled[0] is rows[0])
    return _Fit(False, count / len(rows) if splits else 0.0, width)


def _rows(lines: Iterator[str], separator: str, width: int | None, config: InputConfig) -> Iterator[GridRow]:
    limit = config.max_record_bytes
    returned: deque[str] = deque()
    number = 1
    while (line := returned.popleft() if returned else next(lines, None)) is not None:
        cells: list[str] | InputError
        count = 1
        if '"' not in line or len(line) > limit:
            cells = line.rstrip("\r\n").split(separator)
        else:
            taken = [line]
            cells = _quoted(_continued(taken, returned, lines, limit), taken, separator, width)
            if isinstance(cells, InputError):
                returned.extendleft(reversed(taken[1:]))
                if sum(map(len, taken)) > limit:
                    cells = InputError(f"a quote is not closed, or else {too_large(config)}", "limit")
                cells = _loosely_quoted(line, separator, width) or cells
            else:
                line, count = "".join(taken), len(taken)
        if len(line) * 4 > limit and len(line.encode("utf-8", "replace")) > limit:
            cells = too_large(config)
        elif not line.isascii() and UNDECODED.search(line):
            cells = undecodable()
        yield number, cells, line
        number += count


def _continued(taken: list[str], returned: deque[str], lines: Iterator[str], limit: int) -> Iterator[str]:
    """The first line of a row, and as many more as its quotes call for. They are noted in `taken`."""
    yield taken[0]
    size = len(taken[0])
    while size <= limit and (line := returned.popleft() if returned else next(lines, None)) is not None:
        taken.append(line)
        size += len(line)
        yield line


def _quoted(lines: Iterator[str], taken: list[str], separator: str, width: int | None) -> list[str] | InputError:
    try:
        cells = next(csv.reader(lines, delimiter=separator, strict=True, skipinitialspace=separator != " "))
        if len(taken) == 1 or width is None or len(cells) == width or not "".join(cells[width:] or "x").strip():
            return [_EXCEL_TEXT.sub(r"\1", cell) for cell in cells] if '="' in taken[0] else cells
    except csv.Error:
        pass
    return InputError('a quote is not closed, or text follows it. Write a quote inside a value as "".', "quote")


def _loosely_quoted(line: str, separator: str, width: int | None) -> list[str] | None:
    """The cells of a line that breaks the quoting rules but can be read in just one way."""
    line = line.rstrip("\r\n")
    mark = re.escape(separator)
    if '\\"' in line:  # MySQL and Spark escape with a backslash
        readings = [next(csv.reader([line], delimiter=separator, escapechar="\\"))]
    elif line.count('"') % 2 == 0:
        padless = re.sub(rf'" +(?={mark}|$)', '"', line)
        readings = [line.split(separator)] if padless == line else []
        readings.append(next(csv.reader([padless], delimiter=separator, skipinitialspace=True)))
    else:
        readings = [line.split(separator)] if separator == "\t" else []  # TSV need not quote at all
    return next((cells for cells in readings if len(cells) == width), None)
