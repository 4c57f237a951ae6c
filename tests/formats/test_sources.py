import base64
import datetime
import io
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import fastavro
import pytest

from stream_er.config.input import InputConfig, SourceConfig
from stream_er.errors import ConfigError, InputError
from stream_er.formats.messages.sources import RegistryUnavailableError, create_decoder, source_topics
from stream_er.model import Delete, Mention


def as_bytes(value):
    return json.dumps(value).encode()


def decoder(registry=None, **keys):
    return create_decoder(InputConfig(sources=(SourceConfig(topic="t", **keys),), schema_registry=registry), "t")


def event(op, before=None, after=None):
    return {"before": before, "after": after, "source": {"lsn": 42}, "op": op, "ts_ms": 1}


def test_each_topic_has_its_own_name_ids_and_fields():
    crm = SourceConfig(topic="crm", name="crm", id_column="no", id_prefix="c:", fields={"who.full": "name", "pin": ""})
    config = InputConfig(sources=(crm, SourceConfig(file="*.csv")), version_field="v")
    message = as_bytes({"no": 1, "id": 9, "who": {"full": "Ada"}, "pin": {"a": 1}, "v": 2})
    assert source_topics(config) == ["crm"]
    assert create_decoder(config, "crm")(message, None) == Mention(
        "c:1", {"id": 9, "name": "Ada", "source": "crm"}, version=2
    )
    assert create_decoder(config, "crm")(None, b"1") == Delete("c:1")
    assert create_decoder(config, "other")(message, None).id == "9"
    with pytest.raises(InputError, match='"no"'):
        create_decoder(config, "crm")(as_bytes({"id": 9}), None)


def test_references_take_the_prefix_of_their_target():
    decode = decoder(id_prefix="product:", references={"maker": "firm:"})
    assert decode(as_bytes({"id": 1, "maker": [2, 3]}), None).refs == ("firm:2", "firm:3")


@pytest.mark.parametrize("form", ["auto", "debezium"])
@pytest.mark.parametrize("with_schema", [False, True])
def test_the_life_of_a_row_in_debezium(form, with_schema):
    def wire(payload):
        return as_bytes({"schema": {"type": "struct", "fields": []}, "payload": payload} if with_schema else payload)

    decode, key = decoder(format=form, id_prefix="c:", version_field="source.lsn"), wire({"id": 7})
    row = {"id": 7, "name": "Ada", "bio": "__debezium_unavailable_value"}
    for op in "rcu":
        assert decode(wire(event(op, after=row)), key) == Mention("c:7", {"name": "Ada"}, version=42)
    assert decode(wire(event("d", before=row)), key) == decode(wire(event("d")), key) == Delete("c:7", 42)
    assert decode(None, key) == decode(as_bytes({"schema": None, "payload": None}), key) == Delete("c:7")
    with pytest.raises(InputError, match="truncate"):
        decode(wire({"op": "t", "source": {}}), None)


def test_a_debezium_row_and_its_tombstone_agree_on_a_composite_key():
    decode, key = decoder(), as_bytes({"shop": "ulm", "no": 7})
    assert decode(as_bytes(event("c", after={"shop": "ulm", "no": 7})), key).id == decode(None, key).id == "ulm|7"


def test_a_delete_with_only_its_key_is_not_taken_for_an_old_version():
    decode = decoder(version_field="v")
    assert decode(as_bytes(event("d", before={"id": 0, "v": 0})), None) == Delete("0")
    assert decode(as_bytes(event("d", before={"id": 1, "v": 5})), None) == Delete("1", 5)
    assert decode(as_bytes({"id": 1, "__deleted": "true"}), None) == Delete("1")
    assert decode(as_bytes({"id": 1, "__deleted": "false"}), None) == Mention("1")


def test_connect_dates_and_decimals_become_readable():
    fields = [
        {"field": "born", "name": "io.debezium.time.Date"},
        {"field": "seen", "name": "io.debezium.time.MicroTimestamp"},
        {"field": "debt", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}},
    ]
    row = {"id": 1, "born": -1, "seen": 90_000_000, "debt": base64.b64encode((-1250).to_bytes(2, signed=True)).decode()}
    message = {"schema": {"fields": [{"field": "after", "fields": fields}]}, "payload": event("c", after=row)}
    expected = {"born": "1969-12-31", "seen": "1970-01-01T00:01:30", "debt": "-12.50"}
    assert decoder()(as_bytes(message), None).fields == expected


def record(name, /, **fields):
    return {"type": "record", "name": name, "fields": [{"name": key, "type": kind} for key, kind in fields.items()]}


