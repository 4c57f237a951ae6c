"""Time and memory of `stream_er.resolve` on a pandas frame of invented people: python -m benchmarks.frames ROWS."""

import argparse
import resource
import time
from itertools import islice

import pandas
import pyarrow

import stream_er
from benchmarks.common import print_table
from benchmarks.population import Population
from stream_er.evaluation import pairwise

_COLUMNS = ("first_name", "surname", "born", "address", "city", "phone", "email")
_CHUNK = 20_000


def people_frame(rows: int) -> pandas.DataFrame:
    """Every fourth row repeats the person of a row shortly before. `customer` counts the rows."""
    population = Population()
    records = (population.record(person_of(row)) for row in range(rows))
    schema = pyarrow.schema(dict.fromkeys(_COLUMNS, pyarrow.string()))
    chunks = iter(lambda: list(islice(records, _CHUNK)), [])
    table = pyarrow.concat_tables(pyarrow.Table.from_pylist(chunk, schema) for chunk in chunks)
    return table.to_pandas().assign(customer=range(rows))


def person_of(row: int) -> int:
    return row if row % 4 else max(row - 1 - row * 7919 % 5000, 0) | 1


def peak_mb() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int)
    rows = parser.parse_args().rows
    frame = people_frame(rows)
    before, started, cpu_started = peak_mb(), time.monotonic(), time.process_time()
    result = stream_er.resolve(frame, id_column="customer", quiet=True)
    wall, cpu, peak = time.monotonic() - started, time.process_time() - cpu_started, peak_mb()
    found = dict(zip(map(str, range(rows)), result.records["entity"], strict=True))
    f1 = pairwise(found, {str(row): str(person_of(row)) for row in range(rows)}).f1
    header = ("rows", "entities", "wall s", "CPU s", "MB with the frame", "peak MB", "F1")
    print_table(header, [(f"{rows:,}", f"{result.entities:,}", f"{wall:.0f}", f"{cpu:.0f}", before, peak, f"{f1:.3f}")])


if __name__ == "__main__":
    main()
