"""A first load on Spark, and the Parquet table of its entities."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from stream_er.bulk.runners.local import scratch_folder
from stream_er.bulk.runners.spark import SharedFolder, SparkRunner
from stream_er.bulk.runners.spark_session import spark_failures
from stream_er.embedded.bulk_load import stage_bar
from stream_er.view import View

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

PARTITION_SIZE = 25_000
_TABLE = pa.schema([("id", pa.string()), ("entity", pa.string())])
_TABLE_IN_SPARK = "id string, entity string"
_AT_ONCE = 1_000


@dataclass(frozen=True)
class Cluster:
    spark: "SparkSession"
    folder: SharedFolder
    """Which the driver and every executor can read and write."""
    partition_size: int = PARTITION_SIZE

    @property
    def table(self) -> SharedFolder:
        return self.folder / "entities"

    @contextmanager
    def runner(self, state: Path) -> Iterator[SparkRunner]:
        (stages := self._stages).remove()  # of a load that was killed
        try:
            with scratch_folder(state) as scratch, spark_failures():
                yield SparkRunner(self.spark, stages, scratch, self.partition_size, stage_bar)
        finally:
            stages.remove()

    def write_table(self, runner: SparkRunner, view: View, loaded: int) -> None:
        """The load's assignments, with those of the changes after its `loaded` ones laid over them."""
        table = runner.mapped("assignments", lambda block: pa.record_batch(list(block), schema=_TABLE), _TABLE_IN_SPARK)
        if view.counters.last_seq > loaded:
            (moved := self._stages / "moved").write("0", _moved(view, loaded), _TABLE)
            later = self.spark.read.parquet(moved.pattern).distinct()
            table = table.join(later, "id", "left_anti").union(later.dropna())
        table.write.mode("overwrite").parquet(self.table.uri)

    @property
    def _stages(self) -> SharedFolder:
        return self.folder / "stream-er-stages"


def _moved(view: View, after: int) -> Iterator[pa.RecordBatch]:
    ids = (mention for _, event in view.journal(after + 1) for mention in (*event.added, *event.removed))
    while some := list(islice(ids, _AT_ONCE)):
        yield pa.record_batch([some, view.entity_ids(some)], schema=_TABLE)
