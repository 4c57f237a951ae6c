"""Guessing what kind of thing a column holds, from its name and its values."""

import re
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean

from stream_er.config.matching import FieldConfig, FieldType
from stream_er.values.dates_and_numbers import parse_coordinates, parse_date, parse_number
from stream_er.values.text import words


def _any_of(names: str) -> Callable[[str], object]:
    return re.compile(rf"\b(?:{names})\b").search


_IS_PHONE = _any_of(r"\w*phone\w*|tel|telefon\w*|mobile|cell|fax")
_IS_DATE = _any_of(r"\w*date|dob|birthday|born|year|datum|fecha|until|since")
_IS_CODE = _any_of(r"id|\w*code|zip\w*|plz|ssn|nino|vat|tax\w*|ein|tin|isbn|issn|doi|ean|upc|sku|iban|passport|account")
_IS_LINK = _any_of("url|website|homepage|web")
_IS_ADDRESS = _any_of(r"addr\w*|adress\w*|street|strasse|direccion")
_IS_PERSON = _any_of(
    r"(first|given|middle|last|family|sur|fore|full|nick|maiden|f|l) ?names?|first|last|person|author|contact|director"
    "|inventor|patient|vorname|nachname|prenom|apellidos?"
)
_IS_ORGANISATION = _any_of(
    "company|organi[sz]ation|org|firm|employer|agency|institution|affiliation|vendor|supplier|manufacturer|business"
)
_IS_NAME = re.compile(r"((customer|client|member|user|display) )?(name|nom|nombre)").fullmatch
_IS_GIVEN_NAME = re.compile(r"(first|given|fore|f) ?(names?)?|vorname|prenom").fullmatch
_IS_TITLE = _any_of("name|title|label|nom|nombre|titel|titre")
_IS_LIST = _any_of(r"(co)?authors|tags|keywords")
_IS_CATEGORY = _any_of("gender|sex|country|state|status|source|language|category|currency")
_IS_BOOKKEEPING = _any_of("created|updated|modified|inserted|loaded|ingested|timestamp|unnamed|rownum|etag")
_LATITUDE = re.compile(r"\b(?:lat|latitude)\b")
_LONGITUDE = re.compile(r"\b(?:lon|lng|long|longitude)\b")

_EMAIL = re.compile(r"[^@\s]+@[^@\s]+\.\w+").fullmatch
_PHONE = re.compile(r"(?=(?:\D*\d){7,15}\D*$)(?:\+[\d ()./-]+|\(?\d{2,5}[) ./-]+\d{3,4}[ ./-]\d{3,4})").fullmatch
_POINT = re.compile(r"(?:POINT ?)?[(\[]?-?\d{1,3}\.\d{2,}°? ?[NS]?[,; ]+-?\d{1,3}\.\d{2,}°? ?[EW]?[)\]]?").fullmatch
_CODE = re.compile(r"(?=.*\d)(?:[!-~]+|\w{2,4} \w{2,4})").fullmatch
_LIST = re.compile(r"^\[[\"'\d]|\S ?(?:[;|]|\*\*) ?\S").search
_HAS_STREET = _any_of(r"\d.*\b(st|street|ave|avenue|rd|road|blvd|lane|drive|way)|(rue|via|calle|\w+strasse)\b.*\d+")
_HAS_LEGAL_FORM = _any_of(
    r"inc|ltd|limited|llc|corp\w*|gmbh|plc|co|company|sa|ag|bv|group|univ\w*|institute?|school|college|cent(er|re)|dept"
)
_NUMERIC_DATE = re.compile(r"(\d\d?)[/.-](\d\d?)[/.-]\d{2,4}\b").match
_DECIMAL = re.compile(r"\d+[.,]\d+").fullmatch
_MAX_CHARACTERS = 500
_MOST = 0.8
_LONG_TEXT_WORDS = 25


def guess_fields(columns: Mapping[str, Sequence[str]]) -> dict[str, FieldConfig]:
    """A field for each column, and one for each latitude with its longitude. No value given may be missing."""
    fields = {name: _guess_field(name, values) for name, values in columns.items()}
    headers = {_header(name): name for name in columns}
    longitudes = {_LONGITUDE.sub("", header): name for header, name in headers.items() if _LONGITUDE.search(header)}
    for header, latitude in headers.items():
        if _LATITUDE.search(header) and (longitude := longitudes.pop(_LATITUDE.sub("", header), None)):
            fields[latitude] = FieldConfig("coordinates", columns=(latitude, longitude))
            del fields[longitude]
    return fields


