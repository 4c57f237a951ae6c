"""Which field names the entity, where several might: a person or their employer, a paper or its author."""

from collections import Counter
from collections.abc import Mapping, Sequence
from math import log
from statistics import fmean

from stream_er.config.matching import FieldConfig
from stream_er.values.field_types import ENOUGH_VALUES, HALF, role_of, with_role
from stream_er.values.headers import meanings

_PARTS = ("given_name", "family_name")
_MAY_NAME = ("person", "organisation", "text", "long_text")
_SAID_SO = 3.0
"""How much likelier a column is the name if its header says so."""
_EACH_COLUMN_BEFORE = 0.97
_USUAL_WORDS = 12
_SHARPNESS = 3
"""Entropy hardly tells a title from an artist who has a few discs, so it is raised to this power."""


def with_one_name(fields: Mapping[str, FieldConfig], rows: Sequence[Mapping[str, str]]) -> dict[str, FieldConfig]:
    """Other names become details, unless records have them in its place. `rows` have no missing values."""
    roles = {name: role_of(name, field) for name, field in fields.items()}
    open_fields = [
        name for name, field in fields.items() if field.type in _MAY_NAME and roles[name] in ("name", "detail")
    ]
    main = [name for name in fields if roles[name] in _PARTS]
    if not main:
        merits = {
            name: _merit(name, fields[name], rows) * _EACH_COLUMN_BEFORE**at for at, name in enumerate(open_fields)
        }
        if not merits and all(
            field.type != "address" for field in fields.values()
        ):  # a list of places is named by them
            merits = {name: _merit(name, fields[name], rows) for name in fields if roles[name] == "place"}
        main = sorted(merits, key=lambda name: -merits[name])[:1]
    is_person = any(fields[name].type == "person" for name in main)

    def also_names(name: str) -> bool:
        holders = [row for row in rows if name in row]
        if roles[name] != "name" or not holders:
            return False
        if is_person and fields[name].type == "person" and "name" in meanings(name):
            return True
        return fmean(any(part in row for part in main) for row in holders) < HALF

    chosen = {
        name: with_role(name, fields[name], "name" if name in main or also_names(name) else "detail")
        for name in open_fields
    }
    chosen |= {name: with_role(name, fields[name], "name") for name in main if roles[name] == "place"}
    return {**fields, **chosen}


def _merit(name: str, field: FieldConfig, rows: Sequence[Mapping[str, str]]) -> float:
    """Names are varied, seldom missing and short."""
    values = [row[name] for row in rows if name in row]
    if not values:
        return 0.0
    variety = 1.0
    if len(rows) >= ENOUGH_VALUES:
        variety = (
            sum(count * log(len(values) / count) for count in Counter(values).values()) / len(values) / log(len(rows))
        )
    said = meanings(name)
    is_said = role_of(name, field) == "name" and bool(said & {"name", "title", "firm"})
    is_someone_else = bool(said & {"other", "related"})
    brevity = min(_USUAL_WORDS / fmean(value.count(" ") + 1 for value in values), 1.0) ** 0.5
    return float(variety**_SHARPNESS * len(values) / len(rows) * brevity * _SAID_SO ** (is_said - is_someone_else))
