"""The router: a Faust app that forwards each operation to its shard. Any number of processes share the input."""

import asyncio
import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from threading import Event
from typing import Any

from stream_er.config import Config
from stream_er.errors import ConfigError, StreamErError
from stream_er.kafka.client.cluster import Cluster, prepared_cluster
from stream_er.kafka.client.connection import Connection
from stream_er.kafka.client.refusals import broker_error
from stream_er.kafka.client.transport import Message
from stream_er.kafka.errors import UnavailableError
from stream_er.kafka.folders import claimed
from stream_er.kafka.router.faust_hooks import OnePartitionTable, RouterApp
from stream_er.kafka.router.faust_settings import unused_keys
from stream_er.kafka.router.forwarder import Forwarder, router_group
from stream_er.kafka.router.shard_choice import NOWHERE, Place
from stream_er.kafka.topic_risks import unsafe_topics
from stream_er.kafka.topics import ensure_topic, topic_name
from stream_er.kafka.worker.membership import evict_predecessor, place_name
from stream_er.live.backend import Health
from stream_er.model import MentionId
from stream_er.monitoring.router_metrics import RouterMetrics

_BATCH = 1000
_LINGER_SECONDS = 0.02
_INSPECTION_SECONDS = 2
_GRACE_SECONDS = 10
_log = logging.getLogger(__name__)


class InterruptedRouterError(UnavailableError):
    """The router has lost its place, and Faust cannot be started twice. A new process goes on from the last commit."""


class Router:
    def __init__(
        self, config: Config, brokers: str, state: Path, metrics: RouterMetrics, stopping: Event, accept_loss: bool
    ) -> None:
        if config.kafka.shards == 1:
            raise ConfigError(
                "with one shard the worker reads the input itself. A router needs kafka.shards and shard_by."
            )
        self._stopping = stopping
        self._config, self._state, self._metrics, self._accept_loss = config, state, metrics, accept_loss
        self._connection = Connection(brokers, config.kafka)
        self._status = "starting"

    def health(self) -> Health:
        status = "stopping" if self._stopping.is_set() else self._metrics.progress.trouble() or self._status
        return Health(True, status == "routing", status)

    def run(self, patience: float) -> None:
        """Runs until `stopping` is set."""
        if unused := unused_keys(self._connection):
            _log.warning("Faust, which reads the input, does not use these of [kafka.client]: %s", ", ".join(unused))
        with claimed(self._state):
            if prepared := prepared_cluster(self._connection, patience, self._stopping, self._prepare):
                # `asyncio.run` would wait for Faust's tasks, some of which ignore being cancelled.
                asyncio.new_event_loop().run_until_complete(self._route(*prepared))

    def _prepare(self, cluster: Cluster) -> Forwarder:
        unsafe_topics(cluster, {"places": ensure_topic(cluster, "places")})
        evict_predecessor(cluster, router_group(cluster.config), place_name(self._state))
        return Forwarder(cluster, self._config, self._state, self._accept_loss, self._metrics)

    async def _route(self, cluster: Cluster, forwarder: Forwarder) -> None:
        failure: asyncio.Future[None] = asyncio.Future()
        app = _create_app(cluster, forwarder, self._state, failure)
        await app.check_settings()
        starting = asyncio.ensure_future(app.start())
        inspection = asyncio.ensure_future(_inspect(forwarder))
        while not self._stopping.is_set():
            await asyncio.sleep(0.1)
            try:
                for ended in (future for future in (failure, inspection) if future.done()):
                    ended.result()
            except UnavailableError as error:
                raise InterruptedRouterError(str(error).partition("\n")[0].rstrip(".")) from error
            crash = (starting.exception() if starting.done() else None) or app.trouble()
            if crash or app.crashed or app.should_stop:
                raise _stopped(crash)
            if self._status == "starting" and app.tables.recovery.completed.is_set():
                self._status = "routing"
                _log.info("routing %s to %d shards", ", ".join(forwarder.topics), cluster.config.shards)
        inspection.cancel()
        await asyncio.wait([asyncio.ensure_future(app.stop())], timeout=_GRACE_SECONDS)
        with suppress(UnavailableError):
            evict_predecessor(cluster, forwarder.group, place_name(self._state))
        _log.info("stopped")


def _stopped(reason: BaseException | None) -> StreamErError:
    """Starting again mends neither a setting nor a permission."""
    error = reason if isinstance(reason, ConfigError) else broker_error("route", repr(reason))
    return InterruptedRouterError(f"Faust has stopped ({reason!r})") if isinstance(error, UnavailableError) else error


async def _inspect(forwarder: Forwarder) -> None:
    while True:
        await asyncio.sleep(_INSPECTION_SECONDS)
        await asyncio.to_thread(forwarder.inspect)


def _create_app(cluster: Cluster, forwarder: Forwarder, state: Path, failure: asyncio.Future[None]) -> Any:
    config, connection = cluster.config, cluster.connection
    app = RouterApp(
        forwarder.group,
        connection,
        broker_client_id=place_name(state),
        broker_session_timeout=config.session_seconds,
        broker_request_timeout=max(90, config.session_seconds),
        broker_commit_interval=0.5,
        broker_max_poll_records=_BATCH,
        datadir=state,
        stream_recovery_delay=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
    )
    table: Any = app.tables.add(OnePartitionTable(app, topic_name(config, "places")))

    def stored_place(mention: MentionId) -> Place:
        shard, version = table.get(mention) or NOWHERE
        return shard, version

    async def route_operations(stream: Any) -> None:
        async for events in stream.noack_take(_BATCH, within=_LINGER_SECONDS):
            try:
                ends = {}
                for messages in _runs(events):
                    ends[messages[0].topic, messages[0].partition] = messages[-1].offset + 1
                    rounds = forwarder.forward(messages, stored_place)
                    while (places := await asyncio.to_thread(next, rounds, None)) is not None:
                        _write_places(table, places)
                await app.producer.flush()
                app.done.update(ends)
            except Exception as error:
                failure.set_exception(error)
                await asyncio.Future()  # Faust would restart the agent behind this batch
            for event in events:
                await stream.ack(event)

    inputs = app.topic(*forwarder.topics, key_serializer="raw", value_serializer="raw", allow_empty=True)
    app.agent(inputs)(route_operations)
    return app


def _runs(events: Sequence[Any]) -> Iterator[list[Message]]:
    """Runs of rising offsets of one partition. After a rebalance, a batch may go back to the last commit."""
    runs: dict[Any, list[Message]] = {}
    for event in events:
        m = event.message
        if m.tp in runs and runs[m.tp][-1].offset >= m.offset:
            yield runs.pop(m.tp)
        message = Message(m.topic, m.partition, m.offset, m.key, m.value, m.headers, int(m.timestamp * 1000))
        runs.setdefault(m.tp, []).append(message)
    yield from runs.values()


def _write_places(table: Any, places: dict[MentionId, Place]) -> None:
    for mention, place in places.items():
        if place != NOWHERE:
            table[mention] = place
        elif mention in table:
            del table[mention]
