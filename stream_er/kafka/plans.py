"""The board of a Kafka app: a compacted topic that every worker reads. It is made when the first plan is posted."""

import logging
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from threading import Condition, Event, Thread
from typing import cast, get_args

import msgspec
from msgspec.structs import replace

from stream_er.config import Config
from stream_er.kafka.client.cluster import Cluster
from stream_er.kafka.client.connection import Connection
from stream_er.kafka.client.libraries import open_reader, open_writer
from stream_er.kafka.client.transport import PATIENCE_SECONDS, Message
from stream_er.kafka.errors import BrokerError
from stream_er.kafka.topics import ensure_topic, topic_name
from stream_er.live import backend
from stream_er.store.board import Slot
from stream_er.store.tables.models import Plan

_LOOK_SECONDS = 1.0
_log = logging.getLogger(__name__)


class KafkaBoard:
    def __init__(self) -> None:
        self._cluster: Cluster | None = None
        self._plans: dict[Slot, Plan] = {}
        self._changed = Condition()
        self._is_current = False

    def latest(self, slot: Slot) -> Plan | None:
        return self._plans.get(slot)

    def post(self, slot: Slot, plan: Plan) -> None:
        if (cluster := self._cluster) is None:
            raise backend.UnavailableError("this worker is not connected to the brokers. Try again shortly.")
        value, before = zlib.compress(msgspec.msgpack.encode(plan)), self.latest(slot)
        try:
            topic = ensure_topic(cluster, "models")
            if len(value) > topic.limit:
                raise BrokerError(f"the model has {len(value):,} bytes. Raise max.message.bytes of {topic.name}.")
            with closing(open_writer(cluster.connection, topic.limit)) as writer:
                writer.send(topic.name, 0, [(slot.encode(), value)])
                writer.flush()
        except BrokerError as error:
            raise backend.UnavailableError(f"the model may not have reached Kafka: {error}") from error
        with self._changed:
            if not self._changed.wait_for(lambda: self.latest(slot) != before, PATIENCE_SECONDS):
                raise backend.UnavailableError(f"the model is in {topic.name}, but cannot be read back yet.")

    def await_current(self) -> None:
        """Until all that had been posted has been read."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._is_current, PATIENCE_SECONDS):
                raise BrokerError("the app's models topic cannot be read.")

    @contextmanager
    def following(self, cluster: Cluster) -> Iterator[None]:
        self._cluster, stopping = cluster, Event()
        thread = Thread(target=self._follow, args=(cluster, stopping), name="stream-er-plans", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._cluster = None
            stopping.set()
            thread.join(2 * _LOOK_SECONDS)

    def _follow(self, cluster: Cluster, stopping: Event) -> None:
        name = topic_name(cluster.config, "models")
        while not stopping.is_set():
            try:
                if topic := cluster.topics([name]).get(name):
                    self._read(cluster, name, topic.id, stopping)
                else:
                    self._show({})
            except BrokerError as error:
                _log.debug("%s cannot be read: %s", name, error)
            stopping.wait(_LOOK_SECONDS)

    def _read(self, cluster: Cluster, name: str, topic_id: str, stopping: Event) -> None:
        """Until the topic is another. Nothing is shown before its end is reached, as an earlier plan is out of date."""
        partition, plans, looked = (name, 0), dict[Slot, Plan](), time.monotonic()
        end = cluster.ends([partition])[partition]
        with closing(open_reader(cluster.connection, {partition: 0})) as reader:
            while not stopping.is_set():
                plans.update(filter(None, (_decoded(message, topic_id) for message in reader.poll(10, 0.5))))
                if reader.positions()[partition] >= end:
                    self._show(plans)
                if time.monotonic() > looked + 10 * _LOOK_SECONDS:
                    looked, topic = time.monotonic(), cluster.topics([name]).get(name)
                    if not topic or topic.id != topic_id:
                        return

    def _show(self, plans: dict[Slot, Plan]) -> None:
        with self._changed:
            self._plans, self._is_current = dict(plans), True
            self._changed.notify_all()


@contextmanager
def opened_board(config: Config, brokers: str) -> Iterator[KafkaBoard]:
    """For a command that ends."""
    board = KafkaBoard()
    with Cluster(Connection(brokers, config.kafka)) as cluster:
        if not cluster.topics([topic_name(config.kafka, "changelog")]):
            raise BrokerError(f'{brokers} has no app "{config.kafka.app}": no worker has run there. Check --app.')
        with board.following(cluster):
            board.await_current()
            yield board


def _decoded(message: Message, topic_id: str) -> tuple[Slot, Plan] | None:
    slot = (message.key or b"").decode(errors="replace")
    try:
        plan = msgspec.msgpack.decode(zlib.decompress(message.value or b""), type=Plan)
    except (msgspec.DecodeError, zlib.error):
        plan = None
    if plan is None or slot not in get_args(Slot):
        _log.warning("offset %d of %s is no plan of stream-er's, and is passed over", message.offset, message.topic)
        return None
    return cast(Slot, slot), replace(plan, board=topic_id, number=message.offset + 1)
