"""Fills an empty state in bulk. Nothing is stored until the end, and then all at once."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice, takewhile
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from stream_er.bulk import operations
from stream_er.bulk.dataflow import Runner
from stream_er.bulk.layout import Layout
from stream_er.bulk.operations import Chunk, Read, is_independent
from stream_er.bulk.runners.local import local_runner
from stream_er.bulk.stage_order import Loaded, layout_for, load
from stream_er.engine.ingest import Refusal
from stream_er.engine.validation import checked
from stream_er.errors import InputError
from stream_er.matching.alignment.newcomers import Newcomers
from stream_er.model import Delete, Mention, Operation
from stream_er.runtime.garbage_collector import collector_paused
from stream_er.settings import Settings
from stream_er.store.database import Store
from stream_er.store.tables.meta import POSITIONS

if TYPE_CHECKING:
    from stream_er.resolver import Resolver

AT_ONCE = 1_000
FirstStage: TypeAlias = Callable[[Layout], Mapping[int, Read]]


class Accepted(NamedTuple):
    operations: list[Mention | Delete]
    refusals: list[Refusal]
    taken: int
    """How many were looked at. If that is not all, the others are for the stream, and so is all that follows."""


class FirstLoad:
    def __init__(self, store: Store, settings: Settings, newcomers: Newcomers, shard: int) -> None:
        self._store, self._settings, self._newcomers, self._shard = store, settings, newcomers, shard

    def accept(self, batch: Sequence[Operation]) -> Accepted:
        """Up to the first operation that concerns several ids; none if a source turns up that must be lined up."""
        good, refusals = list[Any](), list[Refusal]()
        for position, operation in enumerate(takewhile(is_independent, batch)):
            try:
                good.append(checked(operation))
            except InputError as error:
                refusals.append(Refusal(position, error))
        arrivals, settings = [each for each in good if type(each) is Mention and each.fields], self._settings
        if arrivals and not self._newcomers.knows(self._store.tx, settings.config, settings.fields_of, arrivals):
            return Accepted([], [], 0)
        return Accepted(good, refusals, len(good) + len(refusals))

    def run(self, runner: Runner, first_stage: FirstStage, positions: Callable[[], Mapping[str, Any]] = dict) -> Loaded:
        """`positions` is asked once all has been read."""
        tx = self._store.tx
        layout = replace(layout_for(tx, self._settings, self._shard), lists_assignments=runner.keeps_assignments)
        try:
            with collector_paused():
                loaded = load(tx, runner, layout, lambda: first_stage(layout))
            with loaded.stats.timing("commit"):
                self._settings.write(tx)
                tx[POSITIONS].put_many(positions().items())
                self._store.ingest(runner.files())
        except BaseException:
            tx.drop_writes()
            raise
        return loaded


def load_all(
    resolver: "Resolver", operations: Iterable[Operation], on_refusal: Callable[[Refusal], None] | None
) -> None:
    waiting, left_over, done = iter(operations), list[Operation](), 0

    def refuse(refusal: Refusal) -> None:
        if on_refusal is None:
            raise refusal.error
        on_refusal(refusal._replace(position=done + refusal.position))

    def accepted(first: FirstLoad) -> Iterator[list[Mention | Delete]]:
        nonlocal done
        while not left_over and (batch := list(islice(waiting, AT_ONCE))):
            good, refusals, taken = first.accept(batch)
            for refusal in refusals:
                refuse(refusal)
            left_over.extend(batch[taken:])
            done += taken
            yield good

    if not resolver.why_no_load():
        with local_runner(resolver.store.path, resolver.store.memory_mb) as runner:
            first = resolver.first_load()
            first.run(runner, reading(runner, accepted(first)))
    rest = chain(left_over, waiting)
    while batch := list(islice(rest, AT_ONCE)):
        resolver.apply(batch, refuse)
        done += len(batch)
    while improvements := resolver.improvements():
        resolver.apply(improvements)


def reading(runner: Runner, batches: Iterable[Sequence[Mention | Delete]]) -> FirstStage:
    """Of operations that the coordinator reads and has accepted."""

    def chunks() -> Iterator[Chunk]:
        first, waiting = 1, chain.from_iterable(batches)
        while (chunk := Chunk.of(first, islice(waiting, runner.partition_size))).ids:
            first += len(chunk.ids)
            yield chunk

    return lambda layout: runner.feed(operations.READ, layout, chunks())
