"""MongoDB's Extended JSON, in which Debezium sends documents and their ids."""

import base64
import datetime
import uuid
from decimal import Decimal
from typing import Any

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.json_text import parse_json

_EPOCH = datetime.datetime(1970, 1, 1)
_SCALARS = {"$oid": str, "$numberInt": int, "$numberLong": int, "$numberDouble": float, "$numberDecimal": Decimal}
_UUID_SUBTYPE = "04"


def parse_document(text: str, config: InputConfig) -> Any:
    try:
        return _plain(parse_json(text.encode(), config))
    except (KeyError, TypeError, ValueError, ArithmeticError, RecursionError):
        raise InputError("the document is not valid Extended JSON of MongoDB.", "json") from None


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if not isinstance(value, dict):
        return value
    match value := {name: _plain(item) for name, item in value.items()}:
        case {"$date": int(milliseconds)}:
            try:
                return _EPOCH + datetime.timedelta(milliseconds=milliseconds)
            except OverflowError:
                return milliseconds
        case {"$date": str(text)}:
            moment = datetime.datetime.fromisoformat(text)
            return moment.replace(tzinfo=None) - (moment.utcoffset() or datetime.timedelta())
        case {"$binary": {"base64": data, "subType": subtype}} | {"$binary": data, "$type": subtype}:
            return str(uuid.UUID(bytes=base64.b64decode(data))) if subtype == _UUID_SUBTYPE else data
    name = next(iter(value), "")
    return _SCALARS[name](value[name]) if len(value) == 1 and name in _SCALARS else value
