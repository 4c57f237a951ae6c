"""One JSON object from bytes or text, with an InputError for whatever is wrong with it."""

import re
from typing import Any

import msgspec

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.values import shown

_STRING_OR_NAN = re.compile(rb'"(?:[^"\\]|\\.)*+"?|NaN', re.DOTALL)
_decode = msgspec.json.Decoder().decode


def too_large(config: InputConfig) -> InputError:
    return InputError(
        f"the record is larger than {config.max_record_bytes:,} bytes. Shorten it, or raise input.max_record_bytes.",
        "limit",
    )


def parse_json(data: bytes, config: InputConfig) -> Any:
    if len(data) > config.max_record_bytes:
        raise too_large(config)
    try:
        try:
            return _decode(data)
        except msgspec.DecodeError:
            # Python and pandas write NaN for a missing value, and Windows tools start with a byte-order mark.
            data = data.decode("utf-8-sig").encode()
            return _decode(_STRING_OR_NAN.sub(lambda found: b"null" if found[0] == b"NaN" else found[0], data))
    except UnicodeError:
        raise InputError("the record is not valid UTF-8. Encode it as UTF-8.", "encoding") from None
    except RecursionError:
        raise InputError(f"the record nests deeper than {config.max_depth} levels. Flatten it.", "limit") from None
    except (msgspec.DecodeError, ValueError) as error:
        reason = str(error).removeprefix("JSON is malformed: ")
        raise InputError(f"the record is not valid JSON: {reason}. Send one JSON object.", "json") from None


def as_object(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f'the record {shown(value)} is not an object such as {{"id": "a1", "name": "Ada"}}.', "shape")
    return value
