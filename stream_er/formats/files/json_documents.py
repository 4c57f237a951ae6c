"""JSON Lines, and JSON documents read one record at a time."""

import re
from collections.abc import Iterable, Iterator
from typing import IO

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.column_names import fold
from stream_er.formats.files.encodings import TextFile
from stream_er.formats.files.grids import Entry
from stream_er.formats.json_text import as_object, parse_json, too_large
from stream_er.formats.records import ID_NAMES
from stream_er.formats.values import shown

_TOKEN = re.compile(r'"(?:[^"\\\n]++|\\.)*+(?P<closed>")?|[\[\]{}]|[^\s,:\[\]{}"\ufeff]+')
_DEPTH = {"[": 1, "{": 1, "]": -1, "}": -1}
_LIST_OF_OBJECTS = re.compile(r"\s*:\s*\[\s*\{")


def line_entries(lines: Iterable[str], config: InputConfig) -> Iterator[Entry]:
    for number, line in enumerate(lines, 1):
        if line and not line.isspace():
            yield _entry(number, line, config)


def stream_lines(stream: IO[bytes], config: InputConfig) -> Iterator[str]:
    """The lines of a pipe, each as soon as it is whole."""
    size = config.max_record_bytes + 1
    while line := stream.readline(size):
        rest = line
        while rest and not rest.endswith(b"\n"):
            rest = stream.readline(size)
        yield line.decode(config.encoding or "utf-8", "surrogateescape")


def read_json(text: TextFile, config: InputConfig, lines_expected: bool) -> Iterator[Entry]:
    """JSON Lines, an array, objects one after another, or an object that wraps the array."""
    lines = [line.strip() for line in text.head.lstrip().split("\n", 20)[:20] if line.strip()]
    if not lines:
        return line_entries(text.lines(config.max_record_bytes), config)
    whole = sum(line[0] == "{" and line[-1] == "}" for line in lines)
    opens_document = lines[0] in ("{", "[") or (lines[0].startswith("[{") and whole == 0)
    if not opens_document and (lines_expected or (len(lines) > 1 and whole * 2 >= len(lines))):
        return line_entries(text.lines(config.max_record_bytes), config)
    return _document_entries(text.chunks(), _wrapping_key(text.head, config), config)


def _entry(number: int, text: str, config: InputConfig) -> Entry:
    try:
        return number, as_object(parse_json(text.encode("utf-8", "surrogateescape"), config)), text
    except InputError as error:
        return number, error, text


def _wrapping_key(head: str, config: InputConfig) -> str | None:
    """The quoted key of the records in a document such as {"count": 2, "data": [{...}, {...}]}."""
    if not head.lstrip().startswith("{"):
        return None
    own = {fold(name) for name in (config.id_column or "id", *ID_NAMES, "_op", "op", "payload", *config.nested)}
    depth = 0
    keys = []
    for token in _TOKEN.finditer(head):
        depth += _DEPTH.get(token[0], 0)
        if depth == 0:
            if head[token.end() :].strip():
                return None
            break
        if depth == 1 and token["closed"] and head[token.end() : token.end() + 20].lstrip().startswith(":"):
            if fold(token[0][1:-1]) in own:
                return None
            if _LIST_OF_OBJECTS.match(head, token.end()):
                keys.append(token[0])
    if len(keys) > 1:
        raise InputError(f"both {keys[0]} and {keys[1]} hold lists of records. Save the one you mean.", "format")
    return keys[0] if keys else None


def _tokens(chunks: Iterator[str], config: InputConfig) -> Iterator[tuple[int, str, str]]:
    """Each token with its line and the text before it. One that a chunk cuts in two waits for the next chunk."""
    line, rest = 1, ""
    while True:
        chunk = next(chunks, "")
        text, done = rest + chunk, 0
        for token in _TOKEN.finditer(text):
            if chunk and token.end() >= len(text) - 1:
                break
            before, done = text[done : token.start()], token.end()
            line += before.count("\n")
            if token[0][0] == '"' and not token["closed"]:
                raise InputError(f"a quote on line {line} is not closed. Is the file cut short?", "json")
            yield line, token[0], before
        rest = text[done:]
        if len(rest) > 8 * config.max_record_bytes + len(chunk):
            raise InputError(f"at line {line}, {too_large(config)}", "limit")
        if not chunk:
            return


def _document_entries(chunks: Iterator[str], wrapping_key: str | None, config: InputConfig) -> Iterator[Entry]:
    depth = record_depth = first_line = size = line = 0
    parts: list[str] = []
    key = None
    for line, token, before in _tokens(chunks, config):
        if parts:
            if size <= config.max_record_bytes:
                parts.append(before + token)
                size += len(parts[-1])
        elif wrapping_key and depth == 1 and token[0] == '"':
            key = token
        elif token not in ("]", "}") and (
            (depth == 2 and key == wrapping_key) if wrapping_key else (depth == 1 or token != "[")
        ):
            parts, record_depth, first_line, size = [token], depth, line, len(token)
        depth += _DEPTH.get(token, 0)
        if depth < 0:
            raise InputError(f"the {token} on line {line} closes nothing. Mend the JSON.", "json")
        if parts and depth == record_depth:
            entry = _entry(first_line, "".join(parts), config)
            if depth == 0 and isinstance(entry[1], dict):
                _refuse_keyed_table(entry[1])
            yield entry
            parts = []
    if depth:
        raise InputError(f"it ends on line {line} with a bracket still open. Is the file cut short?", "json")


def _refuse_keyed_table(document: dict[str, object]) -> None:
    """Such an object may be keyed by id or, as pandas writes it, by column; or it may be one record."""
    if len(document) > 1 and "payload" not in document and all(isinstance(value, dict) for value in document.values()):
        raise InputError(
            f"it is one object with keys such as {shown(next(iter(document)))}, not a list of records.\n"
            'Write an array of objects or JSON Lines (in pandas, orient="records").',
            "format",
        )