def is_bookkeeping(column: str) -> bool:
    """Whether a column tells of the record, such as when it was saved, and not of the entity."""
    return column.startswith("_") or bool(_IS_BOOKKEEPING(_header(column)))


def is_given_name(column: str) -> bool:
    return bool(_IS_GIVEN_NAME(_header(column)))


def is_title(column: str) -> bool:
    return bool(_IS_TITLE(_header(column)))


def _header(name: str) -> str:
    return " ".join(words(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", name)))


def _guess_field(name: str, values: Sequence[str]) -> FieldConfig:
    values = [value[:_MAX_CHARACTERS] for value in values]
    kind = _guess_code(_header(name), values) or _guess_text(_header(name), values)
    if kind == "date":
        starts = [(int(found[1]), int(found[2])) for value in values if (found := _NUMERIC_DATE(value))]
        return FieldConfig(kind, month_first=sum((b > 12) - (a > 12) for a, b in starts) > 0)
    if kind == "number":
        for mark, other in (",.", ".,"):
            grouped = re.compile(rf"\d[{mark}]\d{{3}}[{mark}{other}]\d").search
            if _share(values, grouped) > 0.01:
                return FieldConfig(kind, thousands="," if mark == "," else ".")
    return FieldConfig(kind)


def _share(values: Sequence[str], test: Callable[[str], object]) -> float:
    return fmean(bool(test(value)) for value in values)


def _is_plausible_date(text: str) -> bool:
    date = parse_date(text)
    return date is not None and 1000 <= date.year <= 2100 and date.month <= 12 and date.day <= 31


def _guess_code(header: str, values: Sequence[str]) -> FieldType | None:
    """The types that are not made of words."""
    if _share(values, _EMAIL) > 0.5:
        return "email"
    has_digits = _share(values, re.compile(r"\d").search) > _MOST
    if has_digits and (_IS_PHONE(header) or (_share(values, _PHONE) > _MOST and not _IS_CODE(header))):
        return "phone"
    if _share(values, lambda text: _POINT(text) and parse_coordinates(text)) > 0.5:
        return "coordinates"
    if _IS_DATE(header) and _share(values, parse_date) > 0.6:
        return "date"
    if (has_digits and _IS_CODE(header)) or _IS_LINK(header):
        return "identifier"
    if _share(values, lambda text: len(text) >= 6 and not _DECIMAL(text) and _is_plausible_date(text)) > _MOST:
        return "date"
    if _share(values, lambda text: parse_number(text) is not None) > _MOST:
        lengths = [len(text) for text in values if text.isdigit()]
        is_code = (
            len(lengths) > _MOST * len(values)
            and sorted(lengths)[len(lengths) // 5] >= 5
            and (max(map(lengths.count, set(lengths))) > _MOST * len(lengths))
        )
        return "identifier" if is_code else "number"
    return "identifier" if _share(values, _CODE) > _MOST and _share(values, _LIST) < 0.2 else None


def _guess_text(header: str, values: Sequence[str]) -> FieldType:
    phrases = [" ".join(words(value)) for value in values]
    length = fmean(phrase.count(" ") + 1 for phrase in phrases)
    separated = _share(values, _LIST)
    if separated > 0.4 or (_IS_LIST(header) and length > 2):
        return "list"
    if length > _LONG_TEXT_WORDS:
        return "long_text"
    if _IS_CATEGORY(header) and length < 3:
        return "category"
    if _IS_ADDRESS(header) or _share(phrases, _HAS_STREET) > 0.5:
        return "address"
    if _IS_ORGANISATION(header) or (_share(phrases, _HAS_LEGAL_FORM) > 0.25 and not _IS_PERSON(header)):
        return "organisation"
    if (_IS_PERSON(header) and length < 5) or (_IS_NAME(header) and 1.8 < length < 4):
        return "person"
    common = sorted(map(phrases.count, set(phrases)), reverse=True)[:12]
    if sum(common) > _MOST * len(phrases) and len(phrases) >= 4 * len(common) and length < 2:
        return "category"
    return "text"
