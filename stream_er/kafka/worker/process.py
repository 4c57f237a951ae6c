"""The worker: a member of the app's group, with a thread for each shard. It is the HTTP server's `Backend`."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from threading import Event, Lock, Thread

from stream_er.config import Config
from stream_er.errors import CorruptStateError
from stream_er.kafka.changelog.replica import Replica
from stream_er.kafka.client.cluster import Cluster, prepared_cluster
from stream_er.kafka.client.connection import Connection
from stream_er.kafka.client.libraries import library
from stream_er.kafka.errors import BrokerError, UnavailableError
from stream_er.kafka.folders import claimed, shard_folder
from stream_er.kafka.input.sender import Sender
from stream_er.kafka.plans import KafkaBoard
from stream_er.kafka.topic_risks import unsafe_topics
from stream_er.kafka.topics import ensure_topic
from stream_er.kafka.worker.membership import Membership
from stream_er.kafka.worker.shard import Setting, Shard
from stream_er.kafka.worker.takeover import ensure_outputs
from stream_er.live import backend
from stream_er.live.learner import Learner, Policy
from stream_er.model import Operation
from stream_er.monitoring.metrics import Metrics
from stream_er.store.database import holds_state

_GRACE_SECONDS = 20
"""How long a batch may take to finish once the worker is told to stop."""
_log = logging.getLogger(__name__)


class Worker:
    """Unless `configured`, only `config.kafka` and the memory budget count, and the rest comes from the state."""

    def __init__(
        self,
        config: Config,
        brokers: str,
        state: Path,
        metrics: Metrics,
        *,
        configured: bool = True,
        accept_loss: bool = False,
        policy: Policy | None = None,
        with_flags: Callable[[Config], Config] = lambda config: config,
    ) -> None:
        self.config, self.board = config, KafkaBoard()
        self._policy, self._with_flags = policy or Policy(), with_flags
        self.shards = backend.OpenShards()
        self.stopping = Event()
        """Set it, and the worker finishes its batches and leaves the group."""
        self._connection = Connection(brokers, config.kafka)
        self._state, self._metrics = state, metrics
        self._configured, self._accept_loss = configured, accept_loss
        self._shards: list[Shard] = []
        self._failures: list[BaseException] = []
        self._membership: Membership | None = None
        self._cluster: Cluster | None = None
        self._sender: Sender | None = None
        self._sending = Lock()

    def run(self, url: str | None, patience: float, on_restore: Callable[[int, int, int], None]) -> None:
        """`patience` is how long the brokers may take to answer at the start. Later outages are waited out."""
        kafka = self.config.kafka
        with ExitStack() as stack:
            stack.enter_context(claimed(self._state, kafka))
            replicas = [stack.enter_context(closing(self._replica(number))) for number in range(kafka.shards)]
            _log.info("app %s on %s, with %s", kafka.app, self._connection.brokers, library(self._connection))

            def join(cluster: Cluster) -> Membership:
                ensure_topic(cluster, "mentions")
                for risk, topics in unsafe_topics(cluster, ensure_outputs(cluster)).items():
                    self._metrics.unsafe_topics(risk, len(topics))
                return Membership(cluster, self._state, url)

            if not (joined := prepared_cluster(self._connection, patience, self.stopping, join)):
                return
            cluster, membership = joined
            self._cluster, self._membership = stack.enter_context(cluster), membership
            stack.callback(self._close_sender)
            setting = Setting(
                cluster, membership, self.board, self._metrics, self._config_for, self._accept_loss, self.stopping,
                on_restore,
            )  # fmt: skip
            self._shards = [Shard(replica, setting) for replica in replicas]
            stack.enter_context(self.board.following(cluster))
            learner = Learner(self, self._metrics, self._policy, replicas[0].folder, self._leads)
            stack.enter_context(learner.running())
            if not self._attend(membership):
                stack.pop_all()  # a thread is stuck on the brokers with its state open; the process's end closes it
        if self._failures:
            raise self._failures[0]

    def health(self) -> backend.Health:
        if self._failures or self.stopping.is_set():
            return backend.Health(not self._failures, False, "stopping")
        active = [shard for shard in self._shards if shard.duty]
        if not active:
            return backend.Health(True, False, "starting")
        troubles = {shard: shard.trouble or shard.progress.trouble() for shard in active}
        ready = all(shard.role == shard.duty and not troubles[shard] for shard in active)
        return backend.Health(True, ready, "; ".join(f"shard {s.number}: {troubles[s] or s.role}" for s in active))

    def owners(self) -> Mapping[int, str]:
        return self._membership.other_owners if self._membership else {}

    def submit(self, operations: Sequence[Operation]) -> None:
        if self._cluster is None or self.stopping.is_set():
            raise backend.UnavailableError("this worker is not connected to the brokers. Try again shortly.")
        with self._sending:
            try:
                self._sender = self._sender or Sender(self._cluster)
                self._sender.send_all(operations)
            except BrokerError as error:
                self._close_sender()
                raise backend.UnavailableError(f"the operations may not have reached Kafka: {error}") from error

    def _config_for(self, stored: Config) -> Config:
        return self._with_flags(self.config if self._configured else stored)

    def _leads(self) -> bool:
        """One model serves all shards, so only one worker trains."""
        return self._shards[0].role == self._shards[0].duty == "owner"

    def _replica(self, number: int) -> Replica:
        folder = shard_folder(self._state, self.config.kafka, number)
        replica = Replica(folder, number, self.config.kafka, self.config.memory_mb, self.shards)
        if holds_state(folder):
            # A state that is in use, or is another app's, is refused before the group is disturbed.
            with suppress(CorruptStateError):
                _ = replica.resolver
        return replica

    def _attend(self, membership: Membership) -> bool:
        """Keeps the worker in its group until it stops. Returns whether every shard's thread has ended."""
        threads = [Thread(target=self._run_shard, args=(shard,), daemon=True) for shard in self._shards]
        for thread in threads:
            thread.start()
        try:
            while not self.stopping.is_set():
                try:
                    membership.poll(0.2)
                except UnavailableError as error:
                    _log.debug("%s", error)
                    self.stopping.wait(0.2)
        finally:
            self.stopping.set()
            deadline = time.monotonic() + _GRACE_SECONDS
            for thread in threads:
                thread.join(max(0, deadline - time.monotonic()))
            membership.leave()
            _log.info("stopped")
        return not any(thread.is_alive() for thread in threads)

    def _run_shard(self, shard: Shard) -> None:
        try:
            shard.run()
        except BaseException as error:
            self._failures.append(error)
            self.stopping.set()

    def _close_sender(self) -> None:
        sender, self._sender = self._sender, None
        if sender:
            sender.close()
