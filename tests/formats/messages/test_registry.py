"""What a schema registry holds beyond plain Avro records: unions, logical types, Protobuf, and ids in headers."""

import datetime
import json
import uuid

import pytest

from stream_er.errors import InputError
from stream_er.model import Delete, Mention
from tests.formats.messages.registry import avro, decoder, header, record

DAYS = {"type": "int", "connect.name": "io.debezium.time.Date"}
GUID = uuid.UUID(int=5)


def reference(registry, name, text):
    registry.answers[f"/subjects/{name.replace('/', '%2F')}/versions/1"] = {"schema": text}
    return {"name": name, "subject": name, "version": 1}


def register(registry, schema, **more):
    number = len(registry.answers) + 100
    registry.answers[f"/schemas/ids/{number}"] = {
        "schema": schema if isinstance(schema, str) else json.dumps(schema)
    } | more
    return number


def test_a_union_of_references_holds_several_types_in_one_topic(registry):
    types = [record("shop.Person", id="long", at=DAYS), record("shop.Firm", id="long", at="int")]
    references = [reference(registry, kind["name"], json.dumps(kind)) for kind in types]
    number, decode = register(registry, ["shop.Person", "shop.Firm"], references=references), decoder(registry.url)
    assert decode(avro(number, ("shop.Person", {"id": 1, "at": 1}), types), None) == Mention("1", {"at": "1970-01-02"})
    assert decode(avro(number, ("shop.Firm", {"id": 2, "at": 1}), types), None) == Mention("2", {"at": 1})


def test_logical_types_are_read_wherever_they_stand(registry):
    free = record("Free", scale="int", value="bytes") | {"connect.name": "io.debezium.data.VariableScaleDecimal"}
    days = {"type": "array", "items": ["null", DAYS]}
    schema = record("Row", id="long", free=["null", free], again=["null", "Free"], days=["null", days], photo="bytes")
    amount = {"scale": 3, "value": b"\x16\x2e"}
    row = {"id": 1, "free": amount, "again": amount, "days": [1, None], "photo": b"__debezium_unavailable_value"}
    found = decoder(registry.url)(avro(register(registry, schema), row, schema), None)
    assert found.fields == {"free": "5.678", "again": "5.678", "days": ["1970-01-02"]}
    assert "photo" in found.capture.unchanged


def test_a_tombstone_and_its_row_agree_on_a_key_with_logical_types(registry):
    decode, identifier = decoder(registry.url), {"type": "string", "logicalType": "uuid"}
    primary = record("t.Key", no=identifier, day={"type": "int", "logicalType": "date"}) | {"connect.name": "t.Key"}
    for schema, key, expected in [
        (identifier, GUID, str(GUID)),
        (record("Key", id=identifier), {"id": GUID}, str(GUID)),
        (primary, {"no": GUID, "day": datetime.date(2024, 5, 6)}, f"{GUID}|2024-05-06"),
    ]:
        key = avro(register(registry, schema), key, schema)
        assert decode(None, key) == Delete(expected)
        assert decode(b'{"id": "other"}' if schema is primary else b"{}", key).id == expected


def test_schemas_that_are_named_in_headers(registry):
    schema = record("Key", id="long")
    registry.answers[f"/schemas/guids/{GUID}"] = {"schema": json.dumps(schema)}
    body, decode = avro(0, {"id": 0}, schema)[5:], decoder(registry.url)
    for named in (b"\1" + GUID.bytes, header(register(registry, schema))):
        assert decode(body, None, [("__value_schema_id", named)]) == Mention("0")
        assert decode(None, body, [("__key_schema_id", named)]) == Delete("0")
    assert decoder()(b'{"id": 1}', None, [("__value_schema_id", named)]) == Mention("1")
    with pytest.raises(InputError, match=r"header __value_schema_id.*schema_registry"):
        decoder()(b"\x02", None, [("__value_schema_id", named)])
    with pytest.raises(InputError, match="no key in text"):
        decoder()(None, b"\x0e", [("__key_schema_id", named)])
    with pytest.raises(InputError, match="neither a schema's id nor"):
        decode(body, None, [("__value_schema_id", b"\1\2")])


PROTO = """
syntax = "proto3";
package shop;
import "places/city.proto";
import "confluent/meta.proto";
import "confluent/type/decimal.proto";
import "google/protobuf/timestamp.proto";
import "google/protobuf/wrappers.proto";
import "google/type/date.proto";
message Person {
  int64 id = 1 [(confluent.field_meta) = {params: [{key: "connect.type", value: "int64"}]}];
  string full_name = 2;
  repeated City cities = 3;
  google.type.Date born = 4;
  google.protobuf.Timestamp seen = 5;
  confluent.type.Decimal debt = 6;
  google.protobuf.StringValue nickname = 7;
  optional int32 age = 8;
  Tier tier = 9;
  map<string, string> labels = 10;
  enum Tier { BASIC = 0; GOLD = 1; }
}
message Other { message Key { string id = 1; } }
"""


def field(number, data):
    return bytes([number << 3 | 2, len(data)]) + data


@pytest.fixture
def protobuf(registry):
    pytest.importorskip("grpc_tools", reason="the protobuf extra is not installed")
    city = reference(
        registry, "places/city.proto", 'syntax = "proto3"; package shop; message City { string name = 1; }'
    )
    return header(register(registry, PROTO, schemaType="PROTOBUF", references=[city]))


def test_protobuf_with_references_well_known_types_and_nested_messages(registry, protobuf):
    decode = decoder(registry.url, format="protobuf")
    person = b"".join(
        [
            b"\x08\x07" + field(2, b"Ada"),
            field(3, field(1, b"Ulm")) + field(3, field(1, b"Rom")),
            field(4, b"\x08\x97\x0e\x10\x0c\x18\x0a"),
            field(5, b"\x08\x5a"),
            field(6, field(1, b"\xfb\x1e") + b"\x18\x02"),
            field(7, field(1, b"Addie")) + b"\x48\x01",
            field(10, field(1, b"a") + field(2, b"b")),
        ]
    )
    assert decode(protobuf + b"\0" + person, None) == Mention(
        "7",
        {
            "full_name": "Ada",
            "cities.name": ["Ulm", "Rom"],
            "born": "1815-12-10",
            "seen": "1970-01-01T00:01:30",
            "debt": "-12.50",
            "nickname": "Addie",
            "tier": "GOLD",
            "labels.a": "b",
        },
    )
    assert decode(b"", None, [("__value_schema_id", protobuf + b"\0")]) == Mention("0", {"tier": "BASIC"})
    assert decode(None, protobuf + b"\4\2\0" + field(1, b"k")) == Delete("k")
    for damaged in (b"", b"\2\x08", b"\1", b"\0" + person[:-1], b"\xfe" * 9):
        with pytest.raises(InputError, match="not valid Protobuf of schema"):
            decode(protobuf + damaged, None)


def test_a_bad_protobuf_schema_is_a_bad_message(registry, protobuf):
    outside = reference(registry, "../../city.proto", "")
    for references, reason in [([], "places/city.proto"), ([outside], "outside its own folder")]:
        number = register(registry, PROTO, schemaType="PROTOBUF", references=references)
        with pytest.raises(InputError, match=reason):
            decoder(registry.url)(header(number) + b"\0", None)
