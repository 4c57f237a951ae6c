"""The single writer of `stream-er serve`: it applies whatever has arrived as one batch, and improves when idle."""

import logging
import queue
import threading
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from typing import NamedTuple

from msgspec.structs import replace

from stream_er.config.kafka import KafkaConfig
from stream_er.engine.ingest import Refusal
from stream_er.engine.pending import Pending
from stream_er.errors import StateError
from stream_er.lifecycle.switch import note_origin
from stream_er.live.backend import Applied, Health, OpenShards, UnavailableError
from stream_er.live.pacer import Pacer
from stream_er.model import Operation
from stream_er.monitoring.metrics import Metrics
from stream_er.resolver import Resolver
from stream_er.store.board import LocalBoard

_BATCH_SIZE = 2_000
_IDLE_SECONDS = 0.25
_STOPPING = "the server is stopping, and has not applied this. Send it again."

log = logging.getLogger(__name__)


class _Request(NamedTuple):
    operations: Sequence[Operation]
    arrived: float
    outcome: Future[Applied]


class Writer:
    """The backend of a state that has no Kafka app. `run` owns the resolver; other threads `submit`."""

    def __init__(self, resolver: Resolver, metrics: Metrics) -> None:
        self.config = replace(resolver.config, kafka=KafkaConfig())
        self.shards, self.board = OpenShards(), LocalBoard()
        self._resolver = resolver
        self._metrics = metrics
        self._requests: queue.SimpleQueue[_Request] = queue.SimpleQueue()
        self._may_improve = True
        self._door = threading.Lock()
        self._stopping = False

    def health(self) -> Health:
        ready = 0 in self.shards and not self._stopping
        return Health(True, ready, "serving" if ready else "stopping" if self._stopping else "starting")

    def owners(self) -> Mapping[int, str]:
        return {}

    def submit(self, operations: Sequence[Operation]) -> Applied:
        request = _Request(operations, time.monotonic(), Future())
        with self._door:
            if self._stopping:
                raise UnavailableError(_STOPPING)
            self._requests.put(request)
        return request.outcome.result()

    def stop(self) -> None:
        """Lets the batch under way finish. Safe in a signal handler."""
        self._stopping = True

    def run(self) -> None:
        try:
            self._open()
            pacer, patience = Pacer(self._resolver, self.board, self._metrics, self._commit), _IDLE_SECONDS
            while not self._stopping:
                if requests := self._take(patience):
                    self._answer(requests)
                is_switching = pacer.step(sum(len(request.operations) for request in requests))
                patience = 0 if is_switching or (not requests and self._improve()) else _IDLE_SECONDS
        finally:
            with self._door:
                self._stopping = True
            while not self._requests.empty():
                self._requests.get().outcome.set_exception(UnavailableError(_STOPPING))
            self.shards.withdraw(0)

    def _open(self) -> None:
        if self._resolver.rescoring:
            log.info("Finishing the rescore that was cut short.")
            for pending in self._resolver.rescore(self._resolver.config, self._resolver.settings.model):
                self._commit(pending)
        # An empty batch loads the model and the solvers, and fails on a state that can take no batch.
        with self._resolver.prepare([]) as pending:
            note_origin(pending.tx, self._resolver.settings)
            if not self._resolver.counters.last_mention:
                pending.commit()
        self.shards.add(0, self._resolver)
        self._metrics.role(0, "owner")
        self._metrics.state(0, self._resolver.counters, self._resolver.store.size_bytes())

    def _take(self, patience: float) -> list[_Request]:
        try:
            requests = [self._requests.get(timeout=patience)]
        except queue.Empty:
            return []
        while not self._requests.empty() and sum(len(request.operations) for request in requests) < _BATCH_SIZE:
            requests.append(self._requests.get())
        return requests

    def _answer(self, requests: list[_Request]) -> None:
        try:
            pending = self._apply([operation for request in requests for operation in request.operations])
        except Exception as error:
            # The batch has left no trace, so the state can go on unless it is the state that failed.
            for request in requests:
                request.outcome.set_exception(error)
            if isinstance(error, StateError):
                raise
            return
        now, first = time.monotonic(), 0
        for operations, arrived, outcome in requests:
            end = first + len(operations)
            own = [Refusal(position - first, error) for position, error in pending.refusals if first <= position < end]
            self._metrics.freshness([now - arrived] * len(operations))
            outcome.set_result(Applied(pending.changes, own))
            first = end

    def _improve(self) -> bool:
        """Gives one unproven neighbourhood its second attempt, if there is one."""
        if not self._may_improve or not (improvements := self._resolver.improvements()):
            return False
        try:
            self._apply(improvements)
        except StateError:
            raise
        except Exception:
            log.exception("A second attempt failed, so no more are made.")
            self._may_improve = False
        return self._may_improve

    def _commit(self, pending: Pending) -> None:
        pending.commit()
        self._metrics.batch(pending.stats, pending.changes)
        self._metrics.state(0, self._resolver.counters, self._resolver.store.size_bytes())

    def _apply(self, operations: Sequence[Operation]) -> Pending:
        with self._resolver.prepare(operations) as pending:
            self._commit(pending)
        log.debug("Committed %d operations with %d changes.", len(operations), len(pending.changes))
        return pending
