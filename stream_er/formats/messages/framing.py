"""Where a message names its schema: in its first bytes, or in a Kafka header that holds the same bytes."""

import uuid
from typing import NamedTuple

from stream_er.errors import InputError

HEADER_BYTES = 5
"""A zero byte, then the schema's id."""
KEY_SCHEMA_HEADER, VALUE_SCHEMA_HEADER = "__key_schema_id", "__value_schema_id"

_GUID_BYTES = 17
"""A one, then the schema's GUID."""


class Frame(NamedTuple):
    schema: int | uuid.UUID
    body: bytes


def frame(data: bytes, header: bytes | None) -> Frame | None:
    """None for data that names no schema."""
    if header and header[0] == 1 and len(header) >= _GUID_BYTES:
        return Frame(uuid.UUID(bytes=header[1:_GUID_BYTES]), header[_GUID_BYTES:] + data)
    if header:
        if header[0] != 0 or len(header) < HEADER_BYTES:
            raise InputError("the message's schema header holds neither a schema's id nor its GUID.", "schema")
        data = header + data
    if data[:1] != b"\0":
        return None
    if len(data) < HEADER_BYTES or data[1] >= 0x80:
        raise InputError("the message starts with a zero byte, but no schema id follows it.", "schema")
    return Frame(int.from_bytes(data[1:HEADER_BYTES]), data[HEADER_BYTES:])


def json_body(data: bytes, header: bytes | None = None) -> bytes:
    """JSON needs no schema, even if it names one."""
    if (framed := frame(data, header)) is None:
        return data
    if framed.body.lstrip()[:1] != b"{":
        place = f"its header {VALUE_SCHEMA_HEADER}" if header else "its first five bytes"
        raise InputError(
            f"the message names a schema in {place}, as Avro and Protobuf do. "
            'Set input.schema_registry, and no format = "json".',
            "schema",
        )
    return framed.body
