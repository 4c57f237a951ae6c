"""Debezium's events in each of their forms, and the mentions that they leave."""

import base64
import json
import logging

import pytest

from stream_er import CannotLink, Delete, Mention, MustLink, Resolver
from stream_er.config.input import InputConfig, SourceConfig
from stream_er.errors import InputError
from stream_er.formats.messages import decode_message, encode_operation, operation_key
from stream_er.formats.messages.topic_decoder import Decoder

FORMS = ["envelope", "flat", "rewrite"]
MARK = "__debezium_unavailable_value"


class Topic:
    """One table's events in one form, resolved as they come."""

    def __init__(self, resolver, form="envelope", key=("id",), added=(), **source):
        self._resolver, self._form, self._key, self._added = resolver, form, key, added
        self._decode = Decoder(InputConfig(sources=(SourceConfig(topic="t", **source),)), "t")

    def emit(self, op, row, **source):
        key = {column: row[column] for column in self._key}
        if self._form == "envelope":
            self.send(
                key,
                {"before": row if op == "d" else None, "after": None if op == "d" else row, "op": op, "source": source},
            )
        elif self._form == "rewrite":
            known = {"op": op} | {f"source_{name}": value for name, value in source.items()}
            added = {f"__{name}": known.get(name) for name in self._added}
            self.send(key, row | added | {"__deleted": "true" if op == "d" else "false"})
        else:
            self.send(key, b"null" if op == "d" else row)

    def send(self, key, value):
        key, value = (
            each if each is None or isinstance(each, bytes) else json.dumps(each).encode() for each in (key, value)
        )
        operation = self._decode(value, key)
        # As a router or `send` passes it on.
        assert decode_message(encode_operation(operation), operation_key(operation), InputConfig()) == operation
        self._resolver.apply([operation])

    @property
    def rows(self):
        view = self._resolver.view()
        return {mention: view.mention(mention).fields for mention, _ in view.assignments()}


@pytest.fixture
def resolver(tmp_path):
    with Resolver(tmp_path, memory_mb=32) as resolver:
        yield resolver


def named(name, **more):
    return {"id": 1, "name": name, **more}


@pytest.mark.parametrize("position", ["lsn", "ts_ms"])
@pytest.mark.parametrize("form", ["envelope", "rewrite"])
def test_a_snapshot_never_outranks_the_stream_and_a_later_one_applies(resolver, form, position):
    topic = Topic(
        resolver, form, added=("op", f"source_{position}", "source_snapshot"), version_field=f"source.{position}"
    )
    for op, at, snapshot, applies in [
        ("r", 31736248, "first", True),
        ("u", 31734192, "false", True),  # its transaction was open when the slot was made
        ("u", 31734000, "false", False),
        ("r", 40_000_000, "last", True),
        ("u", 39_000_000, "false", True),
        ("r", 31736248, "first", False),
        ("r", None, "incremental", True),
        ("r", 5, "incremental", True),
        ("u", 38_000_000, "false", False),
    ]:
        topic.emit(op, named(name := f"{op} {at}"), **{position: at, "snapshot": snapshot})
        assert (topic.rows["1"]["name"] == name) == applies, name
    topic.emit("d", named(None), **{position: 39_000_001})
    topic.emit("u", named("late"), **{position: 39_000_000})
    assert topic.rows == {}


def test_a_position_is_not_trusted_where_flattening_hides_which_rows_are_a_snapshots(resolver):
    topic = Topic(resolver, version_field="__lsn")
    topic.send({"id": 1}, named("Ann", __lsn=200))
    topic.send({"id": 1}, named("Anne", __lsn=100))
    assert topic.rows == {"1": {"name": "Anne"}}


@pytest.mark.parametrize("declared", ["auto", "debezium", "json"])
@pytest.mark.parametrize("form", FORMS)
def test_the_whole_key_is_the_id(resolver, form, declared):
    topic = Topic(resolver, form, key=("tenant", "id"), format=declared, id_prefix="c:")
    for tenant in ("acme", "zeta", ""):
        topic.emit("c", {"tenant": tenant, "id": 7, "name": f"{tenant}!"})
    assert list(topic.rows) == ["c:acme|7", "c:zeta|7", "c:|7"]
    for tenant in ("acme", ""):
        topic.emit("d", {"tenant": tenant, "id": 7, "name": None})
    assert topic.rows == {"c:zeta|7": {"tenant": "zeta", "name": "zeta!"}}


def test_a_bar_inside_a_key_does_not_join_two_rows(resolver):
    topic = Topic(resolver, key=("a", "b"))
    keys = [("x|y", "z"), ("x", "y|z"), ("x\\", "y|z"), ("x|y\\", "z"), ("x\\", "y")]
    for a, b in keys:
        topic.emit("c", {"a": a, "b": b})
    assert [(row["a"], row["b"]) for row in topic.rows.values()] == keys


