"""Refuses the operations that cannot be applied, before any part of them is."""

import math
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from stream_er.errors import InputError
from stream_er.formats.values import as_id, plain_value
from stream_er.model import CannotLink, Delete, Edge, Forget, Improve, Mention, MustLink, Nested, Operation

MAX_WEIGHT = 1e12  # sums of many such weights still keep their units
_ID_KEYS = ("id", "left", "right", "group")

AnyOperation = TypeVar("AnyOperation", bound=Operation)


def _storable(value: Any) -> Any:
    if (plain := plain_value(value)) is value:
        raise TypeError(f"it has a value of the type {type(value).__name__}")
    return plain


_encode = msgspec.json.Encoder(enc_hook=_storable).encode
_decode_mention = msgspec.json.Decoder(Mention).decode


def checked(operation: Operation) -> Operation:
    """The operation as it will be read back from the store, sharing nothing that the caller can change."""
    if isinstance(operation, Mention):
        return checked_mention(operation)
    match operation := _with_plain_keys(operation):
        case Nested(parent, members):
            return _checked_nested(checked_mention(parent), [checked_mention(member) for member in members])
        case Delete(mention, version):
            _check_id(mention)
            _check_integer("version", 0 if version is None else version)
        case Improve(mention, work):
            _check_id(mention)
            _check_integer("work", work)
        case MustLink(left, right) | CannotLink(left, right) | Forget(left, right):
            _check_pair(left, right)
        case Edge(left, right, weight):
            _check_pair(left, right)
            return Edge(left, right, _checked_weight(weight, left, right))
        case _:
            raise InputError(
                f"a {type(operation).__name__} is not an operation. Wrap a record in stream_er.Mention, "
                "or give a whole DataFrame to stream_er.resolve."
            )
    return operation


def checked_mention(mention: Mention) -> Mention:
    if type(mention.id) is not str or mention.group is not None or mention.refs or mention.version is not None:
        mention = _with_plain_keys(mention)
    _check_id(mention.id)
    try:
        stored = _decode_mention(_encode(mention))
    except (TypeError, ValueError, RecursionError, msgspec.MsgspecError) as error:
        raise InputError(f'the mention "{mention.id}" cannot be stored as JSON: {error}') from error
    if dict in map(type, stored.fields.values()):
        return replace(stored, fields=_flattened(stored.fields))
    return stored


def _with_plain_keys(operation: AnyOperation) -> AnyOperation:
    """Ids and versions as they come out of a DataFrame: 17 is the id "17"."""
    keys = getattr(operation, "__struct_fields__", ())
    plain = {key: _plain_id(getattr(operation, key)) for key in _ID_KEYS if key in keys}
    if "version" in keys:
        plain["version"] = plain_value(getattr(operation, "version"))  # noqa: B009
    if isinstance(operation, Mention) and isinstance(refs := plain_value(operation.refs), list):
        plain["refs"] = tuple(map(_plain_id, refs))
    return replace(operation, **plain) if plain else operation


def _plain_id(value: Any) -> Any:
    if type(value := plain_value(value)) is float and math.isnan(value):
        return None
    return as_id(value) if type(value) is int or (type(value) is float and value.is_integer()) else value


def _flattened(fields: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in fields.items():
        flat |= _flattened(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat


def _checked_nested(parent: Mention, members: list[Mention]) -> Nested:
    ids = [parent.id, *(member.id for member in members)]
    if len(set(ids)) < len(ids):
        repeated = next(mention for mention in ids if ids.count(mention) > 1)
        raise InputError(f'the nested message "{parent.id}" uses the id "{repeated}" twice.')
    return Nested(parent, tuple(m if parent.id in m.refs else replace(m, refs=(*m.refs, parent.id)) for m in members))


def _checked_weight(weight: Any, left: str, right: str) -> float:
    try:
        if not isinstance(weight, str) and math.fabs(weight) <= MAX_WEIGHT:
            return float(weight)
    except (TypeError, OverflowError):
        pass
    raise InputError(
        f'the weight of "{left}" and "{right}" is {weight!r}. It must be a number within ±{MAX_WEIGHT:g}; '
        "for certainty, use must_link or cannot_link."
    )


def _check_id(mention: Any) -> None:
    if not isinstance(mention, str) or not mention:
        raise InputError(f"the id {mention!r} is not usable. An id is text that is not empty, or a whole number.")
    if not mention.isascii() and any("\ud800" <= character <= "\udfff" for character in mention):
        raise InputError(f"the id {mention!a} is not valid Unicode.")


def _check_integer(name: str, value: Any) -> None:
    if not isinstance(value, int):
        raise InputError(f"the {name} {value!r} is not a whole number.")


def _check_pair(left: Any, right: Any) -> None:
    _check_id(left)
    _check_id(right)
    if left == right:
        raise InputError(f'left and right are both "{left}". A pair needs two different mentions.')
