"""Guessing each column's type and role, from its name and its values."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from statistics import fmean

from msgspec.structs import replace

from stream_er.config.matching import FieldConfig, FieldType, Role
from stream_er.values import people
from stream_er.values.dates_and_numbers import parse_coordinates, parse_date, parse_number
from stream_er.values.headers import UNKNOWN, meanings, name_part_of, suggested_role
from stream_er.values.phrases import firm_name
from stream_er.values.text import latin_words

MOST, HALF, SOME = 0.8, 0.5, 0.25
"""Shares of a column's values."""
ENOUGH_VALUES = 20
"""With fewer, a column's values say nothing of their spread."""

_EMAIL = re.compile(r"[^@\s]@[^@\s]+\.\w").search
_PHONE = re.compile(
    r"(?=(?:\D*\d){7,15}(?:\D*$| ?x))(?:\+[\d ()./-]+|(?:1[ .-])?\(?\d{2,5}[) ./-]+\d{3}[ ./-]\d{4}"
    r"|0\d{1,4}[ /][\d ]{6,}|\(\d{2,5}\)[\d .-]+|\d{3}-\d{4})( ?x\d+)?"
).fullmatch
_POINT = re.compile(r"(?:POINT ?)?[(\[]?-?\d{1,3}\.\d{2,}°? ?[NS]?[,; ]+-?\d{1,3}\.\d{2,}°? ?[EW]?[)\]]?").fullmatch
_DEGREES = re.compile(r"-?\d{1,3}\.\d{3,}").fullmatch
_CODE = re.compile(r"(?=.*\d)(?:[!-~]+|\w{2,4} \w{2,4})").fullmatch
_LINK = re.compile(r"(https?://|www\.)\S+").fullmatch
_LIST = re.compile(r"^\[[\"'\d]|\w ?(?:[;|]|([^\w\s.'-])\1) ?\w").search
_HAS_STREET = re.compile(
    r"\d.*\b(st|street|ave|avenue|rd|road|blvd|lane|ln|drive|dr|way|court)\b|\b(rue|via|calle|\w*(strasse|str|weg))\b.*\d"
).search
_INSTITUTION = re.compile(r"\b(group|univ\w*|institute?|school|college|cent(er|re)|dept|bank|hospital)\b").search
NUMERIC_DATE = re.compile(r"(\d\d?)[/.-](\d\d?)[/.-]\d{2,4}\b").match
_DECIMAL = re.compile(r"\d+[.,]\d+").fullmatch
_MAX_CHARACTERS = 500
_LONG_TEXT_WORDS = 25
_NAME_WORDS = 5
_CATEGORIES = 12
_CODE_DIGITS = 4
_YEARS = range(1000, 2101)
_MONTHS, _DAYS = 12, 31
_BIRTH_SPREAD = 30
"""Years between the first and the last tenth of a population's births. Events seldom span as many."""


def guess_fields(columns: Mapping[str, Sequence[str]]) -> dict[str, FieldConfig]:
    """A field for each column, but one for the parts of a point or a date. No value given may be missing."""
    columns = {name: [value[:_MAX_CHARACTERS] for value in values] for name, values in columns.items()}
    fields = {name: _guess_field(name, values) for name, values in columns.items()}
    for parts, kind in (*_points(columns), *_dates(columns)):
        fields[parts[0]] = FieldConfig(kind, columns=parts)
        for part in parts[1:]:
            del fields[part]
    for one, other in pairwise(list(fields)):  # a bare number beside a street is the house's
        for number, street in ((one, other), (other, one)):
            if (fields[number].type, fields[street].type) == ("number", "address") and meanings(number) <= {"plain"}:
                fields[number] = FieldConfig("address")
    _find_unnamed_people(fields, columns)
    return fields


def role_of(name: str, field: FieldConfig) -> Role:
    is_joined_name = field.type == "person" and len(field.columns) > 1
    return field.role or ("name" if is_joined_name else suggested_role(name, field.type))


def with_role(name: str, field: FieldConfig, role: Role) -> FieldConfig:
    """A role that the name suggests is not spelt out."""
    return replace(field, role=None if role == suggested_role(name, field.type) else role)


def share(values: Sequence[str], test: Callable[[str], object]) -> float:
    return fmean(bool(test(value)) for value in values)


def is_month_first(dates: Sequence[str]) -> bool | None:
    """None if no date such as 03/24/2001 tells."""
    starts = [(int(found[1]), int(found[2])) for date in dates if (found := NUMERIC_DATE(date))]
    lead = sum((second > _MONTHS) - (first > _MONTHS) for first, second in starts)
    return lead > 0 if lead else None


