"""What field names alone say about a type of mention."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from stream_er.config import Config
from stream_er.config.relational import TypeConfig

_GIVEN = re.compile(r"(first|given|fore|christian|f)names?|first|given")
_MIDDLE = re.compile(r"middle(name|initial)?s?")
_SURNAME = re.compile(r"(last|family|sur|l)name|last|family")
_PEOPLE = r"author|person|people|member|customer|patient|resident|inventor|actor|employee|contact"
_THINGS = r"title|product|item|maker|manufacturer|brand|company|organi[sz]ation|vendor|supplier|paper|venue|label"
_NAMES = [
    re.compile(pattern)
    for pattern in (r"(full|display)?name", rf"({_PEOPLE})(name)?", r"title|label", r".*name", rf"({_THINGS}).?")
]


def structural_fields(config: Config) -> frozenset[str]:
    """The fields that hold a group, a type, a source or a reference, and so are not compared; see `plain`."""
    fields = [config.matching.duplicate_free, config.input.source_field]
    for shape in (config.input, *config.input.sources):
        fields += [shape.group_by, shape.type_column, *shape.references]
    return frozenset(map(plain, filter(None, fields)))


def plain(header: str) -> str:
    return re.sub(r"[\W_]+", "", header.casefold())


def name_fields(fields: Sequence[str]) -> tuple[str, ...]:
    """The fields that are most likely the name, in the order in which they are read; none if no header says so."""
    spelt = {field: plain(field.rpartition(".")[2]) for field in fields}
    given, middle, surname = (
        [f for f in fields if part.fullmatch(spelt[f])][:1] for part in (_GIVEN, _MIDDLE, _SURNAME)
    )
    if given and surname:
        return (*given, *middle, *surname)
    found = next(((field,) for pattern in _NAMES for field in fields if pattern.fullmatch(spelt[field])), ())
    return (*found, *surname) if found and surname and found[0] != surname[0] else found


def kind_by_headers(type_name: str, name: Sequence[str]) -> Literal["person", "text"] | None:
    for header in map(plain, (type_name, *name)):
        if re.search(_PEOPLE, header) or _GIVEN.fullmatch(header) or _SURNAME.fullmatch(header):
            return "person"
        if re.search(_THINGS, header):
            return "text"
    return None


@lru_cache(maxsize=256)
def guess_type(type_name: str, fields: tuple[str, ...], structural: frozenset[str]) -> TypeConfig:
    """For a type that the configuration lacks: a name, with all other fields as its context."""
    usable = [field for field in fields if plain(field) not in structural]
    name = name_fields(usable) or tuple(usable[:1]) or ("name",)
    context = tuple([field for field in usable if field not in name])
    return TypeConfig(type=type_name, name=name, kind=kind_by_headers(type_name, name) or "person", context=context)
