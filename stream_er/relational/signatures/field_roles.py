"""The part that each field of a type plays, and the matcher's fields that stand for its name and attributes."""

from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from stream_er.config import Config
from stream_er.config.matching import FieldConfig
from stream_er.config.relational import NameKind, TypeConfig
from stream_er.formats.column_names import fold, reserved_columns
from stream_er.matching.schema import NAME_KINDS
from stream_er.values.headers import kind_by_headers, name_by_headers
from stream_er.values.value_readers import kinds_of

UNTYPED = FieldConfig("date", role="detail")
"""For an attribute that has weights and no type. It reads a date however it is written, and all else as a code."""


def structural_columns(config: Config) -> set[str]:
    """Those that hold a group, a type, a source or a reference, folded."""
    return reserved_columns(config) | {fold(config.input.source_field)}


def names_among(fields: Mapping[str, FieldConfig], kind: NameKind) -> dict[str, FieldConfig]:
    """`fields` have their columns and roles spelt out, here and below."""
    return {
        name: field
        for name, field in fields.items()
        if kinds_of(field)[0] in NAME_KINDS and (field.type == "person") == (kind == "person")
    }


def unlisted_type(type_name: str, columns: Sequence[str], fields: Mapping[str, FieldConfig]) -> TypeConfig:
    """Its name is what the fields say, or else its headers. The columns that are not compared are its context."""
    held = set(map(fold, columns))
    compared = {fold(column) for field in fields.values() for column in field.columns}
    kinds: tuple[NameKind, ...] = ("person", "text")
    for kind in kinds:
        name = tuple([column for field in names_among(fields, kind).values() for column in field.columns])
        if held.intersection(map(fold, name)):
            break
    else:
        name = name_by_headers(columns) or tuple(columns[:1]) or ("name",)
        kind = kind_by_headers(type_name, name) or "person"
    context = tuple([column for column in columns if column not in name and fold(column) not in compared])
    return TypeConfig(type=type_name, name=name, kind=kind, context=context)


def compared_fields(entry: TypeConfig, fields: Mapping[str, FieldConfig]) -> dict[str, FieldConfig]:
    """The name first, and then every configured field that is not context, and the attributes with weights."""
    in_name, context = set(map(fold, entry.name)), set(map(fold, entry.context))
    parts = {name: field for name, field in fields.items() if in_name.issuperset(map(fold, field.columns))}
    chosen = _name(entry, parts)
    aliases = names_among(fields, "person") if names_among(chosen, "person") else {}
    for name, field in fields.items():
        if name not in parts and not context.issuperset(map(fold, field.columns)):
            is_another_name = kinds_of(field)[0] in NAME_KINDS and name not in aliases
            chosen.setdefault(name, replace(field, role="detail") if is_another_name else field)
    typed = {fold(known) for name, field in chosen.items() for known in (name, field.columns[0])}
    return chosen | {name: replace(UNTYPED, columns=(name,)) for name in entry.attributes if fold(name) not in typed}


def _name(entry: TypeConfig, parts: dict[str, FieldConfig]) -> dict[str, FieldConfig]:
    """One field of all its columns, unless configured fields for a person's name cover them."""
    is_whole = {fold(column) for field in parts.values() for column in field.columns} == set(map(fold, entry.name))
    if entry.kind == "person" and is_whole and names_among(parts, "person") == parts:
        return parts
    name, field = next(iter(parts.items()), (entry.name[0], FieldConfig(entry.kind)))
    is_person = entry.kind == field.type == "person"
    kind = field.type if is_person or field.type == "organisation" else "text"
    return {name: replace(field, type=kind, columns=entry.name, role="name")}
