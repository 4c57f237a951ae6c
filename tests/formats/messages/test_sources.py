import base64
import datetime
import json

import pytest

from stream_er.config.input import InputConfig, SourceConfig
from stream_er.errors import ConfigError, InputError
from stream_er.formats.messages.topic_decoder import Decoder, RegistryUnavailableError, source_topics
from stream_er.model import Delete, Mention
from tests.formats.messages.registry import avro as framed_avro
from tests.formats.messages.registry import decoder, header, record


def as_bytes(value):
    return json.dumps(value).encode()


def test_each_topic_has_its_own_name_ids_and_fields():
    crm = SourceConfig(topic="crm", name="crm", id_column="no", id_prefix="c:", fields={"who.full": "name", "pin": ""})
    config = InputConfig(sources=(crm, SourceConfig(file="*.csv")), version_field="v")
    message = as_bytes({"no": 1, "id": 9, "who": {"full": "Ada"}, "pin": {"a": 1}, "v": 2})
    assert source_topics(config) == ["crm"]
    assert Decoder(config, "crm")(message, None) == Mention("c:1", {"id": 9, "name": "Ada", "source": "crm"}, version=2)
    assert Decoder(config, "crm")(None, b"1") == Delete("c:1")
    assert Decoder(config, "other")(message, None).id == "9"
    with pytest.raises(InputError, match='"no"'):
        Decoder(config, "crm")(as_bytes({"id": 9}), None)


def test_references_take_the_prefix_of_their_target():
    decode = decoder(id_prefix="product:", references={"maker": "firm:"})
    assert decode(as_bytes({"id": 1, "maker": [2, 3]}), None).refs == ("firm:2", "firm:3")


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
    "/schemas/ids/7": {"schemaType": "XML", "schema": ""},
    "/schemas/ids/8": {
        "schema": json.dumps(record("Home", id="long", city="City")),
        "references": [{"name": "City", "subject": "city-value", "version": 1}],
    },
    "/subjects/city-value/versions/1": {"schema": json.dumps(CITY)},
}
ADA = {"id": 7, "name": "Ada", "born": datetime.date(1815, 12, 10)}


def avro(number, datum, schema=None):
    return framed_avro(number, datum, schema or AVRO[number])


@pytest.fixture
def registry(registry):
    registry.answers |= ANSWERS
    return registry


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
        (header(7), "XML"),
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
