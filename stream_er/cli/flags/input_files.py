"""The flags that say how files are read, shared by the commands that read them."""

import argparse
from typing import get_args

from stream_er.config.input import FileFormat, InputConfig
from stream_er.embedded.input.feeds import is_live
from stream_er.embedded.input.id_columns import with_id_columns
from stream_er.embedded.input.inputs import Inputs
from stream_er.embedded.options import Options, with_reading

_INPUT_KEYS = (
    *("format", "encoding", "separator", "header_line", "sheet", "source_per_file"),
    *("type_column", "references", "nested", "version_field", "group_by"),
)
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """Each flag but --rejects sets the `[input]` key of its name; --rename adds to `fields`."""
    flag = parser.add_argument_group("reading files").add_argument
    flag(
        "--id-column",
        action="append",
        metavar="COLUMN",
        help="the column of ids (default: id; without one, ids are made up); repeat it if each file has its own",
    )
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
        help="read a column under another name, or with THEIRS= drop it; columns given one name are joined",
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


def reading_options(args: argparse.Namespace) -> Options:
    """Of the flags that were given, --group-by too where the command has it."""
    reading = {key: getattr(args, key, None) for key in _INPUT_KEYS}
    return Options(reading=reading, renamed=args.rename or (), id_columns=args.id_column or ())


def input_config(args: argparse.Namespace, base: InputConfig) -> InputConfig:
    """`base` with those flags, for the command's files."""
    options, files = reading_options(args), getattr(args, "files", None) or getattr(args, "samples", None) or ["-"]
    return with_id_columns(with_reading(base, options), Inputs(files, is_live=is_live(files)), options.id_columns)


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
