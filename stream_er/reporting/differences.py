"""Two records side by side, with the words marked that one has and the other lacks."""

import re
from typing import NamedTuple

from stream_er.formats.values import is_missing
from stream_er.model import Fields
from stream_er.values.reading import as_text

_WORD = re.compile(r"([^\W_]+)")
_LONGEST = 400


class Piece(NamedTuple):
    text: str
    differs: bool


class Line(NamedTuple):
    field: str
    left: list[Piece]
    right: list[Piece]


def side_by_side(left: Fields, right: Fields) -> list[Line]:
    """A line for each field that either has a value in."""
    texts = ((name, shown_value(left, name), shown_value(right, name)) for name in {**left, **right})
    return [Line(name, _marked(one, other), _marked(other, one)) for name, one, other in texts if one or other]


def shown_value(record: Fields, name: str, longest: int = _LONGEST) -> str:
    text = "" if is_missing(record.get(name)) else " ".join(as_text(record[name]).split())
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _marked(text: str, other: str) -> list[Piece]:
    known, pieces = set(_WORD.findall(other.casefold())), enumerate(_WORD.split(text))
    return [Piece(piece, bool(at % 2 and other and piece.casefold() not in known)) for at, piece in pieces if piece]