def test_a_key_that_only_partitions_plain_messages_is_not_their_id(resolver, caplog):
    Topic(resolver).send({"region": "eu"}, named("Ann", region="eu"))
    Topic(resolver, id_column="id").send({"region": "eu", "id": 2}, {"id": 2, "region": "eu"})
    topic = Topic(resolver, format="debezium")
    topic.send({"no": 3}, {"no": 3, "id": "x9"})
    assert list(topic.rows) == ["1", "2", "3"] and caplog.text.count("id_column takes one") == 1


@pytest.mark.parametrize("form", FORMS)
def test_a_row_takes_over_the_mention_that_it_was_under_its_id_column_alone(resolver, form):
    topic = Topic(resolver, form, key=("tenant", "id"), name="crm")
    before = {"7": "zeta", "8": "acme", "9": "acme"}
    resolver.apply([Mention(old, {"tenant": tenant, "bio": "long", "source": "crm"}) for old, tenant in before.items()])
    resolver.apply([Mention("6", {"tenant": "acme", "source": "shop"}), MustLink("7", "9"), CannotLink("7", "6")])
    topic.emit("d", {"tenant": "acme", "id": 7})
    topic.emit("d", {"tenant": "acme", "id": 6})
    topic.emit("d", {"tenant": "acme", "id": 8})
    assert set(topic.rows) == {"6", "7", "9"}
    topic.emit("u", {"tenant": "zeta", "id": 7, "bio": MARK})
    assert set(topic.rows) == {"6", "9", "zeta|7"} and topic.rows["zeta|7"]["bio"] == "long"
    assert set(resolver.view().judgements()) == {("9", "zeta|7", True), ("6", "zeta|7", False)}
    assert resolver.entity_of("9").members == ("9", "zeta|7")


@pytest.mark.parametrize("default", [0, 1, None, ""])
@pytest.mark.parametrize("form", FORMS)
def test_with_a_version_column_a_delete_applies_and_the_key_can_be_used_again(resolver, form, default):
    topic = Topic(resolver, form, format="debezium", version_field="rev")
    topic.emit("r", named("Ann", rev=5))
    topic.emit("u", named("late", rev=4))
    assert topic.rows == {"1": {"name": "Ann"}}
    topic.emit("d", named(None, rev=default))
    assert topic.rows == {}
    topic.emit("c", named("Bob", rev=1))
    topic.emit("u", named("Rob", rev=2))
    topic.emit("c", named("Bob", rev=1))
    assert topic.rows == {"1": {"name": "Rob"}}


def with_schema(payload, **logical):
    fields = [{"field": column} | logical.get(column, {}) for column in payload]
    return {"schema": {"type": "struct", "name": "crm.public.t.Key", "fields": fields}, "payload": payload}


