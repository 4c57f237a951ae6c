"""Moves a state to new settings: scores every mention again, and only then solves, so that ids move least.

The state is marked until the last step. A rescore that is cut short starts over, and publishes what is left.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import TypeAlias, TypeVar

import msgspec

from stream_er.bulk.dataflow import StageProgress
from stream_er.bulk.layout import why_no_index
from stream_er.bulk.runners.local import local_runner
from stream_er.bulk.stage_order import index_stored
from stream_er.engine.assign import assign_ids
from stream_er.engine.batch import Batch
from stream_er.engine.exclusions import exclusions
from stream_er.entities.golden_record import Golden, GoldenRules
from stream_er.matching.found_fields import FIELDS_ROW
from stream_er.matching.interface import Matches, Numbered
from stream_er.model import Change
from stream_er.settings import Settings
from stream_er.store.database import Store
from stream_er.store.generations import SPARE_POSITION
from stream_er.store.spans import Integers
from stream_er.store.table import SCORING_PREFIXES, TABLES
from stream_er.store.tables.entities import ENTITIES
from stream_er.store.tables.mentions import MENTIONS
from stream_er.store.tables.meta import POSITIONS, SETTINGS
from stream_er.store.tables.models import OTHER_SETTINGS, PROGRESS, read_progress
from stream_er.store.transaction import Transaction

CHUNK = 1_000
_MARK = "rescoring"
"""Holds the golden rules that subscribers last saw."""

Step: TypeAlias = Callable[[Batch], list[Change]]
T = TypeVar("T")


def is_rescoring(tx: Transaction) -> bool:
    return tx[SETTINGS].get(_MARK) is not None


def clear_scoring_indexes(store: Store) -> None:
    store.tx[POSITIONS].delete(SPARE_POSITION)
    store.clear([prefix for prefix in SCORING_PREFIXES if prefix not in TABLES or not TABLES[prefix].logged])


def rescore_steps(store: Store, settings: Settings, former_golden: Golden, progress: StageProgress) -> Iterator[Step]:
    """Each step must have been run and committed before the next is taken."""
    tx = store.tx
    _ = settings.matcher, settings.strategy  # settings that cannot be used must fail before the state is marked
    mark = tx[SETTINGS].get(_MARK) or msgspec.json.encode(former_golden.rules)
    former_golden = Golden(msgspec.json.decode(mark, type=GoldenRules))
    yield partial(_set_mark, settings, mark)
    clear_scoring_indexes(store)
    if why_no_index(settings):
        for mentions in _chunks(tx[MENTIONS].scan()):
            yield partial(_score, settings, mentions)
    else:
        with local_runner(store.path, store.memory_mb, progress) as runner:
            for numbers, matches in index_stored(store, settings, runner, scores=True):
                for start in range(0, len(numbers), CHUNK):  # the edges are logged, and so go in batches
                    yield partial(_store_edges, settings, numbers, matches, slice(start, start + CHUNK))
    for entities in _chunks((number for number, entity in tx[ENTITIES].scan() if entity.members), CHUNK // 4):
        yield partial(_solve, settings, former_golden, entities)
    yield partial(_set_mark, settings, None)


def _chunks(items: Iterator[T], size: int = CHUNK) -> Iterator[list[T]]:
    while chunk := list(islice(items, size)):
        yield chunk


def _set_mark(settings: Settings, mark: bytes | None, batch: Batch) -> list[Change]:
    batch.tx[SETTINGS].put_many([(_MARK, mark), *[(FIELDS_ROW, None)] * bool(mark)])
    settings.write(batch.tx)
    if read_progress(batch.tx):  # this takes the place of a live switch
        batch.tx[PROGRESS].delete("")
        batch.tx[OTHER_SETTINGS].delete("next")
    return []


def _score(settings: Settings, mentions: list[Numbered], batch: Batch) -> list[Change]:
    score_again(settings, mentions, batch, batch.tx)
    return []


def _store_edges(settings: Settings, numbers: Integers, matches: Matches, some: slice, batch: Batch) -> list[Change]:
    own = numbers[some].tolist()
    pairs = slice(*matches.newer.searchsorted([own[0], own[-1] + 1]))
    matches = Matches(matches.newer[pairs], matches.older[pairs], matches.weights[pairs], matches.coverage[some])
    _replace_edges(settings, list(zip(own, batch.tx[MENTIONS].require(own), strict=True)), matches, batch)
    return []


def score_again(settings: Settings, mentions: list[Numbered], batch: Batch, index: Transaction) -> None:
    """Gives them new edges to earlier mentions, and adds them to the index, which holds just those."""
    _replace_edges(settings, mentions, settings.matcher.match(index, mentions, {}), batch)
    settings.strategy.reindex(batch.tx, mentions, [])


def _replace_edges(settings: Settings, mentions: list[Numbered], matches: Matches, batch: Batch) -> None:
    source_field, numbers = settings.config.matching.duplicate_free, [number for number, _ in mentions]
    batch.graph.rescore(numbers, [exclusions(mention, source_field) for _, mention in mentions], matches)
    batch.stats.operations["rescore"] += len(mentions)


def _solve(settings: Settings, former_golden: Golden, entities: list[int], batch: Batch) -> list[Change]:
    for entity in batch.tx[ENTITIES].require(entities):
        batch.seed(entity.members)
    return solve_seeded(settings, former_golden, entities, batch)


def solve_seeded(settings: Settings, former_golden: Golden, entities: list[int], batch: Batch) -> list[Change]:
    """Of `entities`, those whose golden record the new rules change are published too."""
    batch.stats.operations["rescore"] += len(batch.seeds)
    golden, restated = settings.golden, []
    for number, entity in zip(entities, batch.tx[ENTITIES].require(entities), strict=True):
        if golden.rules != former_golden.rules:
            records = [mention.fields for mention in batch.tx[MENTIONS].require(entity.members)]
            if golden.record(records) != former_golden.record(records):
                restated.append(number)
    settings.strategy.repartition(batch)
    return assign_ids(batch, settings.strategy, golden, restated)
