"""Kafka Connect's values: the `schema`/`payload` wrapper, logical types, and Debezium's mark for one that it lacks."""

import base64
import datetime
import hashlib
import json
import uuid
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from stream_er.errors import InputError
from stream_er.formats.values import shown

_EPOCH = datetime.datetime(1970, 1, 1)
_NANOSECONDS = {"date": 86_400 * 10**9, "timestamp_ms": 10**6, "timestamp_us": 10**3, "timestamp_ns": 1}
_MOMENTS = {
    "io.debezium.time.Date": "date",
    "org.apache.kafka.connect.data.Date": "date",
    "io.debezium.time.Timestamp": "timestamp_ms",
    "org.apache.kafka.connect.data.Timestamp": "timestamp_ms",
    "io.debezium.time.MicroTimestamp": "timestamp_us",
    "io.debezium.time.NanoTimestamp": "timestamp_ns",
}
_DECODING_ERRORS = (AttributeError, KeyError, TypeError, ValueError, ArithmeticError, RecursionError)

_MARK = "__debezium_unavailable_value"
_MARK_BYTES = _MARK.encode()
_MARK_UUID = uuid.UUID(bytes=hashlib.md5(_MARK_BYTES, usedforsecurity=False).digest(), version=3)
_MARK_TEXTS = frozenset(
    {
        _MARK,
        base64.b64encode(_MARK_BYTES).decode(),
        _MARK_BYTES.hex(),
        json.dumps({_MARK: _MARK}, separators=(",", ":")),
    }
)
_MARK_VALUES = (_MARK_BYTES, [_MARK_BYTES], list(_MARK_BYTES), [_MARK_UUID], [str(_MARK_UUID)], {_MARK: _MARK})


def is_unavailable(value: Any) -> bool:
    """Whether this stands for a large value that an update left as it was. Each type of column spells that its way."""
    if type(value) is str:
        return value in _MARK_TEXTS
    if type(value) is list and len(value) == 1 and type(value[0]) is str and value[0] in _MARK_TEXTS:
        return True
    return type(value) in (bytes, list, dict) and value in _MARK_VALUES


def has_schema(message: Any) -> bool:
    return isinstance(message, dict) and len(message) == 2 and "payload" in message and "schema" in message


def unwrap(message: Any) -> Any:
    """The payload of a message that carries its schema, with dates and decimals readable. Others stay as they are."""
    try:
        return _typed(message["payload"], message["schema"]) if has_schema(message) else message
    except _DECODING_ERRORS:
        raise InputError("the payload does not fit the schema that comes with it.", "schema") from None


def logical(value: Any, name: Any) -> Any:
    """What a value stands for under the logical type of this name; else the value itself."""
    if name == "io.debezium.data.VariableScaleDecimal":
        return _decimal(value["value"], value["scale"])
    return _moment(value, _MOMENTS[name]) if name in _MOMENTS else value


def with_declared_types(row: dict[str, Any], types: Mapping[str, str]) -> dict[str, Any]:
    """For JSON without schemas, by `column_types`."""
    return row | {column: _declared(row[column], kind, column) for column, kind in types.items() if column in row}


def _declared(value: Any, kind: str, column: str) -> Any:
    if isinstance(value, list) and not is_unavailable(value):
        return [item if isinstance(item, list) else _declared(item, kind, column) for item in value]
    if kind in _NANOSECONDS:
        return _moment(value, kind)
    if not isinstance(value, str | dict) or is_unavailable(value):
        return value
    try:
        if isinstance(value, dict):
            return _decimal(value["value"], value["scale"])
        return _decimal(value, kind.removeprefix("decimal").strip("()"))
    except _DECODING_ERRORS:
        raise InputError(
            f"the column {shown(column)} holds {shown(value)}, which is no {kind} of Kafka Connect's. "
            "Correct its entry in column_types.",
            "schema",
        ) from None


def _typed(value: Any, schema: Any) -> Any:
    if value is None or schema is None or is_unavailable(value):
        return value
    name = schema.get("name")
    if name == "org.apache.kafka.connect.data.Decimal" and isinstance(value, str):
        return _decimal(value, schema["parameters"]["scale"])
    if isinstance(value, dict):
        parts = {part["field"]: part for part in schema.get("fields", ())}
        value = {key: _typed(item, parts.get(key, schema.get("values"))) for key, item in value.items()}
    elif isinstance(value, list):
        value = [_typed(item, schema.get("items")) for item in value]
    return logical(value, name)


def _moment(value: Any, kind: str) -> Any:
    if type(value) is not int:
        return value
    try:
        return _EPOCH + datetime.timedelta(microseconds=value * _NANOSECONDS[kind] // 1_000)
    except OverflowError:  # PostgreSQL's "infinity"
        return value


def _decimal(unscaled: str | bytes, scale: Any) -> Decimal:
    digits = base64.b64decode(unscaled, validate=True) if isinstance(unscaled, str) else unscaled
    return Decimal(f"{int.from_bytes(digits, signed=True)}e{-int(scale)}")
