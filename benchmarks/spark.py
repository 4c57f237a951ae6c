"""A load on two Spark executors, one of which is killed on the way: python -m benchmarks.spark [--records N...]"""

import argparse
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
import pyarrow.parquet as pq

from benchmarks.bulk import measured, resolve, write_records
from benchmarks.common import print_table
from stream_er.evaluation import pairwise
from stream_er.formats.files.labels import read_clusters

MASTER = "local-cluster[2,1,2048]"
_JOB = """
import sys
import stream_er
from stream_er.bulk.runners.spark_session import spark_session

master, file, folder, config = sys.argv[1:]
with spark_session(master) as spark:
    frame = spark.read.csv(file, header=True)
    stream_er.resolve_on_spark(frame, state=f"{folder}/state", folder=folder, config=config, quiet=True)
"""


class Watch:
    """Kills an executor once candidates are being scored, and notes the memory of the driver's Java process."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.killed, self.java_mb = folder, False, 0.0

    def __call__(self, family: list[psutil.Process]) -> None:
        for process in family:
            with suppress(psutil.NoSuchProcess):
                words = " ".join(process.cmdline())
                if "SparkSubmit" in words:
                    self.java_mb = max(self.java_mb, process.memory_info().rss / 2**20)
                elif "ExecutorBackend" in words and not self.killed and any(self._folder.glob("*/*/channel=profiles")):
                    process.kill()
                    self.killed = True


def compare(folder: Path, count: int, config: Path) -> list[str]:
    file, shared, embedded = write_records(folder / "records.csv", count), folder / str(count), folder / "embedded.csv"
    on_spark = measured(["-c", _JOB, MASTER, file, shared, config], look=(watch := Watch(shared)))
    alone = resolve(file, "--config", config, "--output", embedded)
    table = dict(zip(*pq.read_table(shared / "entities").to_pydict().values(), strict=True))
    figures = (on_spark.seconds, alone.seconds, on_spark.own_peak_mb, watch.java_mb)
    agreement = pairwise(table, read_clusters(embedded)).f1
    return [f"{count:,}", *(f"{figure:,.0f}" for figure in figures), str(watch.killed), f"{agreement:.4f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, nargs="+", default=[100_000, 1_000_000])
    args = parser.parse_args()
    with TemporaryDirectory() as name:
        folder, config = Path(name), Path(name, "config.toml")
        measured(["-m", "stream_er", "init", write_records(folder / "sample.csv", 60_000), "--output", config])
        header = ["records", "s", "s without Spark", "driver's Python, MB", "its Java, MB", "one killed", "agreement"]
        print_table(header, (compare(folder, count, config) for count in args.records))


if __name__ == "__main__":
    main()
