"""The JSON messages: operations in, changes out."""

from functools import lru_cache
from typing import Any

import msgspec

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.column_names import fold
from stream_er.formats.json_text import as_object, parse_json
from stream_er.formats.messages import connect, debezium
from stream_er.formats.messages.captured import PLAIN, Capture, capture_of, with_capture
from stream_er.formats.messages.framing import json_body
from stream_er.formats.messages.message_keys import STRUCT_START, Key, parse_key
from stream_er.formats.records import ID_NAMES, JUDGEMENTS, RESERVED, IdMaker, Record, RecordReader
from stream_er.model import CHANGE_SCHEMA, Change, Delete, Edge, Improve, Mention, Nested, Operation

CAPTURE_KEY = "_capture"
"""Carries a `Capture` from `send` or the router to the worker."""

_encode = msgspec.json.Encoder().encode
_decode_change = msgspec.json.Decoder(Change).decode
_JUDGEMENT_NAMES = {kind: name for name, kind in JUDGEMENTS.items()}
_TAKEN_NAMES = frozenset({"", "id", CAPTURE_KEY, debezium.DELETED_FLAG, debezium.OP_FIELD})
_FOLDED_IDS = frozenset(map(fold, ID_NAMES))
_last_reader = (InputConfig(), RecordReader(InputConfig()))


def decode_message(value: bytes | None, key: bytes | None, config: InputConfig) -> Operation:
    """The operation in a JSON message, or a delete for a tombstone. Whatever the bytes, only InputError is raised."""
    global _last_reader  # a configuration cannot be hashed, and callers keep passing the same one
    known, reader = _last_reader
    if known is not config:
        reader = RecordReader(config)
        _last_reader = config, reader
    if value is None:
        return debezium.tombstone(parse_key(key, config), reader)
    return message_operation(parse_json(json_body(value), config), parse_key(key, config), reader)


def message_operation(
    message: Any, key: Key | None, reader: RecordReader, make_id: IdMaker | None = None, *, is_captured: bool = False
) -> Operation:
    """The operation in a parsed message, which may be Debezium's. With `is_captured` it is known to be."""
    payload = connect.unwrap(message)
    # JsonConverter writes a flattened delete as the text null, or as that payload.
    if payload is None and (message is not None or is_captured or (key and key.columns)):
        return debezium.tombstone(key, reader)
    record = as_object(payload)
    if CAPTURE_KEY in record:
        capture = _as_capture(record.pop(CAPTURE_KEY))
        return with_capture(reader.operation(record, make_id), capture)
    if debezium.is_event(record):
        return debezium.envelope_operation(record, key, reader)
    if is_captured or debezium.is_flattened(record, key, reader):
        return debezium.flattened_operation(record, key, reader, make_id)
    return debezium.plain_operation(record, key, reader, make_id)


def _as_capture(value: Any) -> Capture:
    try:
        return msgspec.convert(value, Capture)
    except msgspec.ValidationError:
        raise InputError(f"{CAPTURE_KEY} is stream-er's own. Send such a field inside _fields.", "shape") from None


def encode_operation(operation: Operation) -> bytes:
    """A message that `decode_message` turns back into this operation."""
    message: Record
    if isinstance(operation, Mention):
        message = _mention_message(operation)
    elif isinstance(operation, Nested):
        # Members state all their marks, as an absent one would be filled in from the parent.
        members = [
            _mention_message(member) | {"_type": member.type, "_group": member.group, "_refs": member.refs}
            for member in operation.members
        ]
        message = _mention_message(operation.parent) | {"_members": members}
    elif isinstance(operation, Delete):
        message = {"id": operation.id, "_op": "delete"}
        if operation.version is not None:
            message["_version"] = operation.version
    elif isinstance(operation, Improve):
        message = {"_op": "improve", "id": operation.id, "work": operation.work}
    elif isinstance(operation, Edge):
        message = {"_op": "edge", "left": operation.left, "right": operation.right, "weight": operation.weight}
    else:
        message = {"_op": _JUDGEMENT_NAMES[type(operation)], "left": operation.left, "right": operation.right}
    if (capture := capture_of(operation)) != PLAIN:
        message[CAPTURE_KEY] = capture
    return _encode(message)


def _mention_message(mention: Mention) -> Record:
    message: Record = {"id": mention.id}
    for name, value in mention.fields.items():
        if _is_plain_name(name) and _is_plain(value) and not connect.is_unavailable(value):
            message[name] = value
        else:
            message.setdefault("_fields", {})[name] = value
    if mention.type:
        message["_type"] = mention.type
    if mention.group is not None:
        message["_group"] = mention.group
    if mention.refs:
        message["_refs"] = mention.refs
    if mention.version is not None:
        message["_version"] = mention.version
    return message


@lru_cache(maxsize=4096)
def _is_plain_name(name: str) -> bool:
    if name in RESERVED or name in _TAKEN_NAMES or name != name.strip():
        return False
    return name in ID_NAMES or fold(name) not in _FOLDED_IDS


def _is_plain(value: Any) -> bool:
    """Whether decoding leaves this value as it is."""
    if isinstance(value, str):
        return value != "" and value == value.strip()
    if isinstance(value, list):
        return bool(value) and all(map(_is_plain, value))
    return isinstance(value, (float, dict)) or (isinstance(value, int) and abs(value) < 2**63)


def operation_key(operation: Operation) -> bytes:
    """The Kafka key that keeps the operations on one mention, or on one pair, in order."""
    if isinstance(operation, Nested):
        identifier = operation.parent.id
    elif isinstance(operation, (Mention, Delete, Improve)):
        identifier = operation.id
    else:
        identifier = min(operation.left, operation.right)
    return _encode(identifier) if identifier.startswith(("{", '"', STRUCT_START)) else identifier.encode()


def encode_change(change: Change) -> bytes:
    return _encode(change)


def decode_change(data: bytes) -> Change:
    """Keys that a later release may add are ignored; a later `schema` is refused."""
    try:
        change = _decode_change(data)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise InputError(f"the message is not a change: {error}. Is this the changes topic?", "json") from None
    if change.schema > CHANGE_SCHEMA:
        raise InputError(f"the change has schema {change.schema}, past {CHANGE_SCHEMA}. Upgrade stream-er.", "schema")
    return change
