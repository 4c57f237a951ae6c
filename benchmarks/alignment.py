"""How the columns of the labelled sets are lined up when their names say nothing: python -m benchmarks.alignment

Each set is cut in two, by its sources or at random. The second half's columns are shuffled and called c1, c2 and so on.
With their names, no column should move. A second table pairs halves of different sets.
"""

import argparse
import time
from collections import Counter
from itertools import islice, pairwise
from random import Random

from benchmarks.common import DATASETS, print_table, records_file
from stream_er import Config
from stream_er.formats.files.file_rows import read_rows
from stream_er.matching.alignment.sources import with_sources

_ROWS = 6_000


def halves(name: str) -> tuple[list[dict], list[dict]]:
    records = [row.operation.fields for row in islice(read_rows(records_file(name), Config().input), 10 * _ROWS)]
    sources = [record.pop("source", None) for record in records]
    chance, commonest = Random(0), Counter(sources).most_common(1)[0][0]
    is_first = [source == commonest if len(set(sources[::50])) > 1 else chance.random() < 0.5 for source in sources]
    first, second = ([r for r, own in zip(records, is_first, strict=True) if own == side] for side in (True, False))
    return first[:_ROWS], second[:_ROWS]


def mapped(first: list[dict], second: list[dict]) -> dict[str, list[str]]:
    """The fields that each column of `second` is read as, once its name is hidden."""
    columns = list(dict.fromkeys(column for record in second for column in record))
    Random(0).shuffle(columns)
    hidden = {column: f"c{number}" for number, column in enumerate(columns, 1)}
    second = [{hidden[column]: record[column] for column in columns if column in record} for record in second]
    sources = with_sources(Config(), {}, [], {"first": first, "second": second}).config.matching.sources
    return {column: sources[1].fields_of(hidden[column]) if sources else [] for column in columns}


def measure(name: str, first: list[dict], second: list[dict]) -> tuple:
    started = time.process_time()
    found, held = mapped(first, second), {column for record in first for column in record}
    right = [column for column, fields in found.items() if fields == [column]]
    alone = [column for column, fields in found.items() if not fields and column in held]
    other = [f"{column} as {'+'.join(fields)}" for column, fields in found.items() if fields not in ([], [column])]
    seconds = time.process_time() - started
    named = with_sources(Config(), {}, [], {"first": first, "second": [r | {"spare": "x"} for r in second]}).config
    moved = [f"{c} as {'+'.join(each.fields_of(c))}" for each in named.matching.sources for c in each.moved]
    return name, len(right), len(alone), ", ".join(other), ", ".join(moved), f"{seconds:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=sorted(path.parent.name for path in DATASETS.glob("*/records.csv*")))
    cut = {name: halves(name) for name in parser.parse_args().sets}
    header = ("set", "columns right", "left alone", "read as another", "moved when named", "CPU s")
    print_table(header, (measure(name, *two) for name, two in cut.items()))
    print_table(header, (measure(f"{a} with {b}", cut[a][0], cut[b][1]) for a, b in pairwise(cut)))


if __name__ == "__main__":
    main()
