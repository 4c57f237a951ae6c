"""The one place where a file is unpacked and decoded."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from stream_er.errors import InputError
from stream_er.formats.values import shown

HEAD_BYTES = 1 << 18
UNDECODED = re.compile("[\udc80-\udcff]")
"""A byte that the encoding does not have stays in the text as a surrogate, so that only its row is refused."""

_log = logging.getLogger(__name__)
_PACKED: dict[bytes, Callable[[Any], Any]] = {b"\x1f\x8b": gzip.open, b"BZh91AY": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_UTF8_CHARACTER = re.compile("[\x80-\ud7ff\ue000-\U0010ffff]")
# Where other code pages have letters, Windows-1252 has nothing, a rare sign, or a sign that is odd inside a word.
_ODD_SIGN = re.compile(
    rb"[\x81-\x83\x86-\x89\x8d\x8f\x90\x98\x9d\x9f\xa4\xa8\xaf\xb8]"
    rb"|[A-Za-z][\x84\x85\x8b\x8e\x94\x9b\xa1-\xa9\xb1-\xb3\xb9-\xbf][a-z]"
)


class _Rejoined(io.RawIOBase):
    """A stream whose first bytes were already read, as a pipe cannot be rewound."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _with_head(stream: IO[bytes], seekable: bool) -> tuple[bytes, IO[bytes]]:
    head = stream.read(HEAD_BYTES)
    if not seekable:
        return head, io.BufferedReader(_Rejoined(head, stream))
    stream.seek(0)
    return head, stream


@contextmanager
def open_bytes(path: Path) -> Iterator[tuple[bytes, IO[bytes]]]:
    """The first bytes of the unpacked file, and all of it as a stream."""
    with ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("rb"))
        except OSError as error:
            raise InputError(f"it cannot be opened: {error.strerror}. Check the path.", "file") from None
        try:
            head, stream = _with_head(file, file.seekable())
            for magic, unpack in _PACKED.items():
                if head.startswith(magic):
                    head, stream = _with_head(stack.enter_context(unpack(stream)), file.seekable())
            yield head, stream
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"it is damaged or cut short ({error}). Fetch or write it again.", "file") from None
        except UnicodeError as error:
            raise InputError(
                f"it cannot be decoded ({error}). Name its encoding with --encoding.", "encoding"
            ) from None


class TextFile:
    """Decoded text: by the byte-order mark, the encoding that the user names, or else UTF-8 or Windows-1252."""

    def __init__(self, name: str, head: bytes, stream: IO[bytes], encoding: str | None) -> None:
        self._name = name
        marked = next((marked for mark, marked in _MARKS.items() if head.startswith(mark)), None)
        encoding = marked or encoding or _unmarked_wide(head)
        if encoding is None and head.count(0) > len(head) // 100 + 1:
            raise InputError("it is binary. Use CSV, JSON, Parquet, xlsx or RDF, or name its --encoding.", "format")
        self._settled = encoding is not None or not head.isascii()
        self._announced = False
        encoding = encoding or self._guess(head)
        self.head = head.decode(encoding, "replace").lstrip("\ufeff")
        self._text = io.TextIOWrapper(stream, encoding, "surrogateescape", newline="")

    def lines(self, limit: int) -> Iterator[str]:
        """Each line with its ending. Of a line over `limit` characters, only a start that is also over it is kept."""
        read = self._text.readline
        while line := read(limit + 3):
            rest = line
            while len(rest) == limit + 3 and rest[-1] not in "\r\n":
                rest = read(limit + 3)
            # Joined files have a byte-order mark at each seam, and DOS ends a file with Ctrl-Z.
            if line != "\x1a":
                yield line if line.isascii() else self._decoded(line).lstrip("\ufeff")

    def chunks(self) -> Iterator[str]:
        while chunk := self._text.read(1 << 16):
            yield chunk if chunk.isascii() else self._decoded(chunk)

    def _decoded(self, text: str) -> str:
        """A file that starts as plain ASCII may yet be Windows-1252, until some of it proves to be UTF-8."""
        if self._settled:
            return text
        data = text.encode("utf-8", "surrogateescape")
        try:
            self._settled = self._guess(data) == "utf-8"
        except InputError:
            return text  # its row is refused
        return text if self._settled else data.decode("cp1252", "surrogateescape")

    def _guess(self, sample: bytes) -> str:
        text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(sample)
        undecoded = len(UNDECODED.findall(text))
        if undecoded == 0 or undecoded <= len(_UTF8_CHARACTER.findall(text)):
            return "utf-8"
        runs = _HIGH_BYTES.findall(sample)
        # Western words have an accent here and there; other scripts are made of such bytes.
        in_long_runs = sum(len(run) for run in runs if len(run) > 3)
        western = in_long_runs * 3 < sum(map(len, runs)) and len(_ODD_SIGN.findall(sample)) * 10 < len(runs)
        word = next(word for word in re.split(r'[\s,;|"]', text) if UNDECODED.search(word))
        example = shown(word.encode("utf-8", "surrogateescape").decode("cp1252", "replace"))
        # A stray word in much plain text, as old mojibake leaves, is no reason to refuse the file.
        if not western and sum(map(len, runs)) * 300 > len(sample):
            raise InputError(
                f"it is not UTF-8, and as Windows-1252 it would have words like {example}.\n"
                "Name its encoding with --encoding (such as cp1250, cp1251, cp850, mac-roman, shift-jis or gbk).",
                "encoding",
            )
        if not self._announced:
            self._announced = True
            _log.warning(
                "%s is read as Windows-1252, with words like %s. --encoding names another.", self._name, example
            )
        return "cp1252"


def _unmarked_wide(head: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows in the zero half of each Latin character."""
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) * 8 > len(head[:400]) and min(even, odd) * 4 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def undecodable() -> InputError:
    return InputError("the row has bytes outside the file's encoding. Mend it, or set --encoding.", "encoding")
