"""Avro data without a container, read so that no message can stall or crash the process."""

import io
import json
from collections.abc import Iterator, Mapping
from typing import Any

import fastavro

from stream_er.errors import InputError
from stream_er.formats.messages import connect
from stream_er.formats.messages.avro_depth import check_depth

_TOP = "StreamErTop"


class AvroSchema:
    def __init__(self, label: str, text: str, references: Mapping[str, str]) -> None:
        """`references` has the text of each schema that it names, each after those that it names itself."""
        named: dict[str, Any] = {}
        for reference in references.values():
            fastavro.parse_schema(json.loads(reference), named)
        schema = json.loads(text)
        self.connect_name = schema.get("connect.name") if isinstance(schema, dict) else None
        # fastavro finds references only from a record. One with a single field is encoded as that field is.
        parsed = fastavro.parse_schema(
            {"type": "record", "name": _TOP, "fields": [{"name": "top", "type": schema}]}, named
        )
        self._label, self._parsed, self._named = label, parsed, named
        self._is_recursive = any(name in _parts(schema, named, set()) for name, schema in named.items())
        arrays = [part for part in _parts(parsed, named, set()) if isinstance(part, dict) and "items" in part]
        if any(_takes_no_bytes(array["items"], named) for array in arrays):
            raise InputError(f"{label} has an array of empty items, which no size limit bounds.", "schema")

    def decode(self, data: bytes) -> Any:
        body = io.BytesIO(data)
        try:
            if self._is_recursive:
                check_depth(data, self._parsed, self._named)
            datum = fastavro.schemaless_reader(body, self._parsed, None, return_record_name=True)
            value = _typed(datum, self._parsed, self._named)
            if not body.read(1):
                return value["top"]
        except Exception:  # fastavro answers damaged bytes with errors of many types
            pass
        raise InputError(f"the message is not valid Avro of {self._label}. Check its producer.", "avro")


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


def _typed(value: Any, schema: Any, named: dict[str, Any]) -> Any:
    """Kafka Connect names its logical types in `connect.name`, which Avro itself knows nothing of."""
    if isinstance(value, tuple):  # a named branch of a union
        schema, value = value
    elif isinstance(schema, list):
        schema = _branch(value, schema)
    if isinstance(schema, str):
        schema = named.get(schema)
    if value is None or not isinstance(schema, dict) or connect.is_unavailable(value):
        return value
    if "fields" in schema:
        value = {field["name"]: _typed(value[field["name"]], field["type"], named) for field in schema["fields"]}
    elif "items" in schema:
        value = [_typed(item, schema["items"], named) for item in value]
    elif "values" in schema:
        value = {key: _typed(item, schema["values"], named) for key, item in value.items()}
    return connect.logical(value, schema.get("connect.name"))


def _branch(value: Any, union: list[Any]) -> Any:
    """A union has at most one array and one map. Of several scalars, the value does not tell which it is."""
    if isinstance(value, list | dict):
        part = "items" if isinstance(value, list) else "values"
        return next((branch for branch in union if isinstance(branch, dict) and part in branch), None)
    branches = [branch for branch in union if branch != "null"]
    return branches[0] if len(branches) == 1 else None
