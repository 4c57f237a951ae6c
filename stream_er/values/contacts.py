"""Phone numbers, e-mail addresses and identifiers. A cell may hold several, and a filler is none."""

import re
from functools import cache

from stream_er.values.text import words

SUBSCRIBER_DIGITS = 7
"""What is left of a phone number, in most countries, without its area code."""

_SEVERAL = re.compile(r"\s*(?:[;|\n]|,\s|\s/\s|\sor\s)\s*")
_SEVERAL_PHONES = re.compile(rf"((?:\d[ ().-]*){{{SUBSCRIBER_DIGITS},}})[,/]")
_PLAIN_PHONE = re.compile(r"(?!\(?0(0|11 ))\(?[0-9][0-9 ()-]*").fullmatch
"""One national number."""
_PHONE_PUNCTUATION = str.maketrans("", "", " ()-")
_EXTENSION = re.compile(r"(?<=\d)[\s,]*(?:x|ext\.?|extension|#)\s*\d{1,5}$", re.IGNORECASE)
_INTERNATIONAL = re.compile(r"[^\d+]*(\+|00(?=[ 1-9])|011 )")
_ROUNDED = re.compile(r"\d([.,]\d{1,5})?[eE]\+\d+").fullmatch
"""What a spreadsheet leaves of a long number."""
_FILLER = re.compile(r"[a-z]{0,3}(0+|(.)\2{4,})|0?123456(7|78|789|7890)?|23456789\d").fullmatch
_WEB_PREFIX = re.compile(r"^(https?://)?(www\.)?", re.IGNORECASE)
_EMAIL = re.compile(r"([^\s@,;|<>\"\[\]']+)@([\w.-]+)")
_PLAIN_EMAIL = re.compile(r"[\w.-]+@[\w.-]+", re.ASCII).fullmatch
_NO_MAILBOX = re.compile(r"no(ne|reply|e?mail|body)?|donotreply|na|test|unknown|null|x+|").fullmatch
# RFC 2142's mailboxes for functions, and their usual kin.
_ROLE_MAILBOXES = frozenset(
    "info marketing sales support abuse security postmaster hostmaster webmaster office admin contact hello mail "
    "team help service accounts accounting billing orders enquiries inquiries reception hr jobs careers press "
    "customerservice kontakt contacto contato vertrieb ventas buero post".split()
)


def phones(text: str) -> list[tuple[int, str]]:
    """Each number's country code, or 0 if it has none, and its national number without a trunk prefix."""
    if _PLAIN_PHONE(text):  # most are, and this is quicker
        digits = text.translate(_PHONE_PUNCTUATION)
        return [] if _FILLER(digits) else [(0, digits.lstrip("0"))]
    found = []
    for item in _SEVERAL.split(_SEVERAL_PHONES.sub(r"\1;", text)):
        item, country = _EXTENSION.sub("", item.removesuffix(".0")), 0
        prefix = _INTERNATIONAL.match(item)
        digits = re.sub(r"\D", "", "".join(words(item[prefix.end() :] if prefix else item, pairs=False)))
        if prefix and (code := next((digits[:n] for n in (1, 2, 3) if digits[:n] in _calling_codes()), None)):
            country, digits = int(code), digits[len(code) :]
        if digits and not _FILLER(digits) and not _ROUNDED(item):
            found.append((country, digits.lstrip("0")))
    return found


def emails(text: str) -> list[tuple[str, bool]]:
    """Each address without its +tag and punctuation, and whether its mailbox is a function's and not a person's."""
    if _PLAIN_EMAIL(text):  # most are, and this is quicker
        address = text.encode().translate(None, b"._-").decode().lower()
        mailbox = address.partition("@")[0]
        return [] if _NO_MAILBOX(mailbox) else [(address, mailbox in _ROLE_MAILBOXES)]
    found = []
    for mailbox, domain in _EMAIL.findall(text.replace("'", "")) or [(text, "")]:
        mailbox = "".join(words(mailbox.partition("+")[0], pairs=False))
        if not _NO_MAILBOX(mailbox):
            found.append((f"{mailbox}@{''.join(words(domain, pairs=False))}", mailbox in _ROLE_MAILBOXES))
    return found


def identifiers(text: str) -> list[str]:
    """Letters and digits, without the leading zeros that spreadsheets and JSON numbers drop."""
    if text.isascii() and text.replace(" ", "").isalnum() and " or " not in text:  # most are plain, and this is quicker
        code = text.replace(" ", "").lower()
        return [] if _FILLER(code) else [code.lstrip("0")]
    items = [_WEB_PREFIX.sub("", item.removesuffix(".0")) for item in _SEVERAL.split(text) if not _ROUNDED(item)]
    codes = ["".join(words(item, pairs=False)) for item in items]
    return [code.lstrip("0") for code in codes if code and not _FILLER(code)]


@cache
def _calling_codes() -> frozenset[str]:
    from phonenumbers import COUNTRY_CODE_TO_REGION_CODE

    return frozenset(map(str, COUNTRY_CODE_TO_REGION_CODE))
