"""Dates and numbers in their usual spellings."""

import re
from datetime import date, timedelta
from math import isfinite
from typing import NamedTuple

from stream_er.values.text import words

_MONTH_NAMES = (
    "january janvier januar enero gennaio januari janeiro",
    "february fevrier februar febrero febbraio februari fevereiro",
    "march mars marz marzo maart marco mrz",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro sept",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
_MONTHS = {
    spelling: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
}
_DATE_FILLERS = {"st", "nd", "rd", "th", "of", "de", "er", "年", "月", "日", "년", "월", "일"}
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_ISO_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.ASCII)
_SERIAL_DATE = re.compile(
    r"([0-6]\d{4}|(?!9999)[3-9]\d{3})(?:[.,]\d+)?"
)  # a spreadsheet's count of days, unless it is a year
_SERIAL_EPOCH = date(1899, 12, 30)
_TIME_OF_DAY = re.compile(r"(?<=\d)[T\s,]+\d{1,2}:\d\d.*")
_DATE_PART = re.compile(r"[0-9]+|[^0-9\s]+")
_FIRST_YEAR_OF_TWO_DIGITS = 1940

_AMOUNT = re.compile(r"(?:[^\w\s.,+-]|[A-Za-z]{3}\s)?\s*([+-]?[.,]?\d[\d.,'’\s]*(?:[eE][+-]?\d+)?)\s*[^\d\s]{0,4}")
_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,4}):(\d\d(?:\.\d+)?)")
_DURATION = re.compile(r"(?:(\d{1,4})\s*h[a-z]*\s*)?(?:(\d{1,4})\s*m[a-z]*\s*)?(?:(\d{1,4})\s*s[a-z]*)?")
_DEGREES = re.compile(r"([+-]?\d{1,3}(?:[.,]\d+)?)\s*°?\s*([NSEW]?)")


class Date(NamedTuple):
    """A part that is not known is 0. Parts are not checked, as a date with a typing error is still evidence."""

    year: int
    month: int = 0
    day: int = 0


def parse_date(text: str, month_first: bool = False) -> Date | None:
    if iso := _ISO_DATE.fullmatch(text):
        return Date(*map(int, iso.groups()))
    if serial := _SERIAL_DATE.fullmatch(text):
        day = _SERIAL_EPOCH + timedelta(int(serial[1]))
        return Date(day.year, day.month, day.day)
    parts = _DATE_PART.findall(" ".join(words(_TIME_OF_DAY.sub("", text).removesuffix(".0"))))
    digits = [part for part in parts if part[0] in "0123456789"]
    names = [part for part in parts if not (part in digits or part in _DATE_FILLERS or part.startswith(_WEEKDAYS))]
    if not digits or max(map(len, digits)) > 8 or len(names) > 1 or (names and names[0] not in _MONTHS):
        return None
    if len(digits) == 1 and len(packed := digits[0]) == 8:
        year_last = not "1000" <= packed[:4] < "2200" or (packed[4:6] in ("19", "20") and packed[2:4] <= "31")
        year_last = year_last and packed[4:6] in ("18", "19", "20")
        digits = [packed[:2], packed[2:4], packed[4:]] if year_last else [packed[:4], packed[4:6], packed[6:]]
    year_first = len(digits[0]) == 4
    year, rest = (digits[0], digits[1:]) if year_first else (digits[-1], digits[:-1])
    if len(year) not in (2, 4) or len(rest) + len(names) > 2 or any(len(part) > 2 for part in rest):
        return None
    numbers = [int(part) for part in rest]
    if names:
        numbers.insert(0, _MONTHS[names[0]])
    elif not (year_first or month_first):
        numbers.reverse()
    if len(numbers) == 2 and not year_first and numbers[1] <= 12 < numbers[0] <= 31:
        numbers.reverse()
    first = _FIRST_YEAR_OF_TWO_DIGITS
    return Date(int(year) if len(year) == 4 else first + (int(year) - first) % 100, *numbers)


def parse_number(text: str, thousands: str | None = None) -> float | None:
    """Also reads an amount with its currency or unit, and a duration such as 3:20 or 3m 20s as seconds."""
    text = text.strip().replace("−", "-")
    if amount := _AMOUNT.fullmatch(text):
        digits = re.sub(r"['’\s]", "", amount[1])
        last = max(",.", key=digits.rfind)
        if "," in digits and "." in digits:
            thousands = "." if last == "," else ","
        elif digits.count(last) > 1:
            thousands = last
        elif thousands and len(digits) - digits.rfind(thousands) != 4:
            thousands = None
        try:
            number = float(digits.replace(thousands or " ", "").replace(",", "."))
        except ValueError:
            return None
        return number if isfinite(number) else None
    if text and (duration := _CLOCK.fullmatch(text) or _DURATION.fullmatch(text.lower())):
        hours, minutes, seconds = (float(part or 0) for part in duration.groups())
        return 3600 * hours + 60 * minutes + seconds
    return None


def parse_coordinates(text: str) -> tuple[float, float] | None:
    """Latitude and longitude in decimal degrees. 0, 0 is how many systems write that they do not know."""
    found = _DEGREES.findall(text.replace("−", "-").replace(",", " " if "." in text and " " not in text else ","))
    if len(found) != 2:
        return None
    first, second = (float(size.replace(",", ".")) * (-1 if side in ("S", "W") else 1) for size, side in found)
    if text.lstrip().upper().startswith("POINT"):  # well-known text puts the longitude first
        first, second = second, first
    return (first, second) if (first or second) and max(abs(first), abs(second)) <= 360 else None