def _guess_field(name: str, values: Sequence[str]) -> FieldConfig:
    said = meanings(name)
    kind = _guess_code(said, values) or _guess_text(name, values)
    if kind == "date":
        return FieldConfig(kind, month_first=bool(is_month_first(values)))
    if kind == "number":
        for mark, other in (",.", ".,"):
            if any(map(re.compile(rf"\d[{mark}]\d{{3}}[{mark}{other}]\d").search, values)):
                return FieldConfig(kind, thousands="," if mark == "," else ".")
    if kind == "category" and len(values) >= ENOUGH_VALUES:
        if share(values, people.suffix_of) > MOST:
            return with_role(name, FieldConfig(kind), "suffix")
        if share(values, lambda text: people.sex_of(text) is not None) > MOST:
            return with_role(name, FieldConfig(kind), "sex")
    return FieldConfig(kind)


def _is_date(text: str) -> bool:
    date = None if _DECIMAL(text) or (text.isdigit() and len(text) != len("yyyymmdd")) else parse_date(text)
    return date is not None and date.year in _YEARS and 0 < date.month <= _MONTHS and date.day <= _DAYS


def _is_year(text: str) -> bool:
    return text.removesuffix(".0").isdecimal() and 1700 < float(text) < 2050


def _guess_code(said: frozenset[str], values: Sequence[str]) -> FieldType | None:
    """The types that are not made of words."""
    if share(values, _EMAIL) > HALF:
        return "email"
    has_digits, is_code = share(values, re.compile(r"\d").search) > MOST, bool(said & {"id", "own", "postcode"})
    if has_digits and ("phone" in said or (share(values, _PHONE) > HALF and not is_code)):
        return "phone"
    if share(values, lambda text: _POINT(text) and parse_coordinates(text)) > HALF:
        return "coordinates"
    if said & {"date", "birth"} and share(values, parse_date) > HALF:
        return "date"
    if (has_digits and is_code) or "link" in said or ("source" not in said and share(values, _LINK) > MOST):
        return "identifier"
    if "street" in said:
        return None
    if share(values, _is_date) > MOST or (len(values) >= ENOUGH_VALUES and share(values, _is_year) > MOST):
        return "date"
    if share(values, lambda text: parse_number(text) is not None) > MOST and "source" not in said:
        length, count = Counter(len(text) * text.isdigit() for text in values).most_common(1)[0]
        is_code = length >= _CODE_DIGITS + (len(values) < ENOUGH_VALUES) and count > MOST * len(values)
        return "identifier" if is_code else "number"
    is_code = share(values, _CODE) > MOST and share(values, _LIST) < SOME and "source" not in said
    return "identifier" if is_code else None


def _guess_text(name: str, values: Sequence[str]) -> FieldType:
    said, phrases = meanings(name), [" ".join(latin_words(value)) for value in values]
    length = fmean(phrase.count(" ") + 1 for phrase in phrases)
    if length > _LONG_TEXT_WORDS and share(values, _LIST) <= HALF and not said & {"name", "title", "list"}:
        return "long_text"
    if (share(values, _LIST) > HALF and not said & {"name", "title"}) or "list" in said:
        return "list"
    if said & {"sex", "suffix", "source", "category"} and ("source" in said or length < _NAME_WORDS / 2):
        return "category"
    if "place" in said and length < _NAME_WORDS:
        return "text"
    if "street" in said or share(phrases, _HAS_STREET) > HALF:
        return "address"
    if name_part_of(name):
        return "person"
    is_firm = share(values, lambda text: firm_name(text)[1] or _INSTITUTION(text.lower())) > SOME
    if said & {"firm", "related"} or (is_firm and "person" not in said):
        return "organisation"
    if length < _NAME_WORDS and _are_full_names(said, values):
        return "person"
    common = [count for _, count in Counter(phrases).most_common(_CATEGORIES)]
    if sum(common) > MOST * len(phrases) and len(phrases) * SOME >= len(common) and length < 2:
        return "category"
    return "text"


def _are_full_names(said: frozenset[str], values: Sequence[str]) -> bool:
    if said & {"person", "other"} and (UNKNOWN not in said or "name" in said):
        return True
    if said & {"title", "attribute"}:
        return False
    names = [people.full_name(value) for value in values]
    is_named = said - {"plain"} == {"name"}
    if is_named and len(values) < ENOUGH_VALUES:  # too few for the lists to miss none
        return not any(map(str.isdigit, "".join(values)))
    likeness = fmean(map(_is_like_a_name, names))
    return likeness > ((SOME + HALF) / 2 if is_named else HALF)


