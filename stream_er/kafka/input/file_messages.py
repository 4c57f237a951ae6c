"""From a file to the messages that `send` writes."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.files.detection import STANDARD_INPUT, open_table
from stream_er.formats.files.file_rows import Row, read_rows
from stream_er.formats.messages import decode_message, encode_operation, operation_key

_SAMPLE = 100


class Outgoing(NamedTuple):
    row: Row
    key: bytes | None
    value: bytes | InputError
    decoded: bool


def file_messages(path: str, config: InputConfig, configured: bool) -> Iterator[Outgoing]:
    """Without a configuration, `[input]` is left to the worker. JSON messages then go as they are, bad ones too."""
    shape = replace(config, format="auto", encoding=None, separator=None, header_line=None, sheet=None)
    verbatim = not configured and shape == InputConfig() and _holds_messages(path, config)
    for row in read_rows(path, config):
        operation = row.operation
        key = None if isinstance(operation, InputError) else operation_key(operation)
        if verbatim and (text := _intact_text(row)):
            yield Outgoing(row, key, text, False)
        else:
            value = operation if isinstance(operation, InputError) else encode_operation(operation)
            yield Outgoing(row, key, value, configured)


def _holds_messages(path: str, config: InputConfig) -> bool:
    """JSON records that have ids. Those without get made-up ones, and so cannot go as they are."""
    if path == STANDARD_INPUT or not Path(path).is_file():  # a pipe can be read only once
        return path == STANDARD_INPUT and config.format in ("auto", "jsonl")
    with open_table(path, config, ()) as table:
        texts = [] if table.columns is not None else [text for _, _, text in islice(table.entries, _SAMPLE) if text]
    return any(_is_message(text, config) for text in texts)


def _is_message(text: str, config: InputConfig) -> bool:
    try:
        decode_message(text.encode(errors="replace"), None, config)
    except InputError:
        return False
    return True


def _intact_text(row: Row) -> bytes | None:
    """None for a row that the reader may have cut short."""
    if isinstance(row.operation, InputError) and row.operation.cause == "limit":
        return None
    return row.raw.encode(errors="surrogateescape") if isinstance(row.original, str) else None