ROW = record("Row", id="long", born=["null", {"type": "int", "connect.name": "io.debezium.time.Date"}])
CITY = record("City", name="string")
AVRO = {
    1: record("Person", id="long", name=["null", "string"], born={"type": "int", "logicalType": "date"}),
    2: record("Key", id="long"),
    3: record("Envelope", before=["null", ROW], after=["null", "Row"], op="string"),
    4: record("Chain", next=["null", "Chain"], id="long"),
    5: record("Empty", items={"type": "array", "items": record("Nothing", a="null")}),
}
ANSWERS = {f"/schemas/ids/{number}": {"schema": json.dumps(schema)} for number, schema in AVRO.items()} | {
    "/schemas/ids/6": {"schemaType": "JSON", "schema": "{}"},
    "/schemas/ids/7": {"schemaType": "PROTOBUF", "schema": ""},
    "/schemas/ids/8": {
        "schema": json.dumps(record("Home", id="long", city="City")),
        "references": [{"name": "City", "subject": "city-value", "version": 1}],
    },
    "/subjects/city-value/versions/1": {"schema": json.dumps(CITY)},
}
ADA = {"id": 7, "name": "Ada", "born": datetime.date(1815, 12, 10)}


def header(number):
    return b"\0" + number.to_bytes(4)


def avro(number, datum, schema=None):
    body = io.BytesIO()
    fastavro.schemaless_writer(body, schema or AVRO[number], datum)
    return header(number) + body.getvalue()


class RegistryHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.headers["Authorization"])
        answer = ANSWERS.get(self.path.split("?")[0])
        self.send_response(self.server.status or (200 if answer else 404))
        self.send_header("Location", "/moved")
        self.end_headers()
        self.wfile.write(b"<html>" if self.server.status else as_bytes(answer or {"error_code": 40403}))

    def log_message(self, *_):
        pass


@pytest.fixture
def registry(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), RegistryHandler) as server:
        server.status, server.requests, server.url = None, [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_avro_with_one_request_for_each_schema(registry):
    decode = decoder(registry.url, format="avro")
    for _ in range(3):
        assert decode(avro(1, ADA), avro(2, {"id": 7})) == Mention("7", {"name": "Ada", "born": "1815-12-10"})
    assert decode(None, avro(2, {"id": 7})) == decode(None, b"7") == Delete("7")
    assert len(registry.requests) == 2


def test_debezium_in_avro_schema_references_and_recursive_schemas(registry):
    decode = decoder(registry.url)
    created = avro(3, {"before": None, "after": {"id": 1, "born": 1}, "op": "c"})
    assert decode(created, None) == Mention("1", {"born": "1970-01-02"})
    home = avro(8, {"id": 1, "city": {"name": "Ulm"}}, record("Home", id="long", city=CITY))
    assert decode(home, None) == Mention("1", {"city.name": "Ulm"})
    assert decode(avro(4, {"id": 1, "next": {"id": 2, "next": None}}), None) == Mention("1", {"next.id": 2})


def test_json_with_a_header_needs_no_registry(registry):
    for decode in (decoder(), decoder(registry.url), decoder(registry.url, format="json")):
        assert decode(header(6) + b'{"id": 1}', None) == decode(b'{"id": 1}', None) == Mention("1")
    with pytest.raises(InputError, match="schema_registry"):
        decoder()(avro(1, ADA), None)
    with pytest.raises(ConfigError, match="schema_registry"):
        decoder(format="avro")


def test_bad_avro_is_a_bad_message(registry):
    decode = decoder(registry.url, format="avro")
    for message, reason in [
        (avro(1, ADA)[:-2], "not valid Avro"),
        (avro(1, ADA) + b"x", "not valid Avro"),
        (header(4) + b"\2" * 400_000, "not valid Avro"),
        (header(5) + b"\xfe" * 8 + b"\1", "array of empty items"),
        (header(7), "PROTOBUF"),
        (header(99), "has no /schemas/ids/99"),
        (header(2**31), "no schema id"),
        (b"\0", "no schema id"),
        (b"{}", "lacks the five-byte header"),
    ]:
        with pytest.raises(InputError, match=reason):
            decode(message, None)


@pytest.mark.parametrize("status", [200, 302, 401, 404, 503])
def test_a_registry_in_trouble_is_waited_for_and_secrets_stay_out_of_the_error(registry, monkeypatch, status):
    monkeypatch.setenv("SCHEMA_REGISTRY_USER", "ann")
    monkeypatch.setenv("SCHEMA_REGISTRY_PASSWORD", "s3cret")
    decode, registry.status = decoder(registry.url), status
    with pytest.raises(RegistryUnavailableError) as caught:
        decode(avro(1, ADA), None)
    assert not isinstance(caught.value, InputError)
    assert "s3cret" not in str(caught.value)
    assert registry.requests == ["Basic " + base64.b64encode(b"ann:s3cret").decode()]
    registry.status = None
    assert decode(avro(1, ADA), None).id == "7"


def test_a_registry_that_is_down(registry):
    registry.shutdown()
    registry.server_close()
    with pytest.raises(RegistryUnavailableError, match="refused"):
        decoder(registry.url)(avro(1, ADA), None)
