"""The flags that say how files are read, shared by the commands that read them."""

import argparse
from typing import get_args

from msgspec.structs import replace

from stream_er.config.input import FileFormat, InputConfig
from stream_er.errors import ConfigError

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """Each flag but --rejects sets the `[input]` key of its name; --rename adds to `fields`."""
    flag = parser.add_argument_group("reading files").add_argument
    flag("--id-column", metavar="COLUMN", help="the column of ids (default: id; without one, ids are made up)")
    flag("--format", choices=get_args(FileFormat), help="default: told from the content and the suffix")
    flag("--encoding", help="such as cp1251 (default: UTF-8, UTF-16 or Windows-1252, told from the content)")
    flag("--separator", type=_separator, metavar="CHARACTER", help="of a CSV file (default: , ; | or tab)")
    flag("--header-line", type=_line_number, metavar="N", help="the line of the column names (default: found)")
    flag("--sheet", metavar="NAME", help="of an xlsx file (default: the only one with a table)")
    flag(
        "--source-per-file",
        action="store_true",
        default=None,
        help="put each file's name before its ids and in the field source",
    )
    flag(
        "--rename",
        type=_renaming,
        action="append",
        metavar="THEIRS=OURS",
        help="read a column under another name, or with THEIRS= drop it; may be repeated",
    )
    flag("--type-column", metavar="COLUMN", help="the column of types; only mentions of one type are compared")
    flag("--references", type=column_names, metavar="A,B", help="columns that hold ids of other mentions")
    flag(
        "--nested",
        type=column_names,
        metavar="A,B",
        help="fields that hold lists of members, such as a paper's authors",
    )
    flag("--version-field", metavar="COLUMN", help="a number or timestamp; an update with a lower one is ignored")
    flag("--rejects", metavar="FILE", help="where bad rows are written, with their line and cause")


def input_config(args: argparse.Namespace, base: InputConfig) -> InputConfig:
    """`base` with the flags that were given, --group-by too where the command has it."""
    keys = (
        *("id_column", "format", "encoding", "separator", "header_line", "sheet", "source_per_file"),
        *("type_column", "references", "nested", "version_field", "group_by"),
    )
    if renamed := getattr(args, "rename", None):
        base = replace(base, fields=base.fields | dict(renamed))
    try:
        return replace(base, **{key: value for key in keys if (value := getattr(args, key, None)) is not None})
    except ValueError as error:
        raise ConfigError(f"{error}.") from None


def _separator(text: str) -> str:
    return _SEPARATOR_NAMES.get(text, text)


def column_names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def _renaming(text: str) -> tuple[str, str]:
    theirs, _, ours = text.rpartition("=")
    if not theirs.strip():
        raise argparse.ArgumentTypeError(f'{text!r} is no renaming; write it as "Firm name=company"')
    return theirs.strip(), ours.strip()


def _line_number(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a line number; the first line is 1")
    return int(text)
