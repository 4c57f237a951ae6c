"""A recursive schema lets a message nest without end."""

import io
import json

import fastavro
import pytest

from stream_er.errors import InputError
from stream_er.formats.messages.avro import AvroSchema
from tests.formats.messages.registry import record

LEAVES = {
    "flag": ("boolean", True),
    "single": ("float", 0.5),
    "double": ({"type": "double"}, 0.25),
    "small": ("int", -3),
    "large": ("long", -(2**63)),
    "text": ("string", "Zoë" * 50),
    "suit": ({"type": "enum", "name": "Suit", "symbols": ["A", "B"]}, "B"),
    "code": ({"type": "fixed", "name": "Code", "size": 3}, b"abc"),
    "raw": ("bytes", b"\xff\xff"),
    "nothing": ("null", None),
}
LINKS = {
    "union": (["null", "Node"], None, lambda inner: inner),
    "array": ({"type": "array", "items": "Node"}, [], lambda inner: [inner]),
    "map": ({"type": "map", "values": "Node"}, {}, lambda inner: {"key": inner}),
    "optional array": (["null", {"type": "array", "items": ["null", "Node"]}], None, lambda inner: [None, inner]),
}
TREE = record("Node", next={"type": "array", "items": "Node"})


def decode(schema, data):
    return AvroSchema("schema 1", json.dumps(schema), {}).decode(data)


def encoded(link, depth):
    kind, inner, wrap = LINKS[link]
    schema = record("Node", **{name: leaf for name, (leaf, _) in LEAVES.items()}, next=kind) | {"namespace": "a.b"}
    for _ in range(depth):
        datum = {name: value for name, (_, value) in LEAVES.items()} | {"next": inner}
        inner = wrap(datum)
    body = io.BytesIO()
    fastavro.schemaless_writer(body, schema, datum)
    return schema, body.getvalue(), datum


@pytest.mark.parametrize("link", LINKS)
def test_every_type_is_read_at_depth(link):
    schema, data, datum = encoded(link, 100)
    assert decode(schema, data) == datum


def test_a_block_may_state_its_size():
    assert decode(TREE, b"\3\4\0\0\0") == {"next": [{"next": []}, {"next": []}]}


@pytest.mark.parametrize(
    ("schema", "data"),
    [
        (TREE, b"\2" * 400_000 + b"\0" * 400_001),
        (TREE, b"\1\0" * 200_000),
        (TREE, b"\x80" * 9 + b"\2"),
        (record("Node", next=["null", "Node"]), b"\1" * 400_000),
        (record("Node", next="Node"), b""),
    ],
    ids=["blocks", "sized blocks", "a count of 65 bits", "a negative index", "no bytes"],
)
def test_endless_or_damaged_nesting_is_a_bad_message(schema, data):
    with pytest.raises(InputError, match="not valid Avro"):
        decode(schema, data)
