"""Two records side by side, with the words marked that one has and the other lacks."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from stream_er.explaining.side_by_side import FieldValues
from stream_er.formats.values import is_missing
from stream_er.values.value_readers import as_text

_WORD = re.compile(r"([^\W_]+)")
_LONGEST = 400


class Piece(NamedTuple):
    text: str
    differs: bool


class Line(NamedTuple):
    field: str
    left: list[Piece]
    right: list[Piece]


def marked_lines(fields: Iterable[FieldValues]) -> list[Line]:
    texts = ((each.field, shown_value(each.left), shown_value(each.right)) for each in fields)
    return [Line(name, _marked(one, other), _marked(other, one)) for name, one, other in texts if one or other]


def shown_value(value: object, longest: int = _LONGEST) -> str:
    text = "" if is_missing(value) else " ".join(as_text(value).split())
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _marked(text: str, other: str) -> list[Piece]:
    known, pieces = set(_WORD.findall(other.casefold())), enumerate(_WORD.split(text))
    return [Piece(piece, bool(at % 2 and other and piece.casefold() not in known)) for at, piece in pieces if piece]
