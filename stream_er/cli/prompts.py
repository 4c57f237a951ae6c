"""Putting questions to a person at a terminal, or to a program over a pipe."""

import os
import shutil
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import zip_longest
from typing import Literal

import msgspec

from stream_er.cli.narration import printable
from stream_er.embedded.progress import say
from stream_er.errors import InputError
from stream_er.learning.questions.lesson import Question
from stream_er.reporting.differences import Piece, marked_lines

Reply = Literal["same", "different", "skip", "undo", "finish"]
_REPLIES: dict[str, Reply] = {"y": "same", "n": "different", "s": "skip", "u": "undo", "q": "finish"}
_PROMPT = "Same? [y]es, [n]o, [s]kip, [u]ndo, [q] finish: "
_END_OF_INPUT = "\x04"
_MARK, _PLAIN = "\x1b[1;30;43m", "\x1b[0m"
_WIDEST_NAME = 24


def ask_program(question: Question, number: int, total: int) -> Reply:
    left, right = question.left, question.right
    line = {"left": left.id, "right": right.id, "number": number, "total": total, "together": question.together}
    sys.stdout.buffer.write(msgspec.json.encode(line | {"records": [left.fields, right.fields]}) + b"\n")
    sys.stdout.buffer.flush()
    given = sys.stdin.buffer.readline().decode(errors="replace")
    if given and given.strip().lower() not in _REPLIES:
        raise InputError(
            f'the answer "{printable(given.strip()[:40])}" is none of y, n, s (skip), u (undo) and q (finish). '
            "The earlier answers are stored."
        )
    return _REPLIES[given.strip().lower() or "q"]


def ask_person(question: Question, number: int, total: int) -> Reply:
    with _single_keys() as keys:
        print(f"\nQuestion {number} of {total}", *_table(question), _PROMPT, sep="\n", end="", flush=True)
        for key in keys:
            if reply := _REPLIES.get(key):
                print(reply, flush=True)
                return reply
            if not sys.stdin.isatty():
                say(f'\n"{printable(key[:40])}" is no answer. {_PROMPT}')
    print()
    return "finish"


@contextmanager
def _single_keys() -> Iterator[Iterator[str]]:
    """Each key as it is pressed, or each line where there is no terminal."""
    if not sys.stdin.isatty() or os.name != "posix":
        yield (line.strip().lower() for line in iter(sys.stdin.readline, ""))
        return
    import termios
    import tty

    terminal = sys.stdin.fileno()
    before = termios.tcgetattr(terminal)
    tty.setcbreak(terminal)  # this also drops what was typed before the question was seen
    try:
        yield iter(lambda: os.read(terminal, 16).decode(errors="replace").lower() or _END_OF_INPUT, _END_OF_INPUT)
    finally:
        termios.tcsetattr(terminal, termios.TCSADRAIN, before)


def _table(question: Question) -> Iterator[str]:
    lines = marked_lines(question.fields)
    rows = [("", [Piece(question.left.id, False)], [Piece(question.right.id, False)]), *lines]
    first = min(max(_width(printable(name)) for name, _, _ in rows), _WIDEST_NAME) + 1
    column = min(max((shutil.get_terminal_size().columns - first) // 2 - 3, 12), 60)
    for name, left, right in rows:
        cells = _wrapped([Piece(name, False)], first), _wrapped(left, column), _wrapped(right, column)
        for parts in zip_longest(*cells):
            yield " │ ".join(part or " " * width for part, width in zip(parts, (first, column, column), strict=True))


def _wrapped(pieces: list[Piece], width: int) -> list[str]:
    """Lines that fill the width. Without colour, the words that differ are put in brackets."""
    in_colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    lines, used = [""], 0
    for text, differs in pieces:
        text = f"[{printable(text)}]" if differs and not in_colour else printable(text)
        for part in [text] if _width(text) <= width else text:
            if used + _width(part) > width:
                lines[-1] += " " * (width - used)
                lines, used = [*lines, ""], 0
            lines[-1] += f"{_MARK}{part}{_PLAIN}" if differs and in_colour else part
            used += _width(part)
    return [*lines[:-1], lines[-1] + " " * (width - used)]


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)
