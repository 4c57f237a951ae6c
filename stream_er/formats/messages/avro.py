"""Avro data without a container, read so that no message can stall or crash the process."""

import io
from collections.abc import Iterator
from typing import Any

import fastavro
from fastavro._read_py import schemaless_reader as read_in_python

from stream_er.errors import InputError
from stream_er.formats.messages import debezium


class AvroSchema:
    def __init__(self, schema_id: int, parsed: Any, named: dict[str, Any]) -> None:
        self._id, self._parsed, self._named = schema_id, parsed, named
        # The compiled reader overflows the C stack on a deep datum; the one in Python raises RecursionError.
        recursive = any(name in _parts(schema, named, set()) for name, schema in named.items())
        self._read: Any = read_in_python if recursive else fastavro.schemaless_reader
        arrays = [part for part in _parts(parsed, named, set()) if isinstance(part, dict) and "items" in part]
        if any(_takes_no_bytes(array["items"], named) for array in arrays):
            raise InputError(f"schema {schema_id} has an array of empty items, which no size limit bounds.", "schema")

    def decode(self, data: bytes) -> Any:
        body = io.BytesIO(data)
        try:
            value = _with_dates(self._read(body, self._parsed), self._parsed, self._named)
            if not body.read(1):
                return value
        except Exception:  # fastavro answers damaged bytes with errors of many types
            pass
        raise InputError(f"the message is not valid Avro of schema {self._id}. Check its producer.", "avro")


def _parts(schema: Any, named: dict[str, Any], seen: set[str]) -> Iterator[Any]:
    """The schema and all that it contains or names."""
    yield schema
    inner = []
    if isinstance(schema, list):
        inner = schema
    elif isinstance(schema, dict):
        inner = [schema.get("items"), schema.get("values"), *(field["type"] for field in schema.get("fields", ()))]
    elif schema in named and schema not in seen:
        seen.add(schema)
        inner = [named[schema]]
    for part in inner:
        yield from _parts(part, named, seen)


def _takes_no_bytes(schema: Any, named: dict[str, Any]) -> bool:
    """A few bytes could claim an array of billions of such items."""
    return not any(
        isinstance(part, list) or (isinstance(part, str) and part != "null" and part not in named) or _has_bytes(part)
        for part in _parts(schema, named, set())
    )


def _has_bytes(part: Any) -> bool:
    return isinstance(part, dict) and part["type"] not in ("record", "error", "null") and part.get("size") != 0


def _with_dates(value: Any, schema: Any, named: dict[str, Any]) -> Any:
    """Debezium marks its dates with `connect.name`, which Avro itself knows nothing of."""
    if isinstance(schema, list):
        branches = [branch for branch in schema if branch != "null"]
        schema = branches[0] if len(branches) == 1 else None
    if isinstance(schema, str):
        schema = named.get(schema)
    if not isinstance(schema, dict):
        return value
    if isinstance(value, dict) and "fields" in schema:
        return {field["name"]: _with_dates(value[field["name"]], field["type"], named) for field in schema["fields"]}
    return debezium.moment(value, schema.get("connect.name"))
