"""Runs the stages on Apache Spark, which does the shuffles and the retries.

A stage is one Spark job: it groups the blocks of its channels by task, runs each task, and writes what they send as
Parquet to a folder that all machines reach. So a lost executor costs only the tasks of the present stage.
"""

import pickle
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce
from itertools import chain, groupby, islice
from operator import itemgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import fs

from stream_er.bulk.dataflow import Stage, StageProgress
from stream_er.bulk.layout import Layout
from stream_er.errors import ConfigError, StreamErError
from stream_er.runtime.cores import cores_limited
from stream_er.runtime.garbage_collector import collector_paused

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_PIECE_BYTES, _PIECES_AT_ONCE = 1 << 14, 256
"""Spark reads and sends thousands of rows at a time, whatever their size, so a block is cut into small ones."""
_ORDER = ("task", "channel", "sender", "serial", "piece")
_ARROW = pa.schema(
    [(name, pa.string() if name == "channel" else pa.int64()) for name in _ORDER] + [("data", pa.binary())]
)
BLOCK_SCHEMA = "task long, channel string, sender long, serial long, piece long, data binary"
_RESULTS, _FILES = "results", "files"


class Outbox:
    """Blocks on their way out of one task."""

    def __init__(self, number: int) -> None:
        self.number = number
        self._blocks: list[tuple[int, str, bytes]] = []
        self._serial = 0

    def send(self, channel: str, to: int, block: Any) -> None:
        self._blocks.append((to, channel, pickle.dumps(block, pickle.HIGHEST_PROTOCOL)))

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Of what has been sent since the last call."""
        pieces = self._pieces()
        while rows := list(islice(pieces, _PIECES_AT_ONCE)):
            yield pa.record_batch(list(zip(*rows, strict=True)), schema=_ARROW)

    def _pieces(self) -> Iterator[tuple[int, str, int, int, int, bytes]]:
        self._blocks.reverse()
        while self._blocks:
            to, channel, data = self._blocks.pop()
            self._serial += 1
            for start in range(0, len(data), _PIECE_BYTES):
                yield to, channel, self.number, self._serial, start, data[start : start + _PIECE_BYTES]


class _SparkTask(Outbox):
    def __init__(self, number: int, folder: Path, inbox: dict[str, list[bytes]]) -> None:
        super().__init__(number)
        self.folder, self._inbox = folder, inbox

    def receive(self, channel: str) -> list[Any]:
        return list(map(pickle.loads, self._inbox.pop(channel, ())))


class SharedFolder(NamedTuple):
    """One place, as Arrow and as Spark name it."""

    system: fs.FileSystem
    path: str
    uri: str

    @classmethod
    def at(cls, place: str | Path) -> "SharedFolder":
        if "://" not in (text := str(place).removeprefix("file://").rstrip("/")):
            return cls(fs.LocalFileSystem(), path := str(Path(text).absolute()), f"file://{path}")
        try:
            system, path = fs.FileSystem.from_uri(re.sub("^s3a:", "s3:", text))
            return cls(system, path, text)
        except (pa.ArrowException, OSError) as error:
            raise ConfigError(f"cannot use {place} as the folder that Spark shares: {error}") from error

    def __truediv__(self, name: str) -> "SharedFolder":
        return SharedFolder(self.system, f"{self.path}/{name}", f"{self.uri}/{name}")

    @property
    def pattern(self) -> str:
        """Spark reads a path as a glob."""
        return re.sub(r"([\\*?\[\]{}])", r"\\\1", self.uri)

    def entries(self) -> list[fs.FileInfo]:
        found = self.system.get_file_info(fs.FileSelector(self.path, allow_not_found=True))
        return sorted((each for each in found if not each.base_name.startswith(("_", "."))), key=lambda each: each.path)

    def remove(self) -> None:
        if self.system.get_file_info(self.path).type == fs.FileType.Directory:
            self.system.delete_dir(self.path)

    def write(self, name: str, batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> None:
        self.system.create_dir(self.path)
        with pq.ParquetWriter(f"{self.path}/{name}.parquet", schema, self.system, use_dictionary=False) as writer:
            for batch in batches:
                writer.write_batch(batch.select(schema.names))


class SparkRunner:
    keeps_assignments = True

    def __init__(
        self, spark: "SparkSession", shared: SharedFolder, folder: Path, partition_size: int, progress: StageProgress
    ) -> None:
        self.spark, self.folder, self.partition_size = spark, folder, partition_size
        self._shared, self._progress = shared, progress
        self._homes: dict[str, list[SharedFolder]] = defaultdict(list)
        self._jobs = 0
        self.tasks = 0
        """The most that a stage has had."""

    def feed(self, stage: Stage, layout: Layout, blocks: Iterable[Any]) -> Mapping[int, Any]:
        self.send(stage.takes[0], enumerate(blocks))
        return self.run(stage, layout)

    def run(self, stage: Stage, layout: Layout) -> Mapping[int, Any]:
        if (blocks := self.blocks((*stage.takes, *stage.reads))) is None:
            return {}
        by_task = blocks.repartition(max(len(layout.firsts), self.tasks, 1), "task").sortWithinPartitions(*_ORDER)
        self.keep(stage.title, by_task.mapInArrow(partial(_run_tasks, stage, layout), BLOCK_SCHEMA))
        for channel in stage.takes:
            self._drop(channel)
        results = dict(self.take(_RESULTS))
        if error := next((result for result in results.values() if isinstance(result, StreamErError)), None):
            raise error
        self.tasks = max(self.tasks, len(results))
        return results

    def send(self, channel: str, blocks: Iterable[tuple[int, Any]]) -> None:
        home, outbox = self._new_home() / f"channel={channel}", Outbox(0)
        for count, (to, block) in enumerate(blocks, 1):
            outbox.send(channel, to, block)
            home.write(str(to), outbox.batches(), _ARROW.remove(_ORDER.index("channel")))
            self._homes[channel], self.tasks = [home], max(self.tasks, count)

    def take(self, channel: str) -> Iterator[Any]:
        for home in self._homes[channel]:
            for entry in home.entries():
                with pq.ParquetFile(entry.path, filesystem=home.system, buffer_size=1 << 20) as file:
                    batches = file.iter_batches(_PIECES_AT_ONCE, columns=["task", "sender", "serial", "data"])
                    yield from (pickle.loads(data) for _, data in whole_blocks(batches))
        self._drop(channel)

    def files(self) -> Sequence[Path]:
        with self._progress("fetching the state", None) as advance:
            for name, data in self.take(_FILES):
                (self.folder / name).write_bytes(data)
                advance(1)
        return sorted(self.folder.glob("*.sst"))

    def blocks(self, channels: Sequence[str]) -> "DataFrame | None":
        from pyspark.sql import DataFrame
        from pyspark.sql.functions import lit

        stored = self.spark.read.schema(BLOCK_SCHEMA.replace("channel string, ", ""))
        frames = [
            stored.parquet(home.pattern).withColumn("channel", lit(channel)).select(*_ORDER, "data")
            for channel in channels
            for home in self._homes[channel]
        ]
        return reduce(DataFrame.union, frames) if frames else None

    def keep(self, title: str, blocks: "DataFrame") -> None:
        """Runs the job that makes these blocks."""
        home = self._new_home()
        ordered = blocks.sortWithinPartitions("channel", "task", *_ORDER[2:])
        with self._progress(title, None):
            options = {"parquet.enable.dictionary": "false", "parquet.block.size": str(16 << 20)}
            ordered.write.partitionBy("channel").options(**options).parquet(home.uri)
        for entry in home.entries():
            self._homes[entry.base_name.removeprefix("channel=")].append(home / entry.base_name)

    def mapped(self, channel: str, function: Callable[[Any], pa.RecordBatch], schema: str) -> "DataFrame":
        """A frame of what the function makes of each of a channel's blocks."""
        if (blocks := self.blocks([channel])) is None:
            return self.spark.createDataFrame([], schema)
        by_task = blocks.repartition(max(self.tasks, 1), "task").sortWithinPartitions(*_ORDER)
        return by_task.mapInArrow(lambda rows: (function(pickle.loads(data)) for _, data in whole_blocks(rows)), schema)

    def _new_home(self) -> SharedFolder:
        self._jobs += 1
        return self._shared / str(self._jobs)

    def _drop(self, channel: str) -> None:
        for home in self._homes.pop(channel, ()):
            home.remove()


def whole_blocks(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[tuple[Any, ...], bytes]]:
    """Puts the pieces together again. Each block comes with its other columns."""
    rows = chain.from_iterable(
        zip(*(batch[name].to_pylist() for name in batch.schema.names if name != "piece"), strict=True)
        for batch in batches
    )
    return ((key, b"".join([row[-1] for row in pieces])) for key, pieces in groupby(rows, itemgetter(slice(-1))))


def _run_tasks(stage: Stage, layout: Layout, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """On an executor."""
    for number, blocks in groupby(whole_blocks(batches), lambda block: block[0][0]):
        inbox = defaultdict(list)
        for (_, channel, *_), data in blocks:
            inbox[channel].append(data)
        with TemporaryDirectory(prefix="stream-er-") as folder:
            task = _SparkTask(number, Path(folder), inbox)
            try:
                with cores_limited(1), collector_paused():
                    result = stage.work(layout, task)
            except ConfigError as error:  # a function of the user's, which another try would not mend
                result = error
            task.send(_RESULTS, number, (number, result))
            for file in sorted(task.folder.iterdir()):
                task.send(_FILES, number, (file.name, file.read_bytes()))
        yield from task.batches()
