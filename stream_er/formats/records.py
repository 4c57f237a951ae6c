"""A decoded record (a JSON object, a row of a table, an Avro datum) becomes an operation."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from msgspec.structs import replace

from stream_er.config.input import InputConfig, RecordShape, SourceConfig
from stream_er.errors import InputError
from stream_er.formats.column_names import fold, nearest_column
from stream_er.formats.flattener import Flattener
from stream_er.formats.values import as_id, as_version, cell_text, is_missing, shown
from stream_er.model import CannotLink, Delete, Edge, Fields, Forget, Improve, Mention, MustLink, Nested, Operation

Record = dict[str, Any]
IdMaker = Callable[[Fields], str]
"""Gives the id of a record that has none."""

ID_NAMES = ("id", "_id", "unique_id")
RESERVED = frozenset({"_op", "_type", "_group", "_refs", "_version", "_fields", "_members", "_nested"})
MAX_WEIGHT = 1e9
JUDGEMENTS: dict[str, type[MustLink | CannotLink | Forget]] = {
    "must_link": MustLink,
    "cannot_link": CannotLink,
    "forget": Forget,
}
_IS_CONTACT = re.compile(r"\S@\S|(?:\d[ ().-]*){7}").search
_UPSERTS = ("upsert", "add", "replace")
_OPERATIONS = (*_UPSERTS, "delete", *JUDGEMENTS, "edge", "improve")


class RecordReader:
    """Reads the records of one topic or file, by `[input]` and the source's own keys.

    In a table, given by its `columns`, one column holds the ids, and no other stands in where it is empty.
    """

    def __init__(self, config: InputConfig, source: SourceConfig | None = None, columns: Sequence[str] = ()) -> None:
        own = {key: getattr(source, key) for key in RecordShape.__struct_fields__ if source and getattr(source, key)}
        self.config = config = replace(config, **own)
        self._source = source.name if source else None
        # Plain messages, such as those of `send`, have "id" whatever the column is called in the user's files.
        ids = ID_NAMES if not config.id_column else (config.id_column, *(() if "id_column" in own else ("id",)))
        roles = (config.group_by, config.type_column, config.version_field, *config.references, *config.nested)
        self._flattener = Flattener(config, config.fields, (*ids, *filter(None, roles)))
        self._renamed = {fold(ours) for ours in config.fields.values() if ours}
        spelling = self._flattener.spelling
        self._ids = tuple(map(spelling, ids))
        present = set(map(self._flattener.name, columns))
        self._ids = next(((name,) for name in self._ids if name in present), self._ids)
        self._nested = frozenset(map(spelling, config.nested))
        self._group, self._type, self._version = (name and spelling(name) for name in roles[:3])
        prefixes = config.references if isinstance(config.references, dict) else dict.fromkeys(config.references, "")
        self._references = {spelling(name): prefix for name, prefix in prefixes.items()}

    def field_name(self, column: str) -> str:
        return self._flattener.name(column)

    def fields(self, record: Record) -> Fields:
        fields = self._flattener.flatten(record)
        return self._with_namesakes_joined(fields, record) if self._renamed else fields

    def id_in(self, record: Record) -> Any:
        """The value of the record's id field, or None."""
        return self._pop_id(self.fields(record))

    def names_id(self, column: str) -> bool:
        return self._flattener.name(column) in self._ids

    def prefixed(self, value: object, what: str = "id") -> str:
        return self.config.id_prefix + as_id(value, what)

    def operation(self, record: Record, make_id: IdMaker | None = None) -> Operation:
        if not self.config.nested and RESERVED.isdisjoint(record):
            return self._mention(self.fields(record), make_id)
        self._flattener.check_count(len(record) - len(RESERVED))
        kind = record.get("_op")
        kind = kind.strip().lower() if isinstance(kind, str) else kind
        if kind is None or kind == "" or kind in _UPSERTS:
            return self._upsert(record, make_id)
        if kind == "delete":
            mention = self._marked(record, make_id)
            return Delete(mention.id, mention.version)
        if kind == "edge":
            return Edge(*self._pair(record), as_weight(record.get("weight")))
        if kind == "improve":
            work = record.get("work", self.config.max_improve_work)
            if type(work) is not int or work < 0:
                raise InputError(f"the work {shown(work)} must be a whole number, 0 or more.", "operation")
            return Improve(self.prefixed(record.get("id")), min(work, self.config.max_improve_work))
        if isinstance(kind, str) and kind in JUDGEMENTS:
            return JUDGEMENTS[kind](*self._pair(record))
        nearest = nearest_column(kind[:50], _OPERATIONS) if isinstance(kind, str) else None
        hint = f'Did you mean "{nearest}"?' if nearest else f"Use one of {', '.join(_OPERATIONS)}."
        raise InputError(f"the _op {shown(kind)} is unknown. {hint}", "operation")

    def _with_namesakes_joined(self, fields: Fields, record: Record) -> Fields:
        """Columns that are renamed to one name are one field: phones and e-mail addresses a list, and words a text."""
        keys_of: dict[str, list[str]] = {}
        for key, value in record.items():
            if isinstance(value, str | int | float) and cell_text(value).strip():
                keys_of.setdefault(self._flattener.name(key), []).append(key)
        for name, keys in keys_of.items():
            if len(keys) > 1 and fold(name) in self._renamed:
                for key in keys:
                    if key not in keys_of:
                        fields.pop(key, None)
                values = list(dict.fromkeys(cell_text(record[key]).strip() for key in keys))
                values = [value for value in values if not is_missing(value)] or values[:1]
                fields[name] = values if len(values) > 1 and all(map(_IS_CONTACT, values)) else " ".join(values)
        return fields

    def _pair(self, record: Record) -> tuple[str, str]:
        left, right = (self.prefixed(record.get(side), f'id "{side}"') for side in ("left", "right"))
        if left == right:
            raise InputError(f"left and right are both {shown(left)}. A pair needs two different mentions.", "id")
        return left, right

    def _pop_id(self, fields: Fields) -> Any:
        for name in self._ids:
            if name in fields:
                return fields.pop(name)
        return None

    def _mention(self, fields: Fields, make_id: IdMaker | None, verbatim: Fields | None = None) -> Mention:
        if (identifier := self._pop_id(fields)) is None:
            if make_id is None:
                raise InputError(
                    "the id is empty or absent.\nEvery mention needs one. "
                    f"Fill the field {shown(self._ids[0])}, or name another with --id-column (input.id_column).",
                    "id",
                )
            identifier = make_id(fields)
        if verbatim:
            fields |= verbatim
        if self._source:
            fields[self.config.source_field] = self._source
        group = _label(fields.get(self._group), "group") if self._group else None
        kind = _label(fields.get(self._type), "type") if self._type else None
        version = as_version(fields.pop(self._version, None)) if self._version else None
        refs: tuple[str, ...] = ()
        for name, prefix in self._references.items():
            present = [item for item in _as_list(fields.get(name)) if not is_missing(item)]
            refs += self._refs(present, prefix)
        return Mention(self.prefixed(identifier), fields, kind or self.config.type, group, refs, version)

    def _refs(self, value: Any, prefix: str) -> tuple[str, ...]:
        items = _as_list(value)
        self._check_members(len(items), "references")
        return tuple(prefix + as_id(item, "reference") for item in items)

    def _marked(self, record: Record, make_id: IdMaker | None) -> Mention:
        """The mention of a record that has reserved keys. They win over the configuration."""
        plain = self.fields({key: value for key, value in record.items() if key not in RESERVED})
        mention = self._mention(plain, make_id, self._verbatim(record.get("_fields", {})))
        marks: dict[str, Any] = {}
        if "_type" in record:
            marks["type"] = _mark(record["_type"], "_type") or ""
        if "_group" in record:
            marks["group"] = _mark(record["_group"], "_group")
        if "_refs" in record:
            marks["refs"] = self._refs(record["_refs"], self.config.id_prefix)
        if "_version" in record:
            marks["version"] = as_version(record["_version"])
        return replace(mention, **marks)

    def _verbatim(self, fields: Any) -> Fields:
        if not isinstance(fields, dict) or any(
            isinstance(item, (dict, list)) for value in fields.values() for item in _as_list(value)
        ):
            raise InputError("_fields must be an object of text, numbers, booleans, null or lists of those.", "shape")
        self._flattener.flatten(fields)  # for its limits
        return fields

    def _upsert(self, record: Record, make_id: IdMaker | None) -> Mention | Nested:
        marked = {name for name in _as_list(record.get("_nested")) if isinstance(name, str)}
        name = self._flattener.name
        lists = [key for key in record if key == "_members" or key in marked or name(key) in self._nested]
        parent = self._marked({key: value for key, value in record.items() if key not in lists}, make_id)
        if not lists and not marked:
            return parent
        self._check_members(sum(len(_as_list(record[key])) for key in lists), "members")
        members = tuple(
            self._member(parent, "member" if key == "_members" else name(key), position, item)
            for key in lists
            for position, item in enumerate(_as_list(record[key]))
            if isinstance(item, list) or not is_missing(item)
        )
        if len({parent.id, *(member.id for member in members)}) <= len(members):
            raise InputError(f"{shown(parent.id)} and its members repeat an id. Give each its own, or none.", "id")
        return Nested(parent, members)

    def _member(self, parent: Mention, kind: str, position: int, item: Any) -> Mention:
        record = item if isinstance(item, dict) else {"name": item}
        if not {"_op", "_members", "_nested"}.isdisjoint(record):
            raise InputError(f"a member of {shown(parent.id)} has _op or members. Send it by itself.", "shape")
        own_id = f"{parent.id.removeprefix(self.config.id_prefix)}/{kind}/{position}"
        member = self._marked({"_type": kind, "_group": parent.id} | record, lambda _: own_id)
        if "_refs" in record or parent.id in member.refs:
            return member
        return replace(member, refs=(parent.id, *member.refs))

    def _check_members(self, count: int, what: str) -> None:
        if count > self.config.max_members:
            raise InputError(
                f"the record has {count:,} {what}; the limit is {self.config.max_members:,} (input.max_members).",
                "limit",
            )


def as_weight(value: Any) -> float:
    try:
        if not isinstance(value, bool) and abs(weight := float(value)) <= MAX_WEIGHT:
            return weight
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"the weight {shown(value)} is not a number between -1e9 and 1e9. For certainty use must_link or cannot_link.",
        "weight",
    )


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None or value == "" else [value]


def _label(value: Any, what: str) -> str | None:
    return None if is_missing(value) else as_id(value, what)


def _mark(value: Any, what: str) -> str | None:
    return None if value is None or value == "" else as_id(value, what)
