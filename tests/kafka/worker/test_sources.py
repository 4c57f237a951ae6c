"""Other people's topics: Debezium, Avro and JSON behind a registry's header."""

import json

import pytest

from tests.formats.messages.registry import avro as framed_avro
from tests.formats.messages.registry import header, record, running_registry
from tests.kafka.app import eventually
from tests.kafka.broker import free_ports
from tests.kafka.checks import groups
from tests.kafka.probes import figures, get
from tests.kafka.router.test_shards import TENANT
from tests.kafka.stream import mention, person

pytestmark = pytest.mark.kafka

PERSON = record("Person", id="string", name="string", email="string", address="string")


@pytest.fixture
def registry(app):
    with running_registry() as server:
        server.answers["/schemas/ids/1"] = {"schema": json.dumps(PERSON)}
        server.answers["/schemas/ids/2"] = {"schemaType": "JSON", "schema": "{}"}
        app.configure(input={"schema_registry": server.url})
        yield server


def avro(datum):
    return framed_avro(1, datum, PERSON)


def event(op, key, number, revision):
    row = {"id": key, "revision": revision, **person(number)}
    row["full_name"] = row.pop("name")
    payload = {"op": op, "source": {}, "before": row if op == "d" else None, "after": None if op == "d" else row}
    return json.dumps({"id": key}).encode(), {"schema": None, "payload": payload} if key % 2 else payload


def test_several_sources_with_their_own_shapes_meet_in_one_entity(app, registry):
    crm, shop = f"crm-{app.name}", f"shop-{app.name}"
    sources = [
        {
            "topic": crm,
            "name": "crm",
            "id_prefix": "crm:",
            "fields": {"full_name": "name"},
            "version_field": "revision",
        },
        {"topic": shop, "name": "shop", "id_prefix": "shop:"},
    ]
    app.configure(input={"sources": sources})
    app.create(crm, partitions=2)
    worker = app.worker().says("owner")
    app.send(avro({"id": "1", **person(1)}), b"\0\0\0\0\2" + json.dumps({"id": "2", **person(2)}).encode(), topic=shop)
    snapshot = [event("r", 1, 1, 1), event("c", 2, 7, 1), event("c", 3, 3, 1)]
    update, late, delete = event("u", 2, 2, 3), event("u", 2, 8, 2), event("d", 3, 3, 2)
    app.send(*snapshot, update, late, delete, (delete[0], None), topic=crm)
    app.settle(crm, shop)
    assert groups(app) == [["crm:1", "shop:1"], ["crm:2", "shop:2"]]
    assert not app.read("dead-letters")

    app.admin.create_partitions({shop: 8})
    worker.says("new partitions")
    app.reconnect()
    app.send(*[(b"%d" % number, avro({"id": f"n{number}", **person(1)})) for number in range(4)], topic=shop)
    app.settle(shop)
    assert groups(app)[0] == ["crm:1", "shop:1", *[f"shop:n{number}" for number in range(4)]]


@pytest.mark.parametrize("command", ["worker", "route"])
def test_a_registry_outage_shows_in_the_probe_and_the_metrics_and_loses_nothing(app, registry, command):
    (port,), gauge = free_ports(1), ("stalled_seconds", "0")
    if command == "route":
        app.configure(kafka={"shards": 2, "shard_by": "name"})
        gauge = ("router_stalled_seconds",)
    registry.status = 503
    app.start(command, "a", "--http-port", str(port)).says("routing" if command == "route" else "owner")
    app.send(avro({"id": "1", **person(1)}))
    eventually(lambda: figures(port)[gauge] > 5, "the stall to show")
    status, body = get(port, "/readyz")
    assert status == 503 and "waiting for the schema registry" in body
    registry.status = None
    eventually(lambda: figures(port)[gauge] < 5 and get(port, "/readyz")[0] == 200, "the stall to end")
    eventually(lambda: app.read("routed" if command == "route" else "changes"), "the message")


def test_a_dead_letter_is_sent_again_with_the_header_that_names_its_schema(app, registry):
    app.worker().says("owner")
    app.send(avro({"id": "1", **person(1)})[5:], headers=[("__value_schema_id", header(3))])
    app.settle()
    assert [letter["cause"] for letter in app.values("dead-letters")] == ["schema"]
    registry.answers["/schemas/ids/3"] = registry.answers["/schemas/ids/1"]
    app.processes[0].stop()
    app.run("dead-letters", "--resend")
    app.worker()
    app.settle()
    assert groups(app) == [["1"]]


def test_sources_that_overwrite_each_other_are_reported_unless_they_share_their_ids(app):
    crm, shop, copy = topics = [f"{name}-{app.name}" for name in ("crm", "shop", "copy")]
    sources = [{"topic": crm, "shares_ids": True}, {"topic": shop}, {"topic": copy, "shares_ids": True}]
    app.configure(input={"sources": sources})
    (port,) = free_ports(1)

    def collisions_after(*messages):
        for topic, message in messages:
            app.send(message, topic=topic)
            app.settle(topic or app.topic("mentions"))
        app.send(b"junk")  # the batch before it has been counted by the time that this is committed
        app.settle()
        return figures(port)["id_collisions_total",]

    worker = app.worker("a", "--http-port", str(port)).says("owner")
    assert f"{crm} and {shop} overwrite each other" in worker.log and f"{crm} and {copy}" not in worker.log
    first = [(topic, mention(name, 1)) for topic, name in zip(topics, "121", strict=True)]
    assert collisions_after(*first, (None, mention("2", 2))) == 0
    worker.stop()
    worker = app.worker("rebuilt", "--http-port", str(port)).says("owner")
    assert collisions_after((shop, mention("1", 3)), (crm, (b"2", None)), (crm, mention("2", 4))) == 2
    assert f"{shop} has overwritten or deleted mentions of {copy} (1). Give each an id_prefix" in worker.log


def test_a_snapshot_outranks_no_update_in_any_shard(app):
    crm = f"crm-{app.name}"
    app.configure(
        kafka={"shards": 2, "shard_by": "tenant"}, input={"sources": [{"topic": crm, "version_field": "source.lsn"}]}
    )
    app.create(crm)
    for op, tenant, lsn in (("r", TENANT[0], 200), ("u", TENANT[1], 100)):
        app.send((b'{"id": 1}', {"op": op, "source": {"lsn": lsn}, "after": mention(1, 1, tenant=tenant)}), topic=crm)
    app.worker(), app.router()
    app.settle(crm)
    eventually(lambda: app.table("assignments") == {"1": b"e1-1"}, "the mention to move")
    assert [json.loads(place) for place in app.table("places").values()] == [[1, 100]]
