"""A message's key, and the id in it."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.json_text import parse_json
from stream_er.formats.messages import connect
from stream_er.formats.messages.framing import HEADER_BYTES
from stream_er.formats.messages.mongodb import parse_document
from stream_er.formats.records import Record, RecordReader
from stream_er.formats.values import as_id, cell_text, shown
from stream_er.model import Fields, MentionId

STRUCT_START = "Struct{"
"""Kafka Connect's StringConverter writes a key as Struct{tenant=acme,id=7}."""

_STRUCT = re.compile(r"Struct\{([^=,{}]+=.*)\}", re.DOTALL)
_STRUCT_COMMA = re.compile(r",(?=[^\W\d][\w$]*=)")
_JAVA_BYTES = re.compile(r"\[B@[0-9a-f]+|java\.nio\.\w*ByteBuffer\[.*")
_EXTENDED_JSON = re.compile(r'\{\s*"\$')


class Key(NamedTuple):
    value: Any
    """An object of columns, or a single value."""
    is_primary: bool = False
    """Whether its schema or its spelling shows it to be a table's primary key."""
    text: str | None = None
    """What it was read from, where that was not JSON."""

    @property
    def columns(self) -> Record:
        return self.value if isinstance(self.value, dict) else {}


def named_key(value: Any, schema_name: Any) -> Key | None:
    """Debezium names a key's schema after its table."""
    return None if value is None else Key(value, isinstance(schema_name, str) and schema_name.endswith(".Key"))


def parse_key(key: bytes | None, config: InputConfig) -> Key | None:
    """None if it is absent or binary."""
    if not key:
        return None
    body = key[HEADER_BYTES:] if key[0] == 0 else key
    if body[:1] in (b"{", b'"'):
        try:
            parsed = parse_json(body, config)
            schema = parsed["schema"] if connect.has_schema(parsed) else None
            return named_key(connect.unwrap(parsed), schema and schema.get("name"))
        except (InputError, AttributeError):
            pass  # an id may start with a brace, as a GUID does
    try:
        text = key.decode()
    except UnicodeDecodeError:
        return None
    if found := _STRUCT.fullmatch(text):
        return Key(dict(part.split("=", 1) for part in _STRUCT_COMMA.split(found[1])), True, text)
    return None if key[0] == 0 else Key(text)


def key_id(key: Key, reader: RecordReader) -> str:
    """A key that is an object gives its id column, or else all its values joined by |."""
    if not isinstance(key.value, dict):
        return as_id(_part(key.value), "key")
    columns = _typed_columns(key, reader.config)
    if reader.config.id_column is not None:
        return as_id(reader.id_in(columns), f"{shown(reader.config.id_column)} of the key")
    parts = [_part(value) for value in columns.values()]
    if len(parts) > 1 and any("|" in part for part in parts):
        parts = [part.replace("\\", "\\\\").replace("|", "\\|") for part in parts]
    return as_id("|".join(parts) if any(parts) else "", "key")


def own_id(row: Record, reader: RecordReader) -> Any:
    """The value of the row's id column, or None."""
    return reader.id_in({column: value for column, value in row.items() if reader.names_id(column)})


def former_ids(key: Key, identifier: str, row: Record, reader: RecordReader) -> dict[MentionId, Fields]:
    """The ids that this row has in a state from before the whole key was its id, with its other key columns."""
    columns = {column: row.get(column, value) for column, value in key.columns.items() if not reader.names_id(column)}
    spellings = [key.text, _joined(key.columns.values())]
    if reader.fields(columns):  # or else nothing would tell this row from another that has the id now
        spellings.append(own_id(key.columns | row, reader))
    former = {}
    for spelling in filter(None, map(cell_text, spellings)):
        if spelling != identifier:
            try:
                mention: Any = reader.operation(columns | {"id": spelling})
                former[mention.id] = mention.fields
            except (InputError, AttributeError):
                pass  # it was refused then too
    return former


def _typed_columns(key: Key, config: InputConfig) -> Record:
    columns, types = key.columns, config.column_types
    if key.text:
        if any(map(_JAVA_BYTES.fullmatch, columns.values())):
            raise InputError("StringConverter has lost the bytes of the key. Use JsonConverter for keys.", "id")
        types = {column: kind for column, kind in types.items() if not kind.startswith("decimal")}
        columns = columns | {c: int(columns[c]) for c in types if re.fullmatch(r"-?[0-9]{1,19}", columns.get(c, ""))}
    if list(columns) == ["id"] and isinstance(text := columns["id"], str) and _EXTENDED_JSON.match(text):
        columns = {"id": parse_document(text, config)}
    return connect.with_declared_types(columns, types)


def _part(value: Any) -> str:
    if isinstance(value, dict | list | float):
        return as_id(value, "key")  # only an exact number passes
    return cell_text(value).strip()


def _joined(values: Iterable[Any]) -> str:
    return "|".join(cell_text(value).strip() for value in values)
