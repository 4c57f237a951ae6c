"""What the benchmarks share: where the data sets are, and how a table is printed."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

DATASETS = Path(os.environ.get("STREAM_ER_DATASETS", Path(__file__).resolve().parents[2] / "shared" / "datasets"))


def records_file(name: str) -> Path:
    found = sorted((DATASETS / name).glob("records.csv*"))
    if not found:
        raise SystemExit(
            f"error: {DATASETS / name} has no records.csv. STREAM_ER_DATASETS names the data sets' folder."
        )
    return found[0]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints Markdown, each row as soon as it is measured."""
    for row in (header, ["---"] * len(header)):
        print("| " + " | ".join(row) + " |")
    for cells in rows:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    print()
