"""A name, an address, a date or a point as its parts, and the parts as one value. Spelling is kept."""

import re
from collections.abc import Collection, Mapping

from stream_er.config.matching import PARTS, WHOLE_OF, Part, Whole
from stream_er.values import people
from stream_er.values.dates_and_numbers import parse_coordinates, parse_date
from stream_er.values.text import latin_words

_LONGEST = 500
_POSTCODE = re.compile(
    r"(?<![\w/-])(?:(?i:[A-Z]{1,2}\d[A-Z\d]? ?\d[A-Z]{2}|[A-Z]\d[A-Z] ?\d[A-Z]\d)|\d{4} ?[A-Z]{2}"
    r"|\d{4,5}-\d{3,4}|\d{2,3}-\d{3,4}|\d{3} \d{2}|\d{4,6})(?![\w/-])"
)
_NUMBER = r"\d+[A-Za-z]?(?:[-/]\d+[A-Za-z]?)?"
_UNIT = r"(?i:(?:apt|apartment|suite|ste|unit|flat|floor|room)\b\.?|#) ?#?\w{1,5}\b"
_IS_OF_THE_STREET = re.compile(rf"{_NUMBER}|{_UNIT}").fullmatch
_UNIT_IN_STREET = re.compile(rf"(?:^|,? ){_UNIT},?").search
_HOUSE_NUMBER = re.compile(rf"^({_NUMBER}),? |,? ({_NUMBER})$").search
_STREET = re.compile(
    r"\S+ .+? (?i:st|street|ave?|avenue|rd|road|blvd|boulevard|ln|lane|dr|drive|way|ct|court|pl|place|sq|square"
    rf"|close|terrace|crescent|hwy|highway|pkwy|parkway)\b\.?(?: {_UNIT})?|\D+ {_NUMBER}(?= )"
).match
_REGION_AT_END = re.compile(r"(.+) ([A-Z]{2}|NSW|VIC|QLD|TAS|ACT)").fullmatch
_IS_INITIALS = re.compile(r"[^\W\d]\.?|(?:[^\W\d]\.){2,}").fullmatch


def split(whole: Whole, text: str, wanted: Collection[Part], family_first: bool = False) -> dict[Part, str]:
    """A middle name, a suffix, a house number or a unit that is not wanted stays with the part beside it."""
    if len(text) > _LONGEST:
        return {}
    if whole == "name":
        parts = _name_parts(text, wanted, family_first)
    elif whole == "address":
        parts = _address_parts(text, wanted)
    elif whole == "date":
        parts = {part: str(n or "") for part, n in zip(PARTS[whole], parse_date(text) or (), strict=False)}
    else:
        parts = dict(zip(PARTS[whole], map(str, parse_coordinates(text) or ()), strict=False))
    return {part: value for part, value in parts.items() if value and part in wanted}


def join(parts: Mapping[Part, str]) -> str:
    whole = WHOLE_OF[next(iter(parts))]

    def together(separator: str, *names: Part) -> str:
        return separator.join(parts[name] for name in names if name in parts)

    if whole == "address":
        street, area = together(" ", "house_number", "street", "unit"), together(" ", "region", "postcode")
        return ", ".join(filter(None, (street, parts.get("town"), area, parts.get("country"))))
    if whole == "date":
        return "-".join(parts.get(name, "0").zfill(2) for name in PARTS[whole]).removesuffix("-00-00")
    if whole == "name" and " " in parts.get("family_name", "") and "given_name" in parts:
        # Only a comma shows where a family name of several words starts.
        return f"{parts['family_name']}, {together(' ', 'given_name', 'middle_name', 'suffix')}"
    return together(" " if whole == "name" else ", ", *PARTS[whole])


def iso_date(text: str, month_first: bool) -> str:
    """A time of day is kept, and a text that is no whole date stays as it is."""
    date = parse_date(text, month_first)
    if not date or not (date.month and date.day):
        return text
    time = re.search(r"[T ]\d\d?:\d\d.*", text)
    return f"{date.year:04}-{date.month:02}-{date.day:02}{time[0] if time else ''}"


