"""The order of the stages, for a first load and for mentions that are stored already."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain, islice

import numpy as np

from stream_er.bulk import blocking, edge_weights, graph_rows, new_entities, operations, partition_records
from stream_er.bulk.dataflow import Runner
from stream_er.bulk.layout import Layout
from stream_er.bulk.operations import Read
from stream_er.engine.stats import BatchStats
from stream_er.entities.changes import timestamp
from stream_er.matching.interface import Matches
from stream_er.matching.tables import SIZES, TURNED_COMMON
from stream_er.model import Delete, Mention
from stream_er.settings import Settings
from stream_er.store.database import Store
from stream_er.store.spans import Integers
from stream_er.store.table import GENERATION
from stream_er.store.tables.mentions import CHILDREN, JUDGEMENTS, MENTIONS, VERSIONS
from stream_er.store.tables.meta import Counters, read_counters, write_counters
from stream_er.store.transaction import Transaction


@dataclass
class Loaded:
    stats: BatchStats = field(default_factory=BatchStats)
    entities: int = 0
    solves: Counter[str] = field(default_factory=Counter)
    proven_solves: int = 0
    contested: list[Mention | Delete] = field(default_factory=list)
    """The first operations that delete, or whose id came more than once, in their order."""


def is_empty(tx: Transaction) -> bool:
    tables = (JUDGEMENTS, VERSIONS, CHILDREN)
    return not read_counters(tx).last_mention and not any(next(tx[table].scan(), None) for table in tables)


def layout_for(tx: Transaction, settings: Settings, shard: int = 0) -> Layout:
    return Layout(settings.to_bytes(), shard=shard, is_flipped=bool(tx[GENERATION].get("")))


def load(tx: Transaction, runner: Runner, layout: Layout, read: Callable[[], Mapping[int, Read]]) -> Loaded:
    """Makes the sorted files of a whole state, and puts the few rows that go with them into the transaction.

    `read` runs the first stage.
    """
    loaded = Loaded()
    with loaded.stats.timing("ingest"):
        layout, counters = _net_effect(runner, layout, read(), loaded)
    with loaded.stats.timing("match"):
        layout = _index(tx, runner, layout)
        runner.run(edge_weights.LEND, layout)
        runner.run(graph_rows.SCORE, layout)
    with loaded.stats.timing("solve"):
        graph_rows.assign_components(runner, layout, counters.last_mention)
        runner.run(graph_rows.DEAL, layout)
        outcomes: dict[int, new_entities.Outcome] = dict(sorted(runner.run(new_entities.SOLVE, layout).items()))
    with loaded.stats.timing("assign"):
        *lasts, loaded.entities = accumulate((outcome.entities for outcome in outcomes.values()), initial=0)
        layout = replace(layout, last_entities=dict(zip(outcomes, lasts, strict=True)), time=timestamp())
        runner.run(new_entities.CREATE, layout)
        runner.run(new_entities.ASSIGN, layout)
    for outcome in outcomes.values():
        loaded.solves += outcome.solves
        loaded.proven_solves += outcome.proven_solves
    count = loaded.entities
    write_counters(tx, Counters(layout.shard, counters.mentions, count, counters.last_mention, count, count))
    return loaded


def index_stored(store: Store, settings: Settings, runner: Runner, scores: bool) -> Iterator[tuple[Integers, Matches]]:
    """Builds and commits the matcher's index, which must be empty. With `scores`, gives each partition's new edges."""
    layout = replace(layout_for(store.tx, settings), scores=scores)
    firsts = runner.feed(partition_records.READ_STORED, layout, _stored(store, runner.partition_size))
    layout = _index(store.tx, runner, replace(layout, firsts=tuple(first for _, first in sorted(firsts.items()))))
    if scores:
        runner.run(edge_weights.LEND, layout)
        runner.run(edge_weights.SCORE_STORED, layout)
    store.ingest(runner.files())
    return runner.take("matches")


def _stored(store: Store, size: int) -> Iterator[tuple[Integers, list[bytes]]]:
    rows = store.scan(MENTIONS.prefix, MENTIONS.prefix)
    while chunk := list(islice(rows, size)):
        yield np.array([MENTIONS.keys.decode(key[1:]) for key, _ in chunk]), [row for _, row in chunk]


def _net_effect(runner: Runner, layout: Layout, read: Mapping[int, Read], loaded: Loaded) -> tuple[Layout, Counters]:
    firsts = tuple(read[partition].first for partition in sorted(read))
    layout = replace(layout, firsts=firsts, id_bounds=operations.id_bounds(read))
    runner.run(operations.SORT_IDS, layout)
    effects: list[operations.Effect] = list(runner.run(operations.REDUCE, layout).values())
    runner.run(operations.KEEP, replace(layout, last_shown=max(operations.first_contested(effects), default=0)))
    loaded.contested = [operation for _, operation in sorted(chain.from_iterable(runner.take("shown")))]
    for effect in effects:
        loaded.stats.operations += effect.counts
    last_mention = max((effect.last_mention for effect in effects), default=0)
    return layout, Counters(mentions=sum(effect.mentions for effect in effects), last_mention=last_mention)


def _index(tx: Transaction, runner: Runner, layout: Layout) -> Layout:
    sizes = runner.run(blocking.POST, layout)
    *earlier, totals = accumulate(
        (sizes.get(at, Counter()) for at in range(len(layout.firsts))), initial=Counter[str]()
    )
    layout = replace(layout, earlier=tuple(earlier))
    runner.run(blocking.CHAIN, layout)
    for common in runner.run(blocking.BLOCK, layout).values():
        tx[TURNED_COMMON].put_many(common.items())
    tx[SIZES].put_many(totals.items())
    return layout
