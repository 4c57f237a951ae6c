"""`stream-er resolve`: the engine over files, with no broker."""

import argparse
import time
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args

from stream_er.cli.compiling import noting_compilation
from stream_er.cli.inputs import add_input_arguments
from stream_er.cli.narration import narrate, printable
from stream_er.cli.notices import notices_once
from stream_er.cli.numbers import positive_int, seconds
from stream_er.cli.outputs import check_outputs
from stream_er.cli.progress import counted, progress_bar, say
from stream_er.cli.run_report import summarise, write_report
from stream_er.cli.run_settings import for_the_state, learn_from, reading_as_before, with_flags
from stream_er.cli.run_warnings import column_warnings, id_warnings, setting_warnings
from stream_er.cli.states import check_embedded
from stream_er.cli.training import add_training_arguments
from stream_er.config import Config
from stream_er.config.loading import load_config
from stream_er.config.solver import SolverName
from stream_er.embedded.bookmark import Bookmark
from stream_er.embedded.changes_file import ChangesFile
from stream_er.embedded.column_check import ColumnCheck
from stream_er.embedded.feeds import Feed, LiveFeed, is_live, read_files
from stream_er.embedded.run import Run
from stream_er.embedded.time_limit import TimeLimit
from stream_er.errors import InputError
from stream_er.formats.clusters import write_clusters
from stream_er.formats.files import read_rows
from stream_er.formats.pairs import read_pairs
from stream_er.formats.rejects import Rejects
from stream_er.resolver import Resolver
from stream_er.settings import RELATIONAL_SOLVERS

_BATCH_OF_MESSAGES = 1_000
_BATCH_OF_PAIRS = 50_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flag = parser.add_argument
    flag("files", nargs="*", metavar="FILE", help="records or messages; - is JSON Lines from standard input")
    flag("--pairs", metavar="FILE", help="your own scores (left,right and weight or probability), in place of matching")
    flag("--config", type=Path, metavar="F", help="default: the state's, or else one learnt from the first rows")
    flag("--state", type=Path, metavar="DIR", help="keep the state here, and continue where the last run ended")
    flag("--output", metavar="FILE", help="write id,entity for each live mention; - is standard output")
    flag("--changes", metavar="FILE", help="write each change as a line of JSON; - is standard output")
    flag("--show", action="store_true", help="print each change in words as it happens")
    flag("--report", metavar="FILE", help="write counts, the objective and its bound as JSON")
    flag("--batch-size", type=positive_int, metavar="N", help="default: 1,000 messages or 50,000 pairs")
    flag("--solver", choices=get_args(SolverName))
    flag("--unscored", type=float, metavar="WEIGHT", help="of a pair with no score (default: -0.2; -inf forbids)")
    flag("--time-limit", type=seconds, metavar="SECONDS", help="search for a proof until then")
    add_training_arguments(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> int:
    files = _inputs(args)
    if not (args.output or args.changes or args.show or args.state or args.report):
        args.output, args.changes = (None, "-") if is_live(files) else ("-", None)
    check_outputs([*files, args.config, args.labels], [args.output, args.changes, args.report, args.rejects])
    config = load_config(args.config) if args.config else None
    with ExitStack() as stack:
        limit = stack.enter_context(TimeLimit(args.started, args.time_limit)) if args.time_limit else None
        stack.enter_context(noting_compilation())
        stack.enter_context(notices_once())
        state = args.state or stack.enter_context(TemporaryDirectory(prefix="stream-er-"))
        resolver = stack.enter_context(Resolver(state, memory_mb=config.memory_mb if config else None))
        check_embedded(resolver)
        is_new = not resolver.counters.last_mention
        feed, bookmark = _prepare(resolver, files, config, args)
        # The default file serves all runs on a state, and the next must not wipe out rows that are still to be mended.
        append = bookmark.rows > 0 or not (is_new or args.rejects)
        rejects = stack.enter_context(Rejects(args.rejects or _rejects_path(args, files), append=append))
        with ChangesFile(args.changes, resolver) as changes_file:
            columns = ColumnCheck(resolver.view(), just_trained=is_new and not config)
            job = Run(resolver, changes_file, limit=limit, columns=columns)
            if args.show:
                job.on_change = lambda change: print(narrate(change), flush=True)
            batch_size = args.batch_size or (_BATCH_OF_PAIRS if args.pairs else _BATCH_OF_MESSAGES)
            with progress_bar("resolving", "rows") as bar:
                job.stream(feed, batch_size, bookmark, rejects, bar.update)
            with progress_bar("improving", "neighbourhoods") as bar:
                job.settle(bar.update)
        _finish(args, job, rejects)
    return 1 if rejects.count and not job.tally.operations else 0


def _prepare(
    resolver: Resolver, files: list[str], from_file: Config | None, args: argparse.Namespace
) -> tuple[Feed, Bookmark]:
    """Configures the resolver, and opens the inputs after the rows that an earlier run has applied."""
    base = reading_as_before(from_file, resolver.config) if from_file else resolver.config
    config, model = with_flags(base, args), None
    read = partial(read_files, files, config.input, read_pairs if args.pairs else read_rows)
    rows = read()
    bookmark = Bookmark() if is_live(files) else Bookmark.resume(resolver, rows)
    if bookmark is None:
        bookmark, rows = Bookmark(), read()
    feed = LiveFeed(rows) if is_live(files) else Feed(rows)
    if not (from_file or args.pairs or resolver.counters.last_mention):
        config, model = learn_from(feed, config, args)
    elif args.fields or args.labels:
        say("warning: --fields and --labels are for training, and these settings are made. See train and rescore.")
    resolver.configure(for_the_state(config, base.input), model)
    if bookmark.rows:
        say(f"Continuing after the {counted(bookmark.rows, 'row')} that the last run applied.")
    return feed, bookmark


def _finish(args: argparse.Namespace, job: Run, rejects: Rejects) -> None:
    view = job.resolver.view()
    if args.output:
        write_clusters(args.output, view.assignments())
    elapsed = time.monotonic() - args.started
    if args.report:
        write_report(args.report, view, job.tally, rejects.count, elapsed)
    summarise(view, job.tally, rejects, elapsed, len(args.files))
    mismatches = job.columns.mismatches() if job.columns else ()
    config = view.settings.config
    columns = column_warnings(mismatches, args.state, config.solver.name in RELATIONAL_SOLVERS)
    for line in (*id_warnings(job.ids), *setting_warnings(view, config), *columns):
        say(printable(line))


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
    outputs = [Path(name) for name in (args.output, args.changes, args.report, args.state) if name and name != "-"]
    beside = [path.resolve() for path in outputs if not path.is_relative_to("/dev")]
    path = beside[0] if beside else Path("stdin" if files[0] == "-" else Path(files[0]).name)
    return path.with_name(f"{path.stem}.rejects.csv")
