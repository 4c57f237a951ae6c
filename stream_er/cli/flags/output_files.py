"""Outputs: their names are checked before the work, and not after it."""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

from stream_er.embedded.progress import counted, say
from stream_er.errors import InputError
from stream_er.formats.output.spool import Spool
from stream_er.formats.output.writers import BINARY_SUFFIXES, write_table


def add_table_arguments(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("--provenance", action="store_true", help="follow each golden field with the mention that its value came from")
    flag("--verbatim", action="store_true", help="in CSV, put no apostrophe before a cell that a spreadsheet would run")


def write_and_tell(path: str, table: Spool, verbatim: bool) -> None:
    if escaped := write_table(path, table, verbatim):
        say(
            f"note: {counted(escaped, 'cell')} in {path} got an apostrophe, so that no spreadsheet runs what follows a "
            "+, -, = or @. For none, name an .xlsx, .parquet or .jsonl file, or give --verbatim."
        )


def check_outputs(
    inputs: Iterable[str | Path | None], outputs: Iterable[str | Path | None], tables: Sequence[str | None] = ()
) -> None:
    """`tables` are outputs that may also be Parquet or xlsx."""
    taken = {Path(file).resolve() for file in inputs if file}
    for output in filter(None, (*outputs, *tables)):
        if output == "-" or (Path(output).exists() and not (Path(output).is_file() or Path(output).is_dir())):
            continue
        path = Path(output).resolve()
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(
                f"cannot write {output}: {'it is a folder' if path.is_dir() else 'its folder is missing'}."
            )
        if path in taken:
            raise InputError(f"{output} is named twice, and would be overwritten. Give each output a file of its own.")
        if path.name.lower().endswith((".xls", ".ods", *(f"{suffix}.gz" for suffix in BINARY_SUFFIXES))):
            raise InputError(f"cannot write {output}. For a table, name a .csv, .xlsx, .parquet or .jsonl file.")
        if path.suffix.lower() in BINARY_SUFFIXES and output not in tables:
            raise InputError(
                f"cannot write {output}: this output is text, so name a .csv file. "
                "The records and the golden records can be xlsx or Parquet."
            )
        taken.add(path)


def check_config_output(output: Path, inputs: Iterable[str | Path | None]) -> None:
    if output.is_dir() or str(output) == "-":
        raise InputError(f"cannot write {output}: --output must name a file, as the model is written beside it.")
    if output.resolve() in {Path(name).resolve() for name in inputs if name}:
        raise InputError(f"{output} is an input, and would be overwritten. Give --output another name.")
