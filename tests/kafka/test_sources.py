"""Other people's topics: Debezium, Avro and JSON behind a registry's header."""

import io
import json
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import fastavro
import pytest

from tests.kafka.checks import groups
from tests.kafka.stream import person

pytestmark = pytest.mark.kafka

FIELDS = [{"name": name, "type": "string"} for name in ("id", "name", "email", "address")]
SCHEMAS = {
    1: {"schema": json.dumps({"type": "record", "name": "Person", "fields": FIELDS})},
    2: {"schemaType": "JSON", "schema": "{}"},
}


class Registry(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200 if self.server.is_up else 503)
        self.end_headers()
        self.wfile.write(json.dumps(SCHEMAS[int(self.path.rpartition("/")[2].partition("?")[0])]).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def registry():
    with HTTPServer(("127.0.0.1", 0), Registry) as server:
        server.is_up = False
        Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def avro(record):
    buffer = io.BytesIO()
    fastavro.schemaless_writer(buffer, json.loads(SCHEMAS[1]["schema"]), record)
    return b"\0\0\0\0\1" + buffer.getvalue()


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
    app.configure(input={"sources": sources, "schema_registry": f"http://127.0.0.1:{registry.server_port}"})
    app.create(crm, partitions=2)
    worker = app.worker().says("owner")
    app.send(avro({"id": "1", **person(1)}), b"\0\0\0\0\2" + json.dumps({"id": "2", **person(2)}).encode(), topic=shop)
    worker.says("waiting for the schema registry")
    registry.is_up = True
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
