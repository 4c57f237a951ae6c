"""The file of rows that were refused."""

from pathlib import Path
from typing import IO, Self

from stream_er.errors import StreamErError
from stream_er.formats.files.encodings import UNDECODED
from stream_er.formats.files.file_rows import Row
from stream_er.formats.output.safe_csv import csv_line


class Rejects:
    """A CSV file of `file,line,cause,error,row`, created at the first bad row. With no path, rows are only counted."""

    def __init__(self, path: str | Path | None, append: bool = False) -> None:
        self.path = path
        self._mode = "a" if append else "w"
        self.count = 0
        self.first: StreamErError | None = None
        """The first error, for a summary."""
        self._file: IO[str] | None = None

    def add(self, file: str | Path, row: Row, error: StreamErError) -> None:
        self.count += 1
        self.first = self.first or error
        if self.path is None:
            return
        if self._file is None:
            target = Path(self.path)
            self._file = target.open(self._mode, encoding="utf-8", errors="backslashreplace", newline="")
            if target.stat().st_size == 0:
                self._file.write(csv_line(("file", "line", "cause", "error", "row")))
        # Bytes that could not be decoded are written as escapes, so that the file stays UTF-8.
        raw = UNDECODED.sub(lambda found: f"\\x{ord(found[0]) & 0xFF:02x}", row.raw)
        reason = str(error).partition(f", line {row.line}: ")[2] or str(error)
        cells = (str(file), row.line, getattr(error, "cause", "invalid"), reason.replace("\n", " "), raw)
        self._file.write(csv_line(cells))
        self._file.flush()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
