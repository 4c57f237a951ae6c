"""Debezium's change events, in their envelopes or flattened to rows by ExtractNewRecordState."""

import re
from typing import Any, NamedTuple

from stream_er.errors import InputError
from stream_er.formats.json_text import as_object
from stream_er.formats.messages import connect
from stream_er.formats.messages.captured import REFERENCES, Capture, Occasion, with_capture
from stream_er.formats.messages.message_keys import Key, former_ids, key_id, own_id
from stream_er.formats.messages.mongodb import parse_document
from stream_er.formats.records import IdMaker, Record, RecordReader
from stream_er.formats.values import cell_text, shown
from stream_er.model import Delete, Fields, MentionId, Operation

DELETED_FLAG, OP_FIELD = "__deleted", "__op"
"""What flattening may add to a row."""

_SNAPSHOT_FIELDS = ("__source_snapshot", "__snapshot")
_POSITION = re.compile(r"(?:source\.|__source_|__)(\w*lsn|\w*scn|ts_[mun]s|pos|txId)")
_OPS = ("r", "c", "u", "d")
_SQL_SERVER_LSN = re.compile(r"([0-9a-f]{8}):([0-9a-f]{8}):[0-9a-f]{4}", re.IGNORECASE)


class _Event(NamedTuple):
    """What an envelope and a flattened row have in common."""

    row: Record
    op: str | None
    """None where flattening has dropped it."""
    position: Any = None
    """The place in the database's log, if `version_field` names that and not a column."""


def is_event(message: Record) -> bool:
    if "op" not in message or "id" in message:
        return False
    return "after" in message or "before" in message or isinstance(message.get("source"), dict)


def is_flattened(row: Record, key: Key | None, reader: RecordReader) -> bool:
    """Whether something in the message says so."""
    is_marked = DELETED_FLAG in row or row.get(OP_FIELD) in _OPS or _position_field(row, reader) is not None
    return is_marked or bool(key and key.is_primary)


def envelope_operation(envelope: Record, key: Key | None, reader: RecordReader) -> Operation:
    """Snapshot, create and update events replace the mention, and a delete event deletes it."""
    op = envelope.get("op")
    if op not in _OPS:
        meaning = "a truncate, which names no rows. Delete them one by one" if op == "t" else "none of r, c, u and d"
        raise InputError(f"the Debezium op {shown(op)} is {meaning}.", "operation")
    row = envelope.get("before" if op == "d" else "after")
    if isinstance(row, str):  # the MongoDB connector sends the document as JSON text
        row = parse_document(row, reader.config)
        if key and reader.config.id_column is None and isinstance(row, dict):
            row.pop("_id", None)
    if row is None and op != "d":
        raise InputError('the Debezium event has no "after" row. Have the connector send whole rows.', "shape")
    position = _at(envelope, reader.config.version_field or "")
    if _at(envelope, "source.snapshot") == "incremental":
        position = None
    record = as_object(row or {}) | {"_op": "upsert"}
    return _event_operation(_Event(record, op, position), key, reader, None)


def flattened_operation(row: Record, key: Key | None, reader: RecordReader, make_id: IdMaker | None) -> Operation:
    op = row.pop(OP_FIELD) if row.get(OP_FIELD) in _OPS else None
    snapshot = next((cell_text(row[name]) for name in _SNAPSHOT_FIELDS if name in row), None)
    if row.pop(DELETED_FLAG, None) in (True, "true"):
        op = "d"
    elif op is None and snapshot is not None:
        op = "u" if snapshot in ("false", "") else "r"
    position = row.pop(field) if (field := _position_field(row, reader)) else None
    # A row that may be a snapshot's must not outrank those after it, and the topic has them in order.
    is_usable = op is not None and snapshot != "incremental"
    return _event_operation(_Event(row, op, position if is_usable else None), key, reader, make_id)