DATE = {"name": "io.debezium.time.Date"}
WHOLE = {"name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "0"}}


@pytest.mark.parametrize(
    ("key", "types", "identifier"),
    [
        (with_schema({"no": "A+k="}, no=WHOLE), {}, "1001"),
        (with_schema({"id": 1, "day": 19849}, day=DATE), {}, "1|2024-05-06"),
        (with_schema({"id": 1, "live": True}), {}, "1|true"),
        ({"no": "A+k="}, {"no": "decimal(0)"}, "1001"),
        ({"no": {"scale": 1, "value": "A+k="}}, {"no": "decimal"}, "100.1"),
        ({"id": 1, "day": 19849}, {"day": "date"}, "1|2024-05-06"),
        ({"id": "A+k=", "day": 19849}, {"id": "decimal(0)"}, "1001|19849"),
        (b"Struct{id=1}", {}, "1"),
        (b"Struct{name=Lee, Ann,no=1001,day=19849}", {"day": "date", "no": "decimal(0)"}, "Lee, Ann|1001|2024-05-06"),
        ({"id": '{"$oid" : "596e275826f08b2730779e1f"}'}, {}, "596e275826f08b2730779e1f"),
        (b'Struct{id={"$numberLong": "17"}}', {}, "17"),
    ],
)
def test_a_row_and_its_tombstone_agree_on_a_typed_key(resolver, key, types, identifier):
    topic = Topic(resolver, column_types=types)
    topic.send(key, {"op": "c", "after": {"name": "Ann"}})
    assert list(topic.rows) == [identifier]
    topic.send(key, None)
    assert topic.rows == {}


@pytest.mark.parametrize(
    ("key", "former", "fields"),
    [(b"Struct{no=3}", "Struct{no=3}", {"no": 3}), ({"id": '{"$oid" : "5f"}'}, '{"$oid" : "5f"}', {"_id.$oid": "5f"})],
)
def test_a_tombstone_finds_a_mention_that_is_stored_under_the_keys_text(resolver, key, former, fields):
    resolver.apply([Mention(former, fields)])
    (topic := Topic(resolver)).send(key, None)
    assert topic.rows == {}


def test_an_id_that_looks_like_a_struct_is_passed_on_as_it_is():
    delete = Delete("Struct{id=1}")
    assert decode_message(None, operation_key(delete), InputConfig()) == delete


@pytest.mark.parametrize(
    ("value", "mark"),
    [
        ("long", MARK),
        (["a", "b"], [MARK]),
        ("AAEC", base64.b64encode(MARK.encode()).decode()),
        (["AAEC"], [base64.b64encode(MARK.encode()).decode()]),
        ("0001", MARK.encode().hex()),
        ([1, 2], list(MARK.encode())),
        (["6f1c2b9e-0000-4000-8000-000000000001"], ["b68a35a7-17ad-35b3-af2a-ae46edb4545a"]),
        ('{"a":"b"}', f'{{"{MARK}":"{MARK}"}}'),
        ({"a": "b"}, {MARK: MARK}),
    ],
)
@pytest.mark.parametrize("form", FORMS)
def test_a_value_that_was_not_sent_again_keeps_the_stored_one(resolver, form, value, mark):
    topic = Topic(resolver, form, fields={"big": "large"})
    topic.emit("c", named("Ann", big=value, larger="gone"))
    (kept,) = [(name, stored) for name, stored in topic.rows["1"].items() if name not in ("name", "larger")]
    topic.emit("u", named("Anne", big=mark))
    assert topic.rows == {"1": dict([("name", "Anne"), kept])}


def test_unchanged_references_stay_and_an_unchanged_value_that_is_not_stored_is_reported(resolver, caplog):
    topic = Topic(resolver, references=("cites",), column_types={"days": "date"})
    topic.emit("c", named("Ann", cites=[5, 6], days=[0]))
    topic.emit("u", named("Anne", cites=list(MARK.encode()), days=list(MARK.encode())))
    fields = {"name": "Anne", "cites": [5, 6], "days": ["1970-01-01"]}
    assert resolver.view().mention("1") == Mention("1", fields, refs=("5", "6"))
    with caplog.at_level(logging.WARNING):
        topic.emit("c", {"id": 2, "name": "Anne", "bio": MARK})
    assert topic.rows["2"] == {"name": "Anne"} and "REPLICA IDENTITY FULL" in caplog.text


def test_dates_and_decimals_become_readable_by_their_schema_or_by_column_types(resolver):
    row = {"id": 1, "born": -1, "seen": 90_000_000, "debt": "+x4=", "free": {"scale": 3, "value": "Fi4="}}
    expected = {"1": {"born": "1969-12-31", "seen": "1970-01-01T00:01:30", "debt": "-12.50", "free": "5.678"}}
    seen, free = {"name": "io.debezium.time.MicroTimestamp"}, {"name": "io.debezium.data.VariableScaleDecimal"}
    topic = Topic(resolver)
    topic.send(None, with_schema(row, born=DATE, seen=seen, debt=WHOLE | {"parameters": {"scale": "2"}}, free=free))
    assert topic.rows == expected
    topic = Topic(
        resolver, column_types={"born": "date", "seen": "timestamp_us", "debt": "decimal(2)", "free": "decimal"}
    )
    topic.emit("u", row)
    assert topic.rows == expected


def test_mongodb_documents_lose_their_wrappers(resolver):
    document = {
        "_id": {"$oid": "5f"},
        "born": {"$date": -86_400_000},
        "seen": [{"$date": {"$numberLong": "90000"}}, {"$date": "2024-05-06T01:00:00+01:00"}],
        "firm": {"ref": {"$oid": "6a"}, "staff": {"$numberLong": "12"}, "debt": {"$numberDecimal": "1.50"}},
        "token": {"$binary": base64.b64encode(bytes(16)).decode(), "$type": "04"},
    }
    (topic := Topic(resolver)).send({"id": '{"$oid": "5f"}'}, {"op": "c", "after": json.dumps(document)})
    assert topic.rows["5f"] == {
        "born": "1969-12-31",
        "seen": ["1970-01-01T00:01:30", "2024-05-06"],
        "firm.ref": "6a",
        "firm.staff": 12,
        "firm.debt": "1.50",
        "token": "00000000-0000-0000-0000-000000000000",
    }


@pytest.mark.parametrize("form", ["envelope", "rewrite"])
def test_sql_servers_lsn_orders_its_events(resolver, form):
    topic = Topic(resolver, form, added=("op", "source_commit_lsn"), version_field="source.commit_lsn")
    for lsn, name in [
        ("00000027:00000758:0005", "a"),
        ("00000028:0000000a:0001", "b"),
        ("00000027:00000ac0:0007", "c"),
    ]:
        topic.emit("u", named(name), commit_lsn=lsn)
    assert topic.rows == {"1": {"name": "b"}}


@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        (None, {"op": "t", "source": {}}, "truncate"),
        ({"id": 1}, {"op": "u", "after": None}, "whole rows"),
        ({"id": 1}, {"op": "c", "after": '{"n": {"$numberLong": "x"}}'}, "Extended JSON"),
        ({"id": 1}, {"op": "c", "after": {"debt": "12.50"}}, "column_types"),
        (b"Struct{id=[B@6d06d69c}", None, "JsonConverter"),
        ({"id": None}, None, "key is empty"),
        (None, {"id": 1, "_capture": 5}, "_fields"),
    ],
)
def test_bad_events_name_their_cause(resolver, key, value, reason):
    with pytest.raises(InputError, match=reason):
        Topic(resolver, column_types={"debt": "decimal(2)"}).send(key, value)
