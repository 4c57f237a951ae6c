"""What the owner of a shard does, batch after batch: poll, resolve, publish, commit."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing

from stream_er.engine.pending import Pending
from stream_er.errors import StateError
from stream_er.kafka.changelog.publisher import Publisher
from stream_er.kafka.changelog.row_messages import BROKERS
from stream_er.kafka.changelog.seed import publish_snapshot
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.input.decoder import ENVIRONMENT_ERRORS, Decoders
from stream_er.kafka.topics import ensure_inputs, topic_name
from stream_er.kafka.worker.batches import resolve_arrivals
from stream_er.kafka.worker.bundles import RoutedInputs
from stream_er.kafka.worker.first_refusals import FirstRefusals
from stream_er.kafka.worker.input_topics import Arrivals, Inputs
from stream_er.kafka.worker.origins import Origins, warn_of_collisions
from stream_er.lifecycle.switch import note_origin
from stream_er.live.pacer import Pacer
from stream_er.monitoring.metrics import Metrics
from stream_er.monitoring.stalls import Progress
from stream_er.store.board import Board
from stream_er.store.database import holds_state
from stream_er.store.tables.meta import POSITIONS

INSPECTION_SECONDS = 2
_POLL_SECONDS = 0.25
_IDLE_SECONDS = 1
_log = logging.getLogger(__name__)


class Owner:
    def __init__(
        self,
        cluster: Cluster,
        publisher: Publisher,
        board: Board,
        metrics: Metrics,
        progress: Progress,
        accept_loss: bool,
    ) -> None:
        self._publisher, self._replica, self._metrics = publisher, publisher.replica, metrics
        self._inputs = _open_inputs(cluster, publisher, accept_loss)
        self._progress = progress
        self._origins = Origins(self._replica.resolver.config.input)
        self._brokers, self._may_improve = cluster.connection.brokers, True
        self._board, self._first_refusals = board, FirstRefusals()

    def run(self, keep_going: Callable[[], bool], on_ready: Callable[[], None]) -> None:
        with closing(self._inputs):
            self._begin()
            self._progress.start()
            on_ready()
            inspected = busy = time.monotonic()
            resolver, improving = self._replica.resolver, False
            pacer, reading = Pacer(resolver, self._board, self._metrics, self._publish_own), resolver.config.input
            # A switch may bring other sources, which are opened as at the start.
            while keep_going() and resolver.config.input == reading:
                arrivals = self._inputs.poll(0 if improving else _POLL_SECONDS)
                if arrivals:
                    self._publish(arrivals)
                    self._progress.advance()
                    busy = time.monotonic()
                elif arrivals.awaits_registry:
                    self._progress.wait_for("the schema registry")
                is_idle = time.monotonic() - busy > _IDLE_SECONDS
                improving = pacer.step(len(arrivals)) or (is_idle and self._improve())
                if time.monotonic() - inspected > INSPECTION_SECONDS:
                    self._inspect(idle=not arrivals)
                    inspected = time.monotonic()

    def _begin(self) -> None:
        """Commits the settings and the topics' ids before any change."""
        before, topics = self._replica.checkpoint, self._publisher.topics
        if any(before.topics.get(t.name, t.id) != t.id for t in (topics["entities"], topics["assignments"])):
            publish_snapshot(self._publisher, before, lambda done, total: None)
        self._publish(Arrivals())

    def _publish(self, arrivals: Arrivals) -> None:
        replica, metrics = self._replica, self._metrics
        pending, extras = resolve_arrivals(replica.resolver, arrivals)
        with pending:
            if not arrivals:
                note_origin(pending.tx, replica.resolver.settings)
                pending.tx[POSITIONS].put(BROKERS, self._brokers)
            collisions = self._origins.note(pending, arrivals, extras.letters)
            self._publisher.publish(pending, self._inputs.checkpoint(replica.checkpoint), extras)

        now = time.time()
        if arrivals:
            metrics.batch(pending.stats, pending.changes)
            metrics.freshness([now - origin.timestamp / 1000 for origin in arrivals.origins if origin.timestamp > 0])
        metrics.state(replica.shard, replica.resolver.counters, replica.resolver.store.size_bytes())
        metrics.lag(replica.shard, self._inputs.lag())
        metrics.collisions(len(collisions))
        warn_of_collisions(collisions)
        self._first_refusals.see(len(arrivals), extras.letters)
        for letter in extras.letters:
            metrics.dead_letter(letter.cause)
        if extras.letters:
            causes = ", ".join(f"{n} {cause}" for cause, n in Counter(x.cause for x in extras.letters).items())
            contents = {"contents": extras.letters[0].error}
            _log.warning(
                "shard %d: dead letters (%s); see stream-er dead-letters", replica.shard, causes, extra=contents
            )

    def _improve(self) -> bool:
        """Gives one unproven neighbourhood its second attempt, if there is one."""
        resolver = self._replica.resolver
        if not self._may_improve or not (improvements := resolver.improvements()):
            return False
        try:
            pending = resolver.prepare(improvements)
        except ENVIRONMENT_ERRORS:
            raise
        except Exception:
            _log.exception("shard %d: a second attempt failed, so no more are made", self._replica.shard)
            self._may_improve = False
            return False
        with pending:
            self._publish_own(pending)
        return True

    def _publish_own(self, pending: Pending) -> None:
        """A batch that no input has caused."""
        replica = self._replica
        self._publisher.publish(pending)
        self._metrics.batch(pending.stats, pending.changes)
        self._metrics.state(replica.shard, replica.resolver.counters, replica.resolver.store.size_bytes())

    def _inspect(self, idle: bool) -> None:
        replica = self._replica
        if not holds_state(replica.folder):
            raise StateError(f"the state in {replica.folder} has been deleted")
        self._inputs.inspect()
        self._metrics.lag(replica.shard, self._inputs.lag())
        receipts = self._publisher.receipts
        receipts.inspect()
        # Offsets also move past transaction markers, and past bundles that hold nothing for this shard.
        moved = self._inputs.checkpoint(replica.checkpoint) != replica.checkpoint
        if idle and (moved or receipts.confirmed != replica.checkpoint.confirmed):
            self._publish(Arrivals())
        if moved or not self._inputs.lag():
            self._progress.advance()


def _open_inputs(cluster: Cluster, publisher: Publisher, accept_loss: bool) -> Inputs:
    replica = publisher.replica
    decoders = Decoders(replica.resolver.config.input, topic_name(cluster.config, "mentions"))
    outputs = [topic.name for role, topic in publisher.topics.items() if role not in ("routed", "changelog")]
    ensure_inputs(cluster, decoders.topics)
    if cluster.config.shards > 1:
        return RoutedInputs(cluster, decoders, replica, outputs, accept_loss)
    return Inputs(cluster, decoders, replica.checkpoint, decoders.topics, outputs, None, accept_loss)
