"""A whole run, from the inputs to settled entities, as the `resolve` command and `stream_er.resolve` share it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, TypeAlias

from stream_er.bulk.runners.local import local_runner
from stream_er.config.input import InputConfig
from stream_er.embedded.bulk_load import load_feed, stage_bar
from stream_er.embedded.changes_file import ChangesFile
from stream_er.embedded.checks.column_check import ColumnCheck
from stream_er.embedded.checks.ownership import check_embedded
from stream_er.embedded.checks.warnings import column_warnings, id_warnings, setting_warnings
from stream_er.embedded.input.bookmark import Bookmark
from stream_er.embedded.input.feeds import Feed
from stream_er.embedded.input.inputs import Inputs
from stream_er.embedded.input.source_mappings import source_lines
from stream_er.embedded.options import Options
from stream_er.embedded.preparation import Say, prepare
from stream_er.embedded.progress import progress_bar
from stream_er.embedded.run import Run
from stream_er.embedded.time_limit import TimeLimit
from stream_er.errors import ConfigError
from stream_er.formats.output.rejects import Rejects
from stream_er.model import Change
from stream_er.resolver import Resolver
from stream_er.settings import RELATIONAL_SOLVERS

if TYPE_CHECKING:
    from stream_er.embedded.on_spark import Cluster

Load: TypeAlias = Callable[[Run, Any, Feed, Bookmark, Rejects, Say], None]
"""Is given a runner too, and takes from the feed what it loads."""

_BATCH_OF_MESSAGES = 1_000
_BATCH_OF_PAIRS = 50_000


@dataclass
class Job:
    """A run that has ended, whose resolver is still open."""

    run: Run
    rejects: Rejects
    reading: InputConfig
    """How the inputs were read."""
    warnings: list[str]


@contextmanager
def resolved(
    inputs: Inputs,
    options: Options,
    say: Say,
    *,
    rejects_path: str | Path | None = None,
    keep_rejects: bool = False,
    limit: TimeLimit | None = None,
    on_change: Callable[[Change], None] | None = None,
    cluster: "Cluster | None" = None,
    load: Load = load_feed,
) -> Iterator[Job]:
    """With `keep_rejects`, a later run on a state adds to the rejects file. A first load runs on the `cluster`."""
    with ExitStack() as stack:
        state = options.state or stack.enter_context(TemporaryDirectory(prefix="stream-er-"))
        memory_mb = options.config.memory_mb if options.config else None
        resolver = stack.enter_context(Resolver(state, memory_mb=memory_mb))
        check_embedded(resolver)
        is_new = not resolver.counters.last_mention
        feed, bookmark, reading = prepare(resolver, inputs, options, say)
        append = bookmark.rows > 0 or (keep_rejects and not is_new)
        rejects, known = stack.enter_context(Rejects(rejects_path, append=append)), resolver.config.matching.sources
        with ChangesFile(options.changes, resolver) as changes_file:
            given = options.config.matching.sources if options.config else ()
            trained_on = [column for source in given for column in source.columns]
            columns = ColumnCheck(resolver.view(), is_new and not options.config, trained_on)
            run = Run(resolver, changes_file, on_change, limit, columns=columns)
            batch_size = options.batch_size or (_BATCH_OF_PAIRS if inputs.are_pairs else _BATCH_OF_MESSAGES)

            def stream_the_rest() -> None:
                with progress_bar("resolving", "rows", inputs.size and inputs.size - bookmark.rows) as bar:
                    run.stream(feed, batch_size, bookmark, rejects, bar.update)
                with progress_bar("improving", "neighbourhoods") as bar:
                    run.settle(bar.update)

            obstacle = _why_a_stream(inputs, options, bool(limit or on_change)) or resolver.why_no_load()
            if cluster and obstacle and is_new:
                raise ConfigError(f"Spark cannot load this, as {obstacle}. Resolve it without Spark.")
            if cluster and not is_new:
                say("The state is loaded already, so any further rows are streamed into it on this machine.")
            if cluster:
                with cluster.runner(resolver.store.path) as runner:
                    if is_new:
                        load(run, runner, feed, bookmark, rejects, say)
                    stream_the_rest()
                    cluster.write_table(runner, resolver.view(), run.tally.loaded)
            else:
                if not obstacle:
                    with local_runner(resolver.store.path, resolver.store.memory_mb, stage_bar) as local:
                        load(run, local, feed, bookmark, rejects, say)
                stream_the_rest()
        view, config = resolver.view(), resolver.config
        for source in config.matching.sources:
            if source.has_rules and source not in known:
                for line in source_lines(source, config, f'A source that came later, "{source.name}",'):
                    say(line)
        mismatches = columns.mismatches(view.settings)
        of_columns = column_warnings(mismatches, options.state, config.solver.name in RELATIONAL_SOLVERS)
        yield Job(run, rejects, reading, [*id_warnings(run.ids), *setting_warnings(view, config), *of_columns])


def _why_a_stream(inputs: Inputs, options: Options, is_watched: bool) -> str | None:
    if inputs.is_live or inputs.are_pairs:
        return "the input is a pipe or a file of scores"
    return "a batch size, a time limit or --show asks for a stream" if options.batch_size or is_watched else None
