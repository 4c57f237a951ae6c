"""`stream-er resolve`: the engine over files, with no broker."""

import argparse
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, get_args

from stream_er.cli.flags.input_files import add_input_arguments
from stream_er.cli.flags.numbers import positive_int, seconds
from stream_er.cli.flags.output_files import add_table_arguments, check_outputs, write_and_tell
from stream_er.cli.flags.run_settings import training_options
from stream_er.cli.flags.training import add_training_arguments, say_safely
from stream_er.cli.narration import narrate
from stream_er.cli.notices import notices_once
from stream_er.cli.run_report import summarise, write_report
from stream_er.cli.verdicts import is_teachable, next_steps, tell_verdict
from stream_er.config.loader import load_config
from stream_er.config.solver import SolverName
from stream_er.embedded.input.feeds import is_live
from stream_er.embedded.input.inputs import Inputs
from stream_er.embedded.job import Job, resolved
from stream_er.embedded.kernel_cache import compiling_ahead
from stream_er.embedded.output_tables import golden_table, input_records, stored_records
from stream_er.embedded.time_limit import TimeLimit
from stream_er.errors import InputError
from stream_er.formats.files.file_rows import read_rows
from stream_er.formats.files.pairs import read_pairs
from stream_er.formats.output.safe_csv import write_clusters
from stream_er.learning.quality.verdict import assess

if TYPE_CHECKING:
    from stream_er.embedded.on_spark import Cluster


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("files", nargs="*", metavar="FILE", help="records or messages; - is JSON Lines from standard input")
    flag("--pairs", metavar="FILE", help="your own scores (left,right and weight or probability), in place of matching")
    flag("--config", type=Path, metavar="F", help="default: the state's, or else one learnt from the first rows")
    flag("--state", type=Path, metavar="DIR", help="keep the state here, and continue where the last run ended")
    flag("--output", metavar="FILE", help="write id,entity for each live mention; - is standard output")
    flag("--records", metavar="FILE", help="write your rows with their entity, as .csv, .xlsx, .parquet or .jsonl")
    flag("--golden", metavar="FILE", help="write one row for each entity, in any of those formats")
    add_table_arguments(parser)
    flag("--changes", metavar="FILE", help="write each change as a line of JSON; - is standard output")
    flag("--show", action="store_true", help="print each change in words as it happens")
    flag("--report", metavar="FILE", help="write the verdict, counts and the solver's figures as JSON")
    flag("--batch-size", type=positive_int, metavar="N", help="stream in such batches, even into an empty state")
    flag(
        "--spark", metavar="MASTER", help="load the files into an empty state on Apache Spark, such as local[4] or yarn"
    )
    flag("--spark-folder", metavar="DIR", help="that all machines share, for the Parquet table (default: STATE-spark)")
    flag("--solver", choices=get_args(SolverName))
    flag("--unscored", type=float, metavar="WEIGHT", help="of a pair with no score (default: -0.2; -inf forbids)")
    flag("--time-limit", type=seconds, metavar="SECONDS", help="search for a proof until then")
    add_training_arguments(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    files = _inputs(args)
    inputs = Inputs(files, read_pairs if args.pairs else read_rows, is_live(files), are_pairs=bool(args.pairs))
    asked = (
        args.output,
        args.records,
        args.golden,
        args.changes,
        args.show,
        args.state,
        args.report,
        args.spark_folder,
    )
    if not any(asked):
        args.output, args.changes = (None, "-") if inputs.is_live else ("-", None)
    outputs = [args.output, args.changes, args.report, args.rejects]
    check_outputs([*files, args.config, args.labels], outputs, [args.records, args.golden])
    options = replace(
        training_options(args),
        config=load_config(args.config) if args.config else None,
        state=args.state,
        unscored=args.unscored,
        batch_size=args.batch_size,
        changes=args.changes,
    )
    with ExitStack() as stack:
        limit = stack.enter_context(TimeLimit(args.started, args.time_limit)) if args.time_limit else None
        stack.enter_context(compiling_ahead(say_safely))
        stack.enter_context(notices_once())
        running = resolved(
            inputs,
            options,
            say_safely,
            rejects_path=args.rejects or _rejects_path(args, files),
            keep_rejects=not args.rejects,  # the default file serves all runs, and has rows that are still to be mended
            limit=limit,
            on_change=(lambda change: print(narrate(change), flush=True)) if args.show else None,
            cluster=(cluster := _cluster(args, stack)),
        )
        job = stack.enter_context(running)
        if cluster and (args.state or args.spark_folder):
            say_safely(f"The Parquet table of id and entity is {cluster.table.uri.removeprefix('file://')}.")
        _finish(args, inputs, job)
    return 1 if job.rejects.count and not job.run.tally.operations else 0


def _cluster(args: argparse.Namespace, stack: ExitStack) -> "Cluster | None":
    if not args.spark:
        if args.spark_folder:
            raise InputError("--spark-folder goes with --spark MASTER.")
        return None
    from stream_er.bulk.runners.spark import SharedFolder
    from stream_er.bulk.runners.spark_session import is_on_this_machine, spark_session
    from stream_er.embedded.on_spark import Cluster

    if not (folder := args.spark_folder):
        if not is_on_this_machine(args.spark):
            raise InputError(
                "name a folder that this machine and Spark's executors can all write to with --spark-folder."
            )
        folder = (
            f"{args.state.absolute()}-spark"
            if args.state
            else stack.enter_context(TemporaryDirectory(prefix="stream-er-"))
        )
    shared = SharedFolder.at(folder)
    return Cluster(stack.enter_context(spark_session(args.spark)), shared)


def _finish(args: argparse.Namespace, inputs: Inputs, job: Job) -> None:
    view, tally, rejects = job.run.resolver.view(), job.run.tally, job.rejects
    if args.output:
        write_clusters(args.output, view.assignments())
    if args.records:
        has_rows = not (inputs.is_live or inputs.are_pairs)  # that can be read again
        table = input_records(inputs, job.reading, view) if has_rows else stored_records([view])
        write_and_tell(args.records, table, args.verbatim)
    if args.golden:
        write_and_tell(args.golden, golden_table([view], args.provenance), args.verbatim)
    elapsed, quality = time.monotonic() - args.started, assess(view)
    if args.report:
        write_report(args.report, view, tally, rejects.count, elapsed, quality)
    summarise(view, tally, rejects, elapsed, len(args.files))
    for line in job.warnings:
        say_safely(line)
    if (teachable := is_teachable(view)) or view.counters.entities < view.counters.mentions:
        again = args.command_line if args.state is None else ()
        # What came through a pipe cannot be read again.
        tell_verdict(quality, None if again and inputs.is_live else next_steps(quality, teachable, args.state, again))
    else:
        tell_verdict(quality)


def _inputs(args: argparse.Namespace) -> list[str]:
    if bool(args.files) == bool(args.pairs):
        raise InputError("name either files of records, or a file of scores with --pairs.")
    files: list[str] = args.files or [args.pairs]
    for file in files:
        if file != "-" and not Path(file).exists():
            raise InputError(f"there is no file {file}.")
    return files


def _rejects_path(args: argparse.Namespace, files: Sequence[str]) -> Path:
    """Beside the first output that is a file, or else in the current folder."""
    names = (args.output, args.changes, args.report, args.state, args.records, args.golden)
    outputs = [Path(name) for name in names if name and name != "-"]
    beside = [path.resolve() for path in outputs if not path.is_relative_to("/dev")]
    path = beside[0] if beside else Path("stdin" if files[0] == "-" else Path(files[0]).name)
    return path.with_name(f"{path.stem}.rejects.csv")