def _name_parts(text: str, wanted: Collection[Part], family_first: bool) -> dict[Part, str]:
    if not text.isascii() and " " not in text and (unspaced := people.full_name(text)).given:
        return {"given_name": unspaced.given[0], "family_name": unspaced.family[0]}
    pieces = [piece.split() for piece in text.split(",", 1)]
    suffixes = [word for word in text.replace(",", " ").split()[1:] if people.suffix_of(word)]
    pieces = [[w.rstrip(",") for w in piece if w not in suffixes and not people.is_title(w)] for piece in pieces]
    pieces = [piece for piece in pieces if piece] or [text.split()]
    family, given = (pieces[0], pieces[1]) if len(pieces) > 1 else _family_and_given(pieces[0], family_first)
    middle = given[1:] if "middle_name" in wanted else []
    return {
        "given_name": " ".join(given[: len(given) - len(middle)]),
        "middle_name": " ".join(middle),
        "family_name": " ".join(family if "suffix" in wanted else family + suffixes),
        "suffix": " ".join(suffixes),
    }


def _family_and_given(words: list[str], family_first: bool) -> tuple[list[str], list[str]]:
    if len(words) > 1 and (family_first or (_IS_INITIALS(words[-1]) and all(map(_IS_INITIALS, words[1:])))):
        end = next((at for at, word in enumerate(words[:-1], 1) if not people.is_particle(word)), 1)
        return words[:end], words[end:]
    start = len(words) - 1
    while start > 1 and (people.is_particle(words[start - 1]) or _is_only_a_family_name(words[start - 1])):
        start -= 1
    return words[start:], words[:start]


def _is_only_a_family_name(word: str) -> bool:
    folded = "".join(latin_words(word))
    return folded in people.family_names() and folded not in people.given_names()


def _address_parts(text: str, wanted: Collection[Part]) -> dict[Part, str]:
    street, rest = _street_and_rest(text)
    parts: dict[Part, str] = {}
    if codes := list(_POSTCODE.finditer(rest)):
        parts["postcode"], rest = codes[-1][0], f"{rest[: codes[-1].start()]},{rest[codes[-1].end() :]}"
    places = [place for piece in rest.split(",") if (place := piece.strip(" -"))]
    if places and (found := _REGION_AT_END(places[0])):
        places[:1] = found.groups()
    names: list[Part] = ["town", "region", "country"]
    if len(places) == 2 and "country" in wanted and "region" not in wanted:
        names.remove("region")
    extra = max(len(places) - len(names), 0)
    parts |= zip(names, places[extra:], strict=False)
    street = ", ".join([street, *places[:extra]])
    if "unit" in wanted and (unit := _UNIT_IN_STREET(street)):
        parts["unit"], street = unit[0].strip(" ,"), street.replace(unit[0], "", 1).strip()
    if "house_number" in wanted and (number := _HOUSE_NUMBER(street)):
        parts["house_number"], street = number[1] or number[2], street[: number.start()] + street[number.end() :]
    return parts | {"street": street}


def _street_and_rest(text: str) -> tuple[str, str]:
    """The street ends at the first comma that no number or unit adjoins, or else with a word such as Road."""
    pieces = [" ".join(piece.split()) for piece in re.split(r"[,\n;]", text) if piece.strip()]
    if not pieces:
        return "", ""
    end = 1
    while end < len(pieces) and not _POSTCODE.fullmatch(pieces[end]):
        if not (_IS_OF_THE_STREET(pieces[end]) or (end == 1 and _IS_OF_THE_STREET(pieces[0]))):
            break
        end += 1
    if len(pieces) == 1 and (street := _STREET(pieces[0])):
        rest = pieces[0][street.end() :]
        if _POSTCODE.search(rest):  # without one, what follows may as well be more of the street
            return street[0], rest
    return ", ".join(pieces[:end]), ",".join(pieces[end:])
