"""`stream_er.resolve_on_spark`: a first load whose rows never leave the cluster, but for a sample to train on."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, count, islice
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from stream_er.bulk import operations
from stream_er.bulk.dataflow import Stage, Task
from stream_er.bulk.layout import Layout
from stream_er.bulk.operations import Chunk, Read, is_independent
from stream_er.bulk.runners.spark import BLOCK_SCHEMA, Outbox, SharedFolder, SparkRunner
from stream_er.bulk.runners.spark_session import spark_failures
from stream_er.config import Config
from stream_er.config.input import InputConfig
from stream_er.config.loader import load_config
from stream_er.embedded import progress
from stream_er.embedded.bulk_load import finish_load
from stream_er.embedded.input.bookmark import Bookmark
from stream_er.embedded.input.feeds import Feed, FileRow
from stream_er.embedded.input.inputs import Inputs
from stream_er.embedded.job import resolved
from stream_er.embedded.on_spark import PARTITION_SIZE, Cluster
from stream_er.embedded.options import Options
from stream_er.embedded.preparation import SAMPLE_ROWS, Say
from stream_er.embedded.run import Run
from stream_er.engine.validation import checked
from stream_er.errors import ConfigError, InputError, StateError
from stream_er.formats.column_names import find_column
from stream_er.formats.files.file_rows import Row
from stream_er.formats.output.rejects import Rejects
from stream_er.frames.frame_job import as_labels, as_names
from stream_er.frames.input_frames import Frames
from stream_er.learning.quality.verdict import assess
from stream_er.lifecycle.first_load import AT_ONCE
from stream_er.resolver import Resolver

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_NAME = "frame"
_CHUNK_BITS = 24
"""A chunk is known by its Spark partition and, in these bits, its place there."""


def resolve_on_spark(
    frame: "DataFrame",
    *,
    state: str | Path,
    folder: str | Path,
    id_column: str = "id",
    config: str | Path | Config | None = None,
    fields: Sequence[str] | None = None,
    labels: object = None,
    duplicate_free: str | None = None,
    rejects: str | Path | None = None,
    partition_size: int = PARTITION_SIZE,
    quiet: bool = False,
) -> "DataFrame":
    """Loads a Spark DataFrame into an empty `state` on the driver's disk, and returns a frame of `id` and `entity`.

    That frame is the Parquet table `entities` in `folder`, which the driver and every executor must reach.
    The other arguments are those of `stream_er.resolve`.
    """
    if not hasattr(frame, "mapInArrow"):
        raise InputError(f"a {type(frame).__name__} is not a Spark DataFrame. Give it to stream_er.resolve.")
    if partition_size < 1:
        raise ConfigError("partition_size must be above 0.")
    with Resolver(state) as resolver:
        if resolver.counters.last_mention:
            raise StateError(f"the state in {state} has mentions already, and Spark fills an empty one. Name another.")
    options = Options(
        config=config if config is None or isinstance(config, Config) else load_config(config),
        state=Path(state),
        id_columns=[find_column(id_column, frame.columns, "id_column")],
        fields=as_names(fields),
        labels=as_labels(labels),
        duplicate_free=duplicate_free,
    )
    cluster = Cluster(frame.sparkSession, SharedFolder.at(folder), partition_size)
    say = (lambda line: None) if quiet else progress.say
    with spark_failures():
        inputs = Inputs([_NAME], Frames({_NAME: frame.limit(SAMPLE_ROWS).toArrow()}).rows, are_files=False)
    running = resolved(inputs, options, say, rejects_path=rejects, cluster=cluster, load=partial(_load, frame))
    with progress.bars_hidden(quiet), running as job:
        for line in job.warnings:
            say(line)
        if job.rejects.count:
            say(f"warning: {progress.counted(job.rejects.count, 'bad row')} got no entity. One: {job.rejects.first}")
        if not quiet:
            quality = assess(job.run.resolver.view())
            say(f"Quality: {quality.verdict}. {' '.join(quality.reasons)}")
    return frame.sparkSession.read.parquet(cluster.table.pattern)


def _load(
    frame: "DataFrame", run: Run, runner: SparkRunner, sample: Feed, bookmark: Bookmark, rejects: Rejects, say: Say
) -> None:
    while rows := sample.take(AT_ONCE):  # the frame has them too
        if run.columns:
            run.columns.see(rows)

    def first_stage(layout: Layout) -> Mapping[int, Read]:
        reading = partial(_read_rows, layout.settings.config.input, runner.partition_size)
        runner.keep("reading rows", frame.mapInArrow(reading, BLOCK_SCHEMA))
        places = _partitions(dict(runner.take("sizes")), runner.partition_size)
        runner.tasks = len({partition for partition, _ in places.values()})
        runner.run(Stage("numbering", partial(_number, places), ("unnumbered",)), layout)
        return runner.run(operations.READ, layout)

    finish_load(run, run.resolver.first_load(), runner, first_stage, bookmark)
    others = (FileRow(_NAME, row) for row in chain.from_iterable(runner.take("others")))
    run.stream(Feed(others), AT_ONCE, bookmark, rejects, int)


def _read_rows(reading: InputConfig, size: int, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """On an executor. Bad rows and judgements go to the driver, for after the load."""
    from pyspark import TaskContext

    context = TaskContext.get()
    outbox = Outbox(context.partitionId() if context else 0)
    rows = (row for batch in batches for row in Frames({_NAME: pa.table(batch)}).rows(_NAME, reading))
    for key in count(outbox.number << _CHUNK_BITS):
        if not (some := list(islice(rows, size))):
            break
        good, others = [], list[Row]()
        for row in some:
            try:
                if isinstance(row.operation, InputError) or not is_independent(row.operation):
                    others.append(row)
                else:
                    good.append(checked(row.operation))
            except InputError:
                others.append(row)
        if good:
            outbox.send("unnumbered", key, Chunk.of(0, good))  # type: ignore[arg-type]
            outbox.send("sizes", key, (key, len(good)))
        if others:
            outbox.send("others", key, others)
        yield from outbox.batches()


def _partitions(sizes: Mapping[int, int], most: int) -> dict[int, tuple[int, int]]:
    """Each chunk's partition and first number."""
    places, partition, filled, first = {}, 0, 0, 1
    for key, size in sorted(sizes.items()):
        if filled + size > most:
            partition, filled = partition + 1, 0
        places[key] = partition, first
        filled, first = filled + size, first + size
    return places


def _number(places: Mapping[int, tuple[int, int]], layout: Layout, task: Task) -> None:
    (chunk,), (partition, first) = task.receive("unnumbered"), places[task.number]
    task.send("chunks", partition, chunk._replace(first=first))
