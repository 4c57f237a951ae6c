import json
import urllib.request

import pytest
from kafka import KafkaProducer, TopicPartition

from stream_er.kafka.router.shard_choice import shard_of
from tests.kafka.app import eventually
from tests.kafka.broker import free_ports
from tests.kafka.checks import check_topics_agree, replay
from tests.kafka.stream import TENANTS, mention

pytestmark = [pytest.mark.kafka, pytest.mark.timeout(900)]

TENANT = [next(tenant for tenant in TENANTS if shard_of(tenant, 2) == shard) for shard in range(2)]


def placed(app):
    entities = replay(app.values("changes"))
    check_topics_agree(app, entities)
    return sorted((int(entity[1]), members) for entity, members in entities.items())


def test_two_routers_and_two_workers_share_the_work(app):
    app.configure(kafka={"shards": 2, "shard_by": "tenant", "input_partitions": 3})
    ports = free_ports(2)
    first = app.worker("a", "--http-port", str(ports[0])).says(": owner", 2)
    second = app.worker("b", "--http-port", str(ports[1])).says(": owner")
    routers = [app.router(name) for name in ("r1", "r2")]
    for router in routers:
        router.says("routing")
    app.send(*[mention(f"{'xy'[shard]}{n}", 1, tenant=TENANT[shard], _version=5) for shard in (0, 1) for n in range(4)])
    app.settle()
    assert placed(app) == [(0, ["x0", "x1", "x2", "x3"]), (1, ["y0", "y1", "y2", "y3"])]

    def answers(port, name):
        try:
            with urllib.request.urlopen(f"http://127.0.0.1:{port}/api/mentions/{name}", timeout=30) as response:
                return name in response.read().decode()
        except OSError:
            return False

    eventually(lambda: all(answers(port, name) for port in ports for name in ("x0", "y0")), "either to answer for both")

    app.send(
        mention("x0", 1, tenant=TENANT[1], _version=6),
        mention("x1", 1, tenant=TENANT[1], _version=4),
        (b"y3", None),
        {"_op": "must_link", "left": "x2", "right": "y2"},
        {"_op": "must_link", "left": "x3", "right": "late"},
    )
    app.settle()
    second.stop()
    routers.pop().stop()
    first.says(": owner", 3)
    producer = KafkaProducer(bootstrap_servers=app.brokers, transactional_id=f"{app.name}-source")
    producer.init_transactions()
    producer.begin_transaction()
    producer.send(app.topic("mentions"), json.dumps(mention("aborted", 3, tenant=TENANT[0])).encode(), b"late").get(60)
    producer.abort_transaction()
    producer.close()
    last = app.send(mention("late", 2, tenant=TENANT[1]))
    eventually(lambda: "late" in app.table("assignments") and len(app.read("dead-letters")) == 2, "the late mention")
    assert placed(app) == [(0, ["x1", "x2", "x3"]), (1, ["late"]), (1, ["x0", "y0", "y1", "y2"])]
    assert [letter["cause"] for letter in app.values("dead-letters")] == ["cross-shard"] * 2

    routers.pop().stop()
    app.send((b"late", None), (b"late", None))
    app.admin.delete_records({TopicPartition(app.topic("mentions"), last.partition): last.offset + 2})
    assert "expired" in app.router("r1").error()
    app.router("r1", "--accept-loss").says("routing")
    eventually(lambda: "late" not in app.table("assignments"), "the delete that had not expired")
