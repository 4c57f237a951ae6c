"""A router on its own: its settings, its probes, and a message that Faust loses."""

import asyncio
import re
import time
from contextlib import closing
from threading import Event

import pytest
from kafka import KafkaProducer
from kafka.record import MemoryRecords

from stream_er.config import Config
from stream_er.config.kafka import KafkaConfig
from stream_er.errors import ConfigError
from stream_er.kafka.client.connection import Connection
from stream_er.kafka.router.faust_app import Router
from stream_er.kafka.router.faust_hooks import RouterApp
from stream_er.monitoring.router_metrics import RouterMetrics
from stream_er.web.server import running_probes
from tests.kafka.app import App, eventually
from tests.kafka.broker import ROOT, free_ports
from tests.kafka.probes import figures, get
from tests.kafka.stream import mention

pytestmark = [pytest.mark.kafka]

SHARDS = {"shards": 2, "shard_by": "tenant"}


@pytest.fixture(scope="module")
def routing(broker, tmp_path_factory):
    """The app, its router and the router's port, once a mention and two bad messages are routed."""
    client = {"compression.type": "gzip", "client.id": "mine", "send.buffer.bytes": 65536}
    with App(broker.address, tmp_path_factory.mktemp("router"), kafka=SHARDS | {"client": client}) as app:
        (port,) = free_ports(1)
        router = app.router("router", "--http-port", str(port), module="tests.kafka.router.dropping").says("routing")
        app.send(mention("a" * 200, 1, tenant="t"), mention("homeless", 1), b"{")
        eventually(lambda: app.consumed(app.topic("mentions"), app.topic("router")), lambda: router.log)
        yield app, router, port


def test_client_settings_reach_faust_or_are_named(routing, broker):
    app, router, _ = routing
    assert "does not use these of [kafka.client]: client.id, send.buffer.bytes" in router.log
    (segment,) = (broker.folder / "data" / f"{app.topic('places')}-0").glob("*.log")
    assert MemoryRecords(segment.read_bytes()).next_batch().compression_type == 1  # gzip


def test_a_last_message_that_faust_loses_is_routed_and_counted(routing):
    app, router, port = routing
    assert get(port, "/readyz") == (200, '{"ok":true,"detail":"routing"}')
    app.send(mention("dropped", 1, tenant="t"))
    router.says("Faust lost a message")
    eventually(lambda: figures(port)["router_lag_messages",] == 1, "the lag to show")
    eventually(lambda: any(b'"dropped"' in record.value for record in app.read("routed")), "the lost message")
    eventually(lambda: figures(port)["router_lag_messages",] == 0, "the lag to go")
    found = figures(port)
    assert found["router_messages_total",] >= 4  # a replay counts again
    assert {key[1] for key, count in found.items() if "dead_letters" in key[0] and count} == {"shard", "json"}
    listed = re.findall(r"^\| `(router_\w+)` \|", (ROOT / "docs/reference/monitoring.md").read_text(), re.MULTILINE)
    assert set(listed) == {key[0] for key in found}


def test_the_marker_of_a_producers_transaction_is_no_lag(routing):
    app, _, port = routing
    before = figures(port)["router_messages_total",]
    with closing(KafkaProducer(bootstrap_servers=app.brokers, transactional_id=app.name)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(app.topic("mentions"), b"{")
        producer.commit_transaction()
    eventually(lambda: figures(port)["router_messages_total",] > before, "the message")
    time.sleep(7)  # were the marker counted, the stall would by now be longer than this test allows
    eventually(lambda: figures(port)["router_stalled_seconds",] < 3, "the router to count as idle", patience=30)
    assert figures(port)["router_lag_messages",] == 0


def test_a_router_that_has_not_joined_is_alive_and_not_ready(tmp_path):
    nobody, port = free_ports(2)
    metrics = RouterMetrics()
    router = Router(Config(kafka=KafkaConfig(**SHARDS)), f"127.0.0.1:{nobody}", tmp_path, metrics, Event(), False)
    with running_probes(router.health, metrics.registry, "127.0.0.1", port):
        assert get(port, "/healthz")[0] == 200
        assert get(port, "/readyz") == (503, '{"ok":false,"detail":"starting"}')


def test_a_group_that_refuses_the_router_ends_it(app):
    app.configure(kafka=SHARDS | {"client": {"session.timeout.ms": 900}})
    assert "range that the broker allows" in app.router().error()


def test_a_value_that_faust_refuses_is_an_error_of_the_configuration():
    connection = Connection("127.0.0.1:9092", KafkaConfig(client={"max_poll_records": 0}))

    async def check():
        await RouterApp("router", connection).check_settings()

    with pytest.raises(ConfigError, match="max_poll_records"):
        asyncio.run(check())
