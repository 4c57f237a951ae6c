"""The engine's front door: operations in, changes out. It knows nothing of Kafka, files or HTTP."""

import dataclasses
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from itertools import islice
from pathlib import Path
from threading import RLock
from types import TracebackType
from typing import TYPE_CHECKING, Any, Self

from msgspec.structs import replace

from stream_er.bulk.dataflow import StageProgress, silently
from stream_er.bulk.layout import why_no_load
from stream_er.bulk.stage_order import is_empty
from stream_er.config import Config
from stream_er.config.matching import SourceMapping
from stream_er.engine.assign import assign_ids
from stream_er.engine.batch import Batch
from stream_er.engine.ingest import Intake, Refusal
from stream_er.engine.pending import Pending
from stream_er.engine.update import update_graph
from stream_er.errors import StateError
from stream_er.explaining.entity import EntityExplanation, explain_entity
from stream_er.lifecycle.first_load import FirstLoad, load_all
from stream_er.lifecycle.rescore import is_rescoring, rescore_steps
from stream_er.lifecycle.restore import needs_reindexing, reindex, restore_rows
from stream_er.lifecycle.switch import Switch
from stream_er.matching.alignment.mapping_text import mapping_lines
from stream_er.matching.alignment.newcomers import Newcomers
from stream_er.matching.alignment.sources import with_found_sources
from stream_er.matching.tables import LISTS, PROFILES
from stream_er.matching.trained_model import Model
from stream_er.model import Change, Entity, EntityId, Fields, Improve, Mention, MentionId, Operation
from stream_er.relational.signatures.former_indexes import Reindexed
from stream_er.runtime.garbage_collector import collector_paused
from stream_er.settings import RELATIONAL_SOLVERS, Settings
from stream_er.store.cache.rows import RawRow
from stream_er.store.database import Store, holds_state
from stream_er.store.tables.entities import ENTITIES, ENTITY_OF, TO_RETRY
from stream_er.store.tables.mentions import CHILDREN, JUDGEMENTS, MENTIONS, NUMBERS
from stream_er.store.tables.meta import POSITIONS, SETTINGS, Counters, read_counters
from stream_er.store.tables.models import OTHER_SETTINGS, History, Plan, Progress, read_history, read_progress
from stream_er.store.tables.ties import MIRRORED_TIES, OWN_TIES
from stream_er.view import View

if TYPE_CHECKING:
    from stream_er.explaining.pair import PairExplanation
    from stream_er.explaining.search import Found

_WARM_FROM = 200
"""The caches are filled once one mention in so many is new. For fewer, looking their rows up is quicker."""
_READ_BY_A_BATCH = (
    LISTS, PROFILES, OWN_TIES, MIRRORED_TIES, ENTITY_OF, ENTITIES, MENTIONS, NUMBERS, JUDGEMENTS, CHILDREN,
)  # fmt: skip
_log = logging.getLogger(__name__)