def plain_operation(record: Record, key: Key | None, reader: RecordReader, make_id: IdMaker | None) -> Operation:
    """Without schemas a flattened row looks like any message. Its key is its id if that holds the id and more."""
    keyed = key is not None and len(key.columns) > 1 and own_id(key.columns, reader) is not None
    return _row_operation(record, key, keyed, "update", reader, make_id)


def tombstone(key: Key | None, reader: RecordReader) -> Operation:
    if key is None:
        raise InputError("the tombstone has no key in text or JSON. Key it by the id to delete.", "id")
    identifier = key_id(key, reader)
    formerly = former_ids(key, identifier, {}, reader) if key.columns and reader.config.id_column is None else {}
    return with_capture(Delete(reader.prefixed(identifier)), Capture(formerly=formerly))


def _event_operation(event: _Event, key: Key | None, reader: RecordReader, make_id: IdMaker | None) -> Operation:
    row, op, position = event
    occasion: Occasion = "update"
    if op == "d":
        # Without a full replica identity, the old row has defaults in all but its key. So its version says nothing.
        row |= {"_op": "delete", "_version": None}
    if position is not None:
        row["_version"] = _comparable(position)
        occasion = "snapshot" if op == "r" else "update"
    elif reader.config.version_field and op in ("r", "c", None):
        occasion = "insert"
    return _row_operation(row, key, True, occasion, reader, make_id)


def _row_operation(
    row: Record, key: Key | None, keyed: bool, occasion: Occasion, reader: RecordReader, make_id: IdMaker | None
) -> Operation:
    """If `keyed`, the key's columns are the id, as the tombstone will have nothing else."""
    formerly: dict[MentionId, Fields] = {}
    unchanged, raw = _pop_unavailable(row, reader), row
    if types := reader.config.column_types:
        row = connect.with_declared_types(row, types)
    if keyed and key and key.columns and reader.config.id_column is None:
        identifier = key_id(key, reader)
        formerly = former_ids(key, identifier, raw, reader)
        row = {name: value for name, value in row.items() if not (name in key.columns and reader.names_id(name))}
        row["id"] = identifier
    if key and not make_id:
        make_id = lambda _: key_id(key, reader)  # noqa: E731
    operation = reader.operation(row, make_id)
    if formerly or unchanged or occasion != "update":
        return with_capture(operation, Capture(occasion, () if isinstance(operation, Delete) else unchanged, formerly))
    return operation


def _pop_unavailable(row: Record, reader: RecordReader) -> tuple[str, ...]:
    """Returns our names of those columns."""
    columns = [column for column, value in row.items() if connect.is_unavailable(value)]
    if not columns:
        return ()
    for column in columns:
        del row[column]
    # The parts of an object keep their own names, unless each is renamed.
    parts = [path for path in reader.config.fields if "." in path and path.partition(".")[0] in columns]
    kept = [column for column in columns if reader.field_name(column)]
    objects = [f"{column}." for column in kept]
    names = tuple(filter(None, (*map(reader.field_name, (*kept, *parts)), *objects)))
    return names if set(map(reader.field_name, reader.config.references)).isdisjoint(names) else (*names, REFERENCES)


def _position_field(row: Record, reader: RecordReader) -> str | None:
    """The one that `version_field` names, if `add.fields` made it: of source.lsn, __source_lsn, and of lsn, __lsn."""
    path = reader.config.version_field
    if not path or not (found := _POSITION.fullmatch(path)):
        return None
    return next(
        (name for name in (path, f"__source_{found[1]}", f"__{found[1]}") if name[0] == "_" and name in row), None
    )


def _comparable(position: Any) -> Any:
    """SQL Server's LSN has 80 bits. The last 16 count within one block of the log, whose events then tie."""
    found = _SQL_SERVER_LSN.fullmatch(position) if isinstance(position, str) else None
    return int(found[1] + found[2], 16) if found else position


def _at(envelope: Record, path: str) -> Any:
    value: Any = envelope
    for step in path.split("."):
        value = value.get(step) if isinstance(value, dict) else None
    return value
