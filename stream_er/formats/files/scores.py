"""Scores as programs and spreadsheets write them: 0.93, 0,93, 93%, 1.234,5 or (1.25)."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from stream_er.errors import InputError
from stream_er.formats.values import shown

_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([,.])[0-9]{3}(\1[0-9]{3})*")
_ACCOUNTING_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")


def decimal_mark(sample: Iterable[Any]) -> str | None:
    """The point or the comma, if the values that leave no doubt agree on it. 1,234 leaves doubt."""
    texts = (_plain(value) for value in sample if isinstance(value, str))
    marks = {max(",.", key=text.rfind) for text in texts if re.search(r"[,.]", text) and not _GROUPED.fullmatch(text)}
    return marks.pop() if len(marks) == 1 else None


def read_number(value: Any, mark: str | None) -> float:
    """`mark` is the column's decimal mark, where it is known."""
    try:
        number = _spelt(value, mark) if mark == "," and isinstance(value, str) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = _spelt(value, mark) if isinstance(value, str) else math.nan
    if math.isnan(number) or isinstance(value, bool):
        raise InputError(f"the score {shown(value)} is not a number. Fill it in, or drop the row.", "weight")
    return number


def _plain(text: str) -> str:
    text = "".join(unicodedata.normalize("NFKC", text).split()).replace("−", "-")
    return f"-{found[1] or found[2]}" if (found := _ACCOUNTING_NEGATIVE.fullmatch(text)) else text


def _spelt(value: str, mark: str | None) -> float:
    text = _plain(value)
    if grouped := _GROUPED.fullmatch(text):
        if mark is None and grouped[1] == "," and not grouped[2]:
            raise InputError(f"the comma in {shown(text)} may mark decimals or thousands. Use a point.", "weight")
        if grouped[2] or grouped[1] != (mark or "."):
            text = text.replace(grouped[1], "")
    elif "," in text and "." in text:
        text = text.replace(min(",.", key=text.rfind), "")
    try:
        return float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return math.nan
