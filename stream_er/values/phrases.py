"""The words of titles, firms' names and addresses, with model numbers, sizes, numerals and legal forms understood."""

import re
from functools import cache

from stream_er.values.text import latin_words

_UNITS = {
    **{unit: (unit, 1) for unit in "gb mb mhz hz g mg ml mm w v mah oz lb ft mp rpm pk".split()},
    **{"tb": ("gb", 1000), "ghz": ("mhz", 1000), "kg": ("g", 1000), "l": ("ml", 1000), "cl": ("ml", 10)},
    **{"cm": ("mm", 10), "kw": ("w", 1000), "lbs": ("lb", 1), "pack": ("pk", 1), "watt": ("w", 1)},
    **dict.fromkeys(("inch", "inches", '"', "''", "”"), ("in", 1)),
}
_ANY_UNIT = "|".join(sorted(_UNITS, key=lambda unit: (-len(unit), unit)))
_QUANTITY = re.compile(rf"(?=\d)(?<![\w.-])(\d{{1,6}}(?:[.,]\d\d?)?)[ -]?({_ANY_UNIT})(?!\w)")
_DECIMAL = re.compile(r"(?<=\d)\.(\d*?)0*(?![\d.])")
_POINT = "p"
"""Stands for a decimal point, which is no part of a word."""
_MODEL_NUMBER = re.compile(r"\b(?=[a-z\d/-]*\d)(?!\d+-[a-z]+\b|[a-z]{5,}-)[a-z\d]{1,12}(?:[-/][a-z\d]{1,12}){1,4}\b")
_JOINS_WORDS = re.compile(r"[-/]\w").search
_DOTTED = re.compile(r"\b(?:[^\W\d]\.){2,}")
_HAS_DIGIT = re.compile(r"\d").search
_ORDINAL = re.compile(r"(\d+)(?:st|nd|rd|th)").fullmatch
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix xx".split()
_COUNTED = (
    "one two three four five six seven eight nine ten".split(),
    "first second third fourth fifth sixth seventh eighth ninth tenth".split(),
)
_NUMERALS = {word: str(number) for row in (_ROMAN, *_COUNTED) for number, word in enumerate(row, 1)}
_STREET_WORDS = {
    **{"street": "st", "avenue": "ave", "av": "ave", "road": "rd", "boulevard": "blvd", "drive": "dr", "lane": "ln"},
    **{"place": "pl", "court": "ct", "square": "sq", "highway": "hwy", "parkway": "pkwy", "strasse": "str"},
    **{"north": "n", "south": "s", "east": "e", "west": "w", "apartment": "apt", "suite": "ste", "saint": "st"},
}
_SPELT_OUT_FORMS = {
    "limited liability company": "llc",
    "limited liability partnership": "llp",
    "limited partnership": "lp",
    "public limited company": "plc",
    "gesellschaft mit beschrankter haftung": "gmbh",
    "aktiengesellschaft": "ag",
    "societe anonyme": "sa",
    "sociedad anonima": "sa",
    "sociedad limitada": "sl",
    "besloten vennootschap": "bv",
    "naamloze vennootschap": "nv",
    "obshchestvo s ogranichennoy otvetstvennostyu": "ooo",
    "limited": "ltd",
    "incorporated": "inc",
    "corporation": "corp",
    "company": "co",
}
_LEADING_FORMS = frozenset({"ooo", "oao", "zao", "pao", "ao", "tov", "pt", "uab", "sia"})
_UNSPACED_FORMS = re.compile("株式会社|有限会社|合同会社|股份有限公司|有限责任公司|有限公司|주식회사")
_GARBLED = 3
"""A lone letter is one word in so many, and stands so many times."""
_LONGEST_FORM = max(len(form.split()) for form in _SPELT_OUT_FORMS)


def title_words(text: str) -> list[str]:
    """KX-TG93 is one word, 1 TB is 1000gb, and II is 2."""
    text = _DOTTED.sub(lambda run: run[0].replace(".", "") + " ", text) if "." in text else text
    if has_digit := _HAS_DIGIT(text):
        text = _QUANTITY.sub(_quantity, text.lower())
        if "." in text:
            text = _DECIMAL.sub(lambda found: found[1] and _POINT + found[1], text)
        if _JOINS_WORDS(text):
            text = _MODEL_NUMBER.sub(lambda code: code[0].replace("-", "").replace("/", ""), text)
    found = latin_words(text)
    # Text in the wrong encoding falls apart into the same few letters. Only their order tells such texts apart.
    if (
        len(found) > _GARBLED
        and len({*found}) <= len(found) + 1 - _GARBLED
        and any(found.count(word) >= max(len(found) / _GARBLED, _GARBLED) for word in {*found} if len(word) == 1)
    ):
        return ["".join(found)]
    return [_numeral(word) for word in found] if has_digit or not _NUMERALS.keys().isdisjoint(found) else found


def street_words(text: str) -> list[str]:
    return [_STREET_WORDS.get(word) or _numeral(word) for word in latin_words(text)]


def firm_name(text: str) -> tuple[list[str], str]:
    """The words of the name proper, and its legal form or ""."""
    found, form = title_words(text if text.isascii() else _UNSPACED_FORMS.sub(" ", text)), ""
    if len(found) > 1 and found[0] in _LEADING_FORMS:
        form = found.pop(0)
    while ending := _form_at_end(found):
        length, short = ending
        del found[-length:]
        form = form or short
    # A lone I, V or X is an initial at the start of a name, and a numeral at its end.
    if len(found) > 1:
        found[-1] = _NUMERALS.get(found[-1], found[-1])
    return [word for word in found if word not in ("the", "and")] or found, form


def _form_at_end(found: list[str]) -> tuple[int, str] | None:
    for length in range(min(_LONGEST_FORM, len(found) - 1), 0, -1):
        if short := _legal_forms().get("".join(found[-length:])):
            return length, short
    return None


@cache
def _legal_forms() -> dict[str, str]:
    """By their letters: cleanco's abbreviations for some sixty countries, and the commonest forms spelt out."""
    from cleanco.termdata import terms_by_type

    short = {"".join(latin_words(term)) for terms in terms_by_type.values() for term in terms}
    return {form: form for form in short} | {full.replace(" ", ""): form for full, form in _SPELT_OUT_FORMS.items()}


def _quantity(found: re.Match[str]) -> str:
    unit, factor = _UNITS[found[2]]
    return f"{float(found[1].replace(',', '.')) * factor:.10g}{unit} "


def _numeral(word: str) -> str:
    if word[0].isdigit():
        return (ordinal[1] if (ordinal := _ORDINAL(word)) else word).lstrip("0") or "0"
    return _NUMERALS.get(word, word) if len(word) > 1 else word
