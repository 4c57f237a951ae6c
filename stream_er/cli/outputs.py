"""Checking the names of outputs before the work, and not after it."""

from collections.abc import Iterable
from pathlib import Path

from stream_er.errors import InputError

_BINARY_SUFFIXES = (".xlsx", ".xls", ".parquet")


def check_outputs(inputs: Iterable[str | Path | None], outputs: Iterable[str | Path | None]) -> None:
    taken = {Path(file).resolve() for file in inputs if file}
    for output in filter(None, outputs):
        if output == "-" or (Path(output).exists() and not (Path(output).is_file() or Path(output).is_dir())):
            continue
        path = Path(output).resolve()
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(
                f"cannot write {output}: {'it is a folder' if path.is_dir() else 'its folder is missing'}."
            )
        if path in taken:
            raise InputError(f"{output} is named twice, and would be overwritten. Give each output a file of its own.")
        if path.suffix.lower() in _BINARY_SUFFIXES:
            raise InputError(f"cannot write {output}: outputs are text. For a table, name a .csv file.")
        taken.add(path)


def check_config_output(output: Path, inputs: Iterable[str | Path | None]) -> None:
    if output.is_dir() or str(output) == "-":
        raise InputError(f"cannot write {output}: --output must name a file, as the model is written beside it.")
    if output.resolve() in {Path(name).resolve() for name in inputs if name}:
        raise InputError(f"{output} is an input, and would be overwritten. Give --output another name.")
