"""A run's rows as a first load. What cannot be loaded is left in the feed, for the stream."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain

from stream_er.bulk.dataflow import Runner
from stream_er.bulk.stage_order import Loaded
from stream_er.embedded.input.bookmark import Bookmark
from stream_er.embedded.input.feeds import Feed
from stream_er.embedded.progress import counted, progress_bar
from stream_er.embedded.run import Run, reject
from stream_er.errors import InputError
from stream_er.formats.output.rejects import Rejects
from stream_er.lifecycle.first_load import AT_ONCE, FirstLoad, FirstStage, reading
from stream_er.model import Delete, Mention

_WORTH_A_NOTE = 10_000


@contextmanager
def stage_bar(title: str, tasks: int | None) -> Iterator[Callable[[int], object]]:
    with progress_bar(title, "partitions", tasks) as bar:
        yield bar.update


def load_feed(
    run: Run, runner: Runner, feed: Feed, bookmark: Bookmark, rejects: Rejects, say: Callable[[str], None]
) -> None:
    load = run.resolver.first_load()
    batches = _accepted(load, run, feed, bookmark, rejects)
    if first := next(filter(None, batches), None):
        finish_load(run, load, runner, reading(runner, chain([first], batches)), bookmark)
    if len(waiting := feed.peek(_WORTH_A_NOTE)) >= _WORTH_A_NOTE:
        file, row = waiting[0]
        say(
            f"{counted(bookmark.rows, 'row')} were loaded in bulk. From {file}, line {row.line}, the rest is streamed, "
            "as it has judgements, edges, nested or captured rows, or the columns of another source."
        )


def finish_load(run: Run, load: FirstLoad, runner: Runner, first_stage: FirstStage, bookmark: Bookmark) -> None:
    before = run.resolver.view()
    loaded: Loaded = load.run(runner, first_stage, lambda: bookmark.positions() | run.changes_file.lacking_all())
    run.ids.see(loaded.contested, before)
    run.tally.add_load(loaded)
    with progress_bar("writing changes", "changes", loaded.entities) as bar:
        run.changes_file.write_after(0, bar.update)


def _accepted(
    load: FirstLoad, run: Run, feed: Feed, bookmark: Bookmark, rejects: Rejects
) -> Iterator[list[Mention | Delete]]:
    while rows := feed.take(AT_ONCE):
        places = [place for place, (_, row) in enumerate(rows) if not isinstance(row.operation, InputError)]
        operations, refusals, taken = load.accept([rows[place].row.operation for place in places])  # type: ignore[misc]
        end = places[taken] if taken < len(places) else len(rows)
        feed.give_back(rows[end:])
        for file, row in rows[:end]:
            if isinstance(row.operation, InputError):
                rejects.add(file, row, row.operation)
        for position, error in refusals:
            reject(rejects, rows[places[position]], error)
        if run.columns:
            run.columns.see(rows[:end])
        bookmark.advance(rows[:end])
        yield operations
        if end < len(rows):
            return
