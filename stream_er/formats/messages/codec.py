"""The JSON messages: operations in, changes out."""

from functools import lru_cache
from typing import Any

import msgspec

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.columns import fold
from stream_er.formats.json_text import as_object, parse_json
from stream_er.formats.messages import debezium
from stream_er.formats.records import ID_NAMES, JUDGEMENTS, RESERVED, IdMaker, Record, RecordReader
from stream_er.model import CHANGE_SCHEMA, Change, Delete, Edge, Improve, Mention, Nested, Operation

HEADER_BYTES = 5
"""A schema registry's header: a zero byte, then the schema's id."""

_encode = msgspec.json.Encoder().encode
_decode_change = msgspec.json.Decoder(Change).decode
_JUDGEMENT_NAMES = {kind: name for name, kind in JUDGEMENTS.items()}
_FOLDED_IDS = frozenset(map(fold, ID_NAMES))
_last_reader = (InputConfig(), RecordReader(InputConfig()))


def decode_message(value: bytes | None, key: bytes | None, config: InputConfig) -> Operation:
    """The operation in a JSON message, or a delete for a tombstone. Whatever the bytes, only InputError is raised."""
    global _last_reader  # a configuration cannot be hashed, and callers keep passing the same one
    known, reader = _last_reader
    if known is not config:
        reader = RecordReader(config)
        _last_reader = config, reader
    return decode_json(value, key, reader)


def decode_json(value: bytes | None, key: bytes | None, reader: RecordReader) -> Operation:
    if value is None:
        return tombstone(parse_key(key, reader.config), reader)
    message = parse_json(without_header(value), reader.config)
    return message_operation(message, parse_key(key, reader.config), reader)


def without_header(data: bytes) -> bytes:
    if data[:1] != b"\0":
        return data
    if data[HEADER_BYTES:].lstrip()[:1] != b"{":
        raise InputError("the message starts with a zero byte, as Avro does. Set input.schema_registry.", "schema")
    return data[HEADER_BYTES:]


def parse_key(key: bytes | None, config: InputConfig) -> Any:
    """A key as text, or as the JSON object or string that it holds. None if it is absent or binary."""
    if not key:
        return None
    body = key[HEADER_BYTES:] if key[0] == 0 else key
    if body[:1] in (b"{", b'"'):
        try:
            return debezium.unwrap(parse_json(body, config))
        except InputError:
            pass  # an id may start with a brace, as a GUID does
    try:
        return None if key[0] == 0 else key.decode()
    except UnicodeDecodeError:
        return None


def tombstone(key: Any, reader: RecordReader) -> Delete:
    if key is None:
        raise InputError("the tombstone has no key in text or JSON. Key it by the id to delete.", "id")
    return Delete(reader.prefixed(debezium.key_id(key, reader)))


def message_operation(message: Any, key: Any, reader: RecordReader, make_id: IdMaker | None = None) -> Operation:
    """The operation in a parsed message, which may be a Debezium event."""
    payload = debezium.unwrap(message)
    if payload is None and message is not None:
        return tombstone(key, reader)
    record = as_object(payload)
    if debezium.is_event(record):
        return debezium.event_operation(record, key, reader)
    if record.pop(debezium.DELETED_FLAG, None) in (True, "true"):
        record["_op"] = "delete"
    return reader.operation(record, make_id or debezium.id_from_key(key, reader))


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
    return _encode(message)


def _mention_message(mention: Mention) -> Record:
    message: Record = {"id": mention.id}
    for name, value in mention.fields.items():
        if _is_plain_name(name) and _is_plain(value):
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
    if name in RESERVED or name in ("", "id", debezium.DELETED_FLAG) or name != name.strip():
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
    return _encode(identifier) if identifier.startswith(("{", '"')) else identifier.encode()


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
