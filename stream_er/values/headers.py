"""What a column's name says of its values. Only whole words count: `candidate` holds no date."""

import re
from collections.abc import Sequence
from functools import lru_cache

from stream_er.config.matching import FieldType, Role
from stream_er.config.relational import NameKind
from stream_er.values.text import latin_words

_MEANINGS = {
    "given": "first given fore christian fname fn firstname forename vorname prenom voornaam fornavn fornamn imya imie",
    "middle": "middle mname initial initials mi patronymic otchestvo",
    "family": "last family sur surname lname ln maiden nachname familienname apellido apellidos cognome sobrenome "
    "achternaam efternavn efternamn etternavn nazwisko familiya 姓",
    "name": "name names nm nom nombre nome naam navn namn nazwa nazvanie naimenovanie fio 姓名 氏名 名称 名前 名 이름",
    "title": "title label titel titre titulo titolo heading 标题",
    "plain": "full display primary native legal raw customer client member user home work main of code no number num",
    "suffix": "suffix generation",
    "sex": "sex gender geschlecht sexe sexo sesso salutation anrede 性别",
    "person": "person author inventor patient employee student voter resident applicant holder",
    "other": "contact director manager owner parent guardian spouse mother father agent emergency ceo officer",
    "firm": "company organisation organization org firm firma business institution affiliation empresa societe",
    "related": "employer agency vendor supplier manufacturer brand publisher assignee factory authority bank",
    "attribute": "job file program category type host domain group department venue journal book album status",
    "birth": "birth dob born birthday geburt geburtsdatum geburtstag naissance nacimiento nascita rozhdeniya by",
    "date": "date year yr datum fecha jahr until since",
    "month": "month mm mon bm monat",
    "day": "day dd bd tag",
    "phone": "phone phones tel telephone telefon telefono mobile mobil cell fax handy telefoon 电话",
    "email": "email emails mail",
    "own": "ssn nino nhs vat tax ein tin isbn doi ean upc gtin sku iban passport licence license registration reg "
    "national social soc lei duns siren siret npi inn ogrn cpf cnpj card account serial",
    "id": "id code issn uuid",
    "link": "url website homepage web",
    "postcode": "zip postcode postal post plz cep cap",
    "street": "addr address adresse adres street strasse direccion rue indirizzo house hausnummer 地址 住所",
    "place": "city town suburb village county state province region country district borough neighborhood place "
    "neighbourhood locality municipality ort stadt land ville pays ciudad gorod 城市",
    "latitude": "lat latitude",
    "longitude": "lon lng long longitude",
    "list": "authors coauthor coauthors tags keywords",
    "category": "status language category currency type",
    "source": "source src dataset",
    "bookkeeping": "created updated modified inserted loaded ingested timestamp unnamed rownum etag",
}
_OF_WORD: dict[str, set[str]] = {}
for _meaning, _words in _MEANINGS.items():
    for _word in _words.split():
        _OF_WORD.setdefault(_word, set()).add(_meaning)
_SHORTEST_PART = 3
_LONGEST_COMPOUND = 30
UNKNOWN = "unknown"
_OF_THE_EVENT = re.compile(
    r"(?i)((event|message|msg|request|trace|correlation|kafka|meta(data)?)[\W_]?"
    r"(id|uuid|type|kind|time|ts|at|version|source|channel|offset|partition)|ts(_ms)?|op|channel|occurred[\W_]?at)"
).fullmatch
"""Columns of the message that brought a record."""
_THINGS = ("product", "item", "maker", "paper")
"""Words of a header or a type that tell of no person."""


@lru_cache(maxsize=4096)
def header_words(column: str) -> frozenset[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|\d+", " ", column)
    found = [word for word in latin_words(spaced, pairs=False) if len(word) > 1 or word in _OF_WORD]
    return frozenset(part for word in found for part in _compound(word) or [word])


@lru_cache(maxsize=4096)
def meanings(column: str) -> frozenset[str]:
    """Keys of the table above, with UNKNOWN if the name has other words too."""
    parts = header_words(column)
    # "by" is a year of birth on its own, and a preposition beside other words.
    return frozenset(m for part in parts if part != "by" or len(parts) == 1 for m in _OF_WORD.get(part, [UNKNOWN]))


def is_bookkeeping(column: str) -> bool:
    """Whether a column tells of the record, such as when it was saved, and not of the entity."""
    return column.startswith("_") or "bookkeeping" in meanings(column) or bool(_OF_THE_EVENT(column))


def name_part_of(column: str) -> Role | None:
    """Which part of a person's name. The first of `first_order` is none."""
    said = meanings(column)
    if {"given", "family"} <= said:
        return "name"
    if "name" not in said and not said <= {"given", "middle", "family", "plain", "person"}:
        return None
    roles: dict[str, Role] = {"middle": "middle_name", "family": "family_name", "given": "given_name"}
    return next((role for meaning, role in roles.items() if meaning in said), None)


def suggested_role(column: str, kind: FieldType) -> Role:
    said = meanings(column)
    if kind == "person":
        return "detail" if "other" in said else name_part_of(column) or "name"
    if kind == "date":
        return "birth" if "birth" in said else "detail"
    if kind in ("identifier", "number", "category", "text", "address") and "postcode" in said and UNKNOWN not in said:
        return "postcode"
    if kind == "identifier":
        return "postcode" if "postcode" in said else "own_id" if "own" in said else "detail"
    if kind == "organisation":
        return "detail" if said & {"related", "other"} else "name"
    if kind not in ("text", "category"):
        return "detail"
    roles: dict[str, Role] = {"sex": "sex", "suffix": "suffix", "source": "source", "place": "place"}
    if role := next((role for meaning, role in roles.items() if meaning in said), None):
        return role
    is_name = kind == "text" and said & {"name", "title"} and not said & {"related", "other", "attribute"}
    return "name" if is_name else "detail"


def name_by_headers(columns: Sequence[str]) -> tuple[str, ...]:
    """The columns that are most likely the name, in the order in which they are read; none if no header says so."""
    own = {column: column.rpartition(".")[2] for column in columns}
    said = {column: meanings(header) - {"plain"} for column, header in own.items()}
    given, middle, family = (
        [column for column in columns if name_part_of(own[column]) == role and "other" not in said[column]][:1]
        for role in ("given_name", "middle_name", "family_name")
    )
    if given and family:
        return (*given, *middle, *family)
    exact = ({"name"}, {"person"}, {"person", "name"}, {"other"}, {"title"})
    ranked = [column for wanted in exact for column in columns if said[column] == wanted]
    ranked += [column for column in columns if "name" in said[column]]
    ranked += [column for column in columns if said[column] in ({"firm"}, {"related"}) or column.lower() in _THINGS]
    return tuple(dict.fromkeys(ranked[:1] + family)) if ranked else ()


def kind_by_headers(mention_type: str, name: Sequence[str]) -> NameKind | None:
    for header in (mention_type, *name):
        said = meanings(header) | meanings(header.removesuffix("s"))
        if said & {"person", "other"} or name_part_of(header):
            return "person"
        if said & {"title", "firm", "related", "attribute"} or any(thing in header.lower() for thing in _THINGS):
            return "text"
    return None


def _compound(word: str) -> list[str]:
    """The known words that make up all of one, as in "dateofbirth"."""
    if word in _OF_WORD:
        return [word]
    for at in range(len(word) - 2 if len(word) <= _LONGEST_COMPOUND else 0, 1, -1):
        if word[:at] in _OF_WORD and (at >= _SHORTEST_PART or word[:at] == "of") and (rest := _compound(word[at:])):
            return [word[:at], *rest]
    return []