def _is_like_a_name(name: people.PersonName) -> bool:
    if not name.given or len(name.given) > 3:
        return False
    given, family = name.given[0], name.family[-1]
    if not given.isascii():  # a script in which given names are made up freely
        return family in people.family_names() or given in people.given_names()
    return (
        len(given) == 1
        or given in people.given_names()
        or (family in people.given_names() and given in people.family_names())
    )


def _points(columns: Mapping[str, Sequence[str]]) -> list[tuple[tuple[str, ...], FieldType]]:
    """Latitudes with their longitudes: by name, or else two columns of fine decimals side by side."""
    named = [[name for name in columns if axis in meanings(name)] for axis in ("latitude", "longitude")]
    pairs = [pair for pair in zip(*named, strict=False) if pair[0] != pair[1]]
    fine = [name for name, values in columns.items() if len(values) >= ENOUGH_VALUES and share(values, _DEGREES) > HALF]
    if not pairs and len(fine) == 2 and abs(list(columns).index(fine[0]) - list(columns).index(fine[1])) == 1:
        pairs = [(fine[0], fine[1])]
    return [(pair, "coordinates") for pair in pairs]


def _dates(columns: Mapping[str, Sequence[str]]) -> list[tuple[tuple[str, ...], FieldType]]:
    """A year with a month and a day beside it, in that order."""

    def counts_to(name: str, highest: int, meaning: str) -> bool:
        values = [value.removesuffix(".0") for value in columns[name]]
        if share(values, lambda text: text.isdecimal() and len(text) < 3 and int(text) <= highest) <= MOST:
            return False
        return meaning in meanings(name) or MOST * highest < len({value.lstrip("0") for value in values})

    names, taken = list(columns), set[str]()
    found: list[tuple[tuple[str, ...], FieldType]] = []
    for at, year in enumerate(names):
        near = [name for name in names[max(at - 2, 0) : at + 3] if name not in taken]
        if share(columns[year], _is_year) > MOST:
            month = next(
                (name for name in near if "day" not in meanings(name) and counts_to(name, _MONTHS, "month")), 0
            )
            day = next((name for name in near if name != month and counts_to(name, _DAYS, "day")), None)
            if isinstance(month, str) and day:
                taken |= {month, day}
                found.append(((year, month, day), "date"))
    return found


def _find_unnamed_people(fields: dict[str, FieldConfig], columns: Mapping[str, Sequence[str]]) -> None:
    """Given names, family names and births in columns whose names do not say so."""
    roles = {name: role_of(name, field) for name, field in fields.items()}
    open_columns = [
        name
        for name, field in fields.items()
        if field.type in ("text", "category")
        and roles[name] in ("detail", "name")
        and len(columns[name]) >= ENOUGH_VALUES
    ]

    def claim(role: Role, known: Callable[[str], object], least: float) -> None:
        shares = {
            name: share(sorted(set(columns[name])), lambda text: _is_one_name(text, known)) for name in open_columns
        }
        # Of columns that are much alike, the fullest: the others hold second names.
        best = max(shares, key=lambda name: shares[name] * len(columns[name]) ** SOME, default=None)
        if role not in roles.values() and best and shares[best] > least:
            fields[best], roles[best] = with_role(best, FieldConfig("person"), role), role
            open_columns.remove(best)

    if open_columns:
        claim("given_name", lambda word: word in people.given_names(), HALF)
        if "given_name" in roles.values():
            claim("family_name", lambda word: word in people.family_names(), SOME / 2)
    if any(field.type == "person" and roles[name] != "detail" for name, field in fields.items()):
        dates = [name for name, field in fields.items() if field.type == "date"]
        spreads = {name: _spread_in_years(columns[name]) for name in dates}
        if (
            dates
            and "birth" not in roles.values()
            and spreads[widest := max(dates, key=spreads.__getitem__)] > _BIRTH_SPREAD
        ):
            fields[widest] = with_role(widest, fields[widest], "birth")


def _is_one_name(text: str, known: Callable[[str], object]) -> bool:
    found = [word for word in people.name_part(text).given if len(word) > 1]
    return 0 < len(found) <= 2 and all(map(known, found))


def _spread_in_years(values: Sequence[str]) -> int:
    years = sorted(date.year for date in map(parse_date, values) if date)
    tenth = len(years) // 10
    return years[-1 - tenth] - years[tenth] if years else 0