class Resolver:
    """One shard: a state folder and its single writer. Other threads read it through `view`.

    Without `config` it uses the state's own, and without `model` the one that the configuration names, or else
    the state's. Settings that would have given other entities are refused; see `rescore`.
    """

    def __init__(
        self,
        state: str | Path,
        config: Config | None = None,
        model: Model | None = None,
        *,
        shard: int = 0,
        read_only: bool = False,
        memory_mb: int | None = None,
    ) -> None:
        path = Path(state)
        self.store = Store(path, memory_mb or (config or _stored_config(path)).memory_mb, read_only=read_only)
        self.newcomers = Newcomers()
        self._shard, self._arrivals = shard, 0
        self._switch = Switch(self.store)
        self._changing = RLock()
        """Held while the index and the settings that it goes with change, so that no view has one without the other."""
        self._pending: Pending | None = None
        self._readable: Store | Reindexed = self.store
        try:
            self.settings = Settings.read(self.store.tx) or Settings(Config(), None)
            if config or model:
                self.configure(config or self.config, model)
            if needs_reindexing(self.store.tx, self.settings):
                if not read_only:
                    reindex(self.store, self.settings)
                elif self.config.solver.name in RELATIONAL_SOLVERS:
                    self._readable = Reindexed(self.store, self.settings.matcher)
            if not read_only:
                self._switch.tidy()
        except BaseException:
            self.close()
            raise

    @property
    def config(self) -> Config:
        return self.settings.config

    @property
    def counters(self) -> Counters:
        """For the writer's thread, between batches."""
        return read_counters(self.store.tx, self._shard)

    @property
    def rescoring(self) -> bool:
        """Whether a rescore was cut short. No batch is taken until `rescore` has been run to its end."""
        return is_rescoring(self.store.tx)

    def configure(self, config: Config, model: Model | None = None) -> None:
        """Takes on settings that agree with the stored entities. They are stored with the next batch."""
        stored = Settings.read(self.store.tx)
        settings = Settings.of(config, model, stored)
        if (
            stored
            and settings.differences(stored)
            and self._has_moved_on(settings, bool(model or config.matching.model))
        ):
            kept = replace(settings.config, matching=stored.config.matching, golden=stored.config.golden)
            settings = dataclasses.replace(stored, config=kept)
            _log.info("The state keeps its own model, [matching] and [golden], as it has switched since that file.")
        elif stored and self.counters.last_mention:
            settings.check_against(stored, self.store.path)
        self.settings = settings

    @property
    def model_history(self) -> History:
        """For the writer's thread, as `counters` is. It costs no snapshot."""
        return read_history(self.store.tx)

    @property
    def switch_progress(self) -> Progress | None:
        """For the writer's thread."""
        return read_progress(self.store.tx)

    @property
    def switching(self) -> bool:
        """Whether a switch to a new model is under way. Batches are taken meanwhile."""
        return read_progress(self.store.tx) is not None

    def add_sources(self, sources: Sequence[SourceMapping]) -> None:
        """Takes on mappings for sources that have no mention yet, and so need no rescore. Known ones are left."""
        matching = self.config.matching
        if new := [source for source in sources if all(source.name != known.name for known in matching.sources)]:
            config = replace(self.config, matching=replace(matching, sources=(*matching.sources, *new)))
            self.settings = dataclasses.replace(self.settings, config=config)

    def apply(
        self, operations: Iterable[Operation], on_refusal: Callable[[Refusal], None] | None = None
    ) -> list[Change]:
        """Resolves and commits one batch.

        An invalid or contradictory operation raises its `InputError`, and the batch leaves no trace. With
        `on_refusal`, such operations are handed to it instead, and the others are applied.
        """
        with self.prepare(operations) as pending:
            for refusal in pending.refusals:
                if on_refusal is None:
                    raise refusal.error
                on_refusal(refusal)
            pending.commit()
        return pending.changes

    @collector_paused()  # until it has returned, when most of what it made is gone
    def prepare(self, operations: Iterable[Operation], deadline: float | None = None) -> Pending:
        """Resolves one batch in memory. With a `deadline` (`time.monotonic`), solvers stop early."""
        with self._batch(deadline) as batch:
            if not self.store.is_warm and self._arrivals * _WARM_FROM >= batch.counters.mentions:
                self.warm_up()
            if self.rescoring:
                raise StateError(f"a rescore of {self.store.path} was cut short. Run stream-er rescore again.")
            intake = Intake(batch.tx, batch.stats.operations)
            with batch.stats.timing("ingest"):
                refusals = intake.read(operations)
                settings, again = self._align(batch, intake)
            settings.write(batch.tx)
            with batch.stats.timing("match"):
                update_graph(batch, intake, settings.matcher, settings.config.matching.duplicate_free, again)
                self._switch.unindex(batch.tx, batch.departures)
            with batch.stats.timing("solve"):
                settings.strategy.repartition(batch)
            with batch.stats.timing("assign"):
                changes = assign_ids(batch, settings.strategy, settings.golden)
            self._arrivals += len(batch.arrivals)
            self._pending = Pending(self.store, batch, changes, refusals, partial(self._adopt, settings))
        return self._pending

    def load(self, operations: Iterable[Operation], on_refusal: Callable[[Refusal], None] | None = None) -> None:
        """Takes any number of operations: in bulk where `why_no_load` allows, and else as batches. Then `improvements`.

        Refusals are as in `apply`, by their place among all. The changes can be read from `view().changes`.
        """
        load_all(self, operations, on_refusal)

    def why_no_load(self) -> str | None:
        """What keeps the state from being filled in bulk, if anything."""
        is_unused = is_empty(self.store.tx) and not (self.rescoring or self.switching)
        return why_no_load(self.settings) if is_unused else "the state is not empty"

    def first_load(self) -> FirstLoad:
        with self._batch():
            if reason := self.why_no_load():
                raise StateError(f"{self.store.path} cannot be loaded in bulk, as {reason}.")
            return FirstLoad(self.store, self.settings, self.newcomers, self._shard)

    def warm_up(self) -> None:
        """Fills the caches now, and not once the stream has shown that it goes on. Between batches."""
        with self._batch():
            self.store.warm_up(_READ_BY_A_BATCH)

    def improvements(self, limit: int | None = 1) -> list[Improve]:
        """Operations that give unproven neighbourhoods their second attempt. Apply them when the stream is idle."""
        tx = self.store.tx
        entities = tx[ENTITIES].require([number for number, _ in islice(tx[TO_RETRY].scan(), limit)])
        return [Improve(tx[MENTIONS][entity.members[0]].id, self.config.solver.idle_work) for entity in entities]

    def rescore(
        self, config: Config, model: Model | None = None, progress: StageProgress = silently
    ) -> Iterator[Pending]:
        """Moves the state to new settings, in batches of bounded size. Commit each before taking the next."""
        matching = with_found_sources(config.matching, self.config.matching, rescoring=True)
        settings = Settings.of(replace(config, matching=matching), model)
        for step in rescore_steps(self.store, settings, self.settings.golden, progress):
            with self._batch() as batch:
                self._pending = Pending(self.store, batch, step(batch), on_commit=partial(self._adopt, settings))
            with self._pending:
                yield self._pending

    def begin_switch(self, plan: Plan) -> Pending:
        """Starts to move the state to a plan's settings. Commit it, and then `switch_slice` while `switching`."""
        with self._batch() as batch:
            self.settings.write(batch.tx)
            return self._pending_switch(batch, [], self._switch.begin(batch, self.settings, plan))

    def switch_slice(self, size: int) -> Pending:
        """Rescores or solves about so many mentions."""
        with self._batch() as batch:
            return self._pending_switch(batch, *self._switch.advance(batch, self.settings, size))

    def follow_switch(self, size: int) -> bool:
        """Of a standby: indexes some of what the writer has rescored, to be ready sooner. Says if there was any."""
        with self._batch() as batch:
            if not self.switching:
                return False
            had_any = self._switch.catch_up(batch.tx, size)
            self.store.commit()
            return had_any

    def restore(
        self, rows: Iterable[RawRow], positions: Mapping[str, Any] | None = None, *, more: bool = False
    ) -> None:
        """Commits rows of a changelog, in any chunks, and rebuilds the indexes from them.

        With `more`, the matcher's index is left for a later call to build in bulk. Search nothing until then.
        """
        rows = list(rows)
        # A reader must not meet the index of one model with the settings of another.
        guard = self._changing if any(key == SETTINGS.prefix + b"model" for key, _ in rows) else nullcontext()
        with guard, self._batch() as batch:
            if not batch.counters.last_mention:
                self.warm_up()  # costs nothing yet, and saves looking up each row that comes
            self.settings = restore_rows(self.store, self._switch, batch, self.settings, rows, positions or {}, more)

    def position(self, name: str) -> Any:
        """What was last committed under this name, or None."""
        return self.store.tx[POSITIONS].get(name)

    def view(self) -> View:
        """The committed state as it is now, readable until the resolver is closed."""
        with self._changing:
            return View(self._readable.snapshot(), self.settings, self._shard)

    def entity_of(self, mention: MentionId) -> Entity:
        return self.view().entity_of(mention)

    def entity(self, entity: EntityId) -> Entity:
        return self.view().entity(entity)

    def entities(self) -> Iterator[Entity]:
        return self.view().entities()

    def explain(self, left: MentionId, right: MentionId) -> "PairExplanation":
        """Why two mentions are one entity, or why they are not."""
        from stream_er.explaining.pair import explain_pair

        return explain_pair(self.view(), left, right)

    def explain_entity(self, subject: MentionId | EntityId) -> EntityExplanation:
        """How an entity came to be, and each member's margin."""
        return explain_entity(self.view(), subject)

    def search(self, record: Fields | Mention, limit: int = 10, context: Sequence[Mention] = ()) -> "list[Found]":
        """The entities that match a record best. Nothing is stored. `context` are the records of its group."""
        from stream_er.explaining.search import search

        return search(self.view(), record if isinstance(record, Mention) else Mention("?", record), limit, context)

    def close(self) -> None:
        self.store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def _align(self, batch: Batch, intake: Intake) -> tuple[Settings, list[MentionId]]:
        """The settings with the mapping of any new source, and the stored mentions that it reads differently."""
        settings, arrivals = self.settings, [m for m in intake.mentions.values() if m and m.fields]
        if not (arrivals and settings.can_align):
            return settings, []

        def current(mention: MentionId) -> Mention | None:
            return intake.mentions[mention] if mention in intake.mentions else intake.stored(mention)

        config, again = self.newcomers.see(batch.tx, settings.config, settings.fields_of, arrivals, current)
        return (settings if config is settings.config else dataclasses.replace(settings, config=config)), again

    def _has_moved_on(self, given: Settings, has_model: bool) -> bool:
        """Whether the state has switched away from these settings, or is on its way to them."""
        tx = self.store.tx
        coming = [
            Settings.from_bytes(row).fingerprint(has_model) for row in filter(None, [tx[OTHER_SETTINGS].get("next")])
        ]
        return given.fingerprint(has_model) in (*read_history(tx).superseded, *coming)

    def _pending_switch(self, batch: Batch, changes: list[Change], settings: Settings) -> Pending:
        def adopt() -> None:
            self.settings = settings
            self._switch.tidy()

        guard = None if settings is self.settings else self._changing
        self._pending = Pending(self.store, batch, changes, on_commit=adopt, guard=guard)
        return self._pending

    def _adopt(self, settings: Settings) -> None:
        if settings is not self.settings:
            for source in settings.config.matching.sources:
                if source.has_rules and source not in self.config.matching.sources:
                    lines = "; ".join(" ".join(line.split()) for line in mapping_lines(source))
                    _log.info("The source %r is read as: %s", source.name, lines)
            self.settings = settings

    @contextmanager
    def _batch(self, deadline: float | None = None) -> Iterator[Batch]:
        if self._pending and self._pending.is_open:
            raise StateError("the last batch is still pending. Commit or discard it first.")
        with collector_paused():
            try:
                yield Batch(self.store.tx, self.counters, deadline)
            except BaseException:
                self.store.tx.drop_writes()
                raise


def _stored_config(path: Path) -> Config:
    """The memory budget must be known before RocksDB is opened for good."""
    if not holds_state(path):
        return Config()
    store = Store(path, read_only=True)
    try:
        settings = Settings.read(store.tx)
    finally:
        store.close()
    return settings.config if settings else Config()
