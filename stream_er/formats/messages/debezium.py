"""Debezium change events and Kafka Connect's `schema`/`payload` wrapper, as Debezium's documentation gives them."""

import base64
import datetime
from decimal import Decimal
from typing import Any

from stream_er.errors import InputError
from stream_er.formats.json_text import as_object, parse_json
from stream_er.formats.records import IdMaker, Record, RecordReader
from stream_er.formats.values import as_id, shown
from stream_er.model import Delete, Operation

DELETED_FLAG = "__deleted"
"""Marks a delete in the flat rows that Debezium's ExtractNewRecordState makes."""

_UNAVAILABLE = "__debezium_unavailable_value"
_EPOCH = datetime.datetime(1970, 1, 1)
_NANOSECONDS = {
    "io.debezium.time.Date": 86_400 * 10**9,
    "org.apache.kafka.connect.data.Date": 86_400 * 10**9,
    "io.debezium.time.Timestamp": 10**6,
    "org.apache.kafka.connect.data.Timestamp": 10**6,
    "io.debezium.time.MicroTimestamp": 10**3,
    "io.debezium.time.NanoTimestamp": 1,
}


def unwrap(message: Any) -> Any:
    """The payload of a message that carries its schema, with dates and decimals readable. Others stay as they are."""
    if isinstance(message, dict) and len(message) == 2 and "payload" in message and "schema" in message:
        try:
            return _typed(message["payload"], message["schema"])
        except (AttributeError, KeyError, TypeError, ValueError, ArithmeticError, RecursionError):
            raise InputError("the payload does not fit the schema that comes with it.", "schema") from None
    return message


def moment(value: Any, logical_name: Any) -> Any:
    """The date or time that a number stands for under one of Connect's logical types; else the value itself."""
    if type(value) is not int or logical_name not in _NANOSECONDS:
        return value
    try:
        return _EPOCH + datetime.timedelta(microseconds=value * _NANOSECONDS[logical_name] // 1_000)
    except OverflowError:  # PostgreSQL's "infinity"
        return value


def _typed(value: Any, schema: Any) -> Any:
    if value is None or schema is None:
        return value
    name = schema.get("name")
    if name == "org.apache.kafka.connect.data.Decimal" and isinstance(value, str):
        return _decimal(value, schema["parameters"]["scale"])
    if name == "io.debezium.data.VariableScaleDecimal":
        return _decimal(value["value"], value["scale"])
    if isinstance(value, dict):
        parts = {part["field"]: part for part in schema.get("fields", ())}
        return {key: _typed(item, parts.get(key)) for key, item in value.items()}
    if isinstance(value, list):
        return [_typed(item, schema.get("items")) for item in value]
    return moment(value, name)


def _decimal(encoded: str, scale: Any) -> Decimal:
    return Decimal(f"{int.from_bytes(base64.b64decode(encoded), signed=True)}e{-int(scale)}")


def is_event(message: Record) -> bool:
    if "op" not in message or "id" in message:
        return False
    return "after" in message or "before" in message or isinstance(message.get("source"), dict)


def key_id(key: Any, reader: RecordReader) -> str:
    """The id in a message's key. A key that is an object gives its id column, or else all its values joined by |."""
    if not isinstance(key, dict):
        return as_id(key, "key")
    if reader.config.id_column is None:
        return as_id("|".join(as_id(part, "key") for part in key.values()), "key")
    return as_id(reader.id_in(key), f"{shown(reader.config.id_column)} of the key")


def event_operation(event: Record, key: Any, reader: RecordReader) -> Operation:
    """Snapshot, create and update events replace the mention, and a delete event deletes it."""
    kind = event.get("op")
    if kind not in ("r", "c", "u", "d"):
        meaning = "a truncate, which names no rows. Delete them one by one" if kind == "t" else "none of r, c, u and d"
        raise InputError(f"the Debezium op {shown(kind)} is {meaning}.", "operation")
    row = event.get("before" if kind == "d" else "after")
    if isinstance(row, str):  # the MongoDB connector sends the document as JSON text
        row = parse_json(row.encode(), reader.config)
    if row is None and kind != "d":
        raise InputError('the Debezium event has no "after" row. Have the connector send whole rows.', "shape")
    record = {name: value for name, value in as_object(row or {}).items() if value != _UNAVAILABLE}
    record["_op"] = "delete" if kind == "d" else "upsert"
    if (version := _envelope_version(event, reader.config.version_field)) is not None:
        record["_version"] = version
    if isinstance(key, dict) and reader.config.id_column is None:
        record["id"] = key_id(key, reader)  # the tombstone will have only the key
    operation = reader.operation(record, id_from_key(key, reader))
    if isinstance(operation, Delete) and operation.version == 0:
        return Delete(operation.id)  # without a full replica identity, the old row has 0 in all but its key
    return operation


def id_from_key(key: Any, reader: RecordReader) -> IdMaker | None:
    return None if key is None else lambda _: key_id(key, reader)


def _envelope_version(event: Record, path: str | None) -> Any:
    value: Any = event
    for step in (path or "").split("."):
        value = value.get(step) if isinstance(value, dict) else None
    return value
