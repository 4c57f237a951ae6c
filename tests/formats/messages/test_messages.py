import json
from pathlib import Path

import jsonschema
import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream_er.config.input import InputConfig
from stream_er.errors import InputError
from stream_er.formats.messages import decode_change, decode_message, encode_change, encode_operation, operation_key
from stream_er.formats.records import JUDGEMENTS, RESERVED
from stream_er.model import CannotLink, Change, Delete, Edge, Forget, Improve, Link, Mention, MustLink, Nested

DOCS = Path(__file__).parents[3] / "docs"
SCHEMAS = {name: json.loads((DOCS / "schemas" / f"{name}.json").read_text()) for name in ("operation", "change")}
VALIDATORS = {name: jsonschema.Draft202012Validator(schema) for name, schema in SCHEMAS.items()}
PLAIN = InputConfig()
QUICK = settings(max_examples=200, deadline=None, derandomize=True, database=None)


def decode(message, key=None, **keys):
    return decode_message(
        message if isinstance(message, bytes) else json.dumps(message).encode(), key, InputConfig(**keys)
    )


@pytest.mark.parametrize(
    ("message", "operation"),
    [
        ({"id": 7, "name": " Ada ", "n": 1.5, "no": None, "e": ""}, Mention("7", {"name": "Ada", "n": 1.5})),
        (
            {"id": "a", "at": {"city": "Ulm"}, "t": [{"n": 1}, {"n": 2}]},
            Mention("a", {"at.city": "Ulm", "t.n": [1, 2]}),
        ),
        ({"id": "a", "_type": "t", "_group": 1, "_refs": [2], "_version": 3}, Mention("a", {}, "t", "1", ("2",), 3)),
        ({"id": "a", "_fields": {"id": "x", "_op": ""}}, Mention("a", {"id": "x", "_op": ""})),
        ({"id": "a", "big": 2**70}, Mention("a", {"big": str(2**70)})),
        ({"id": "a", "_op": "delete"}, Delete("a")),
        ({"_op": "must_link", "left": "a", "right": 2}, MustLink("a", "2")),
        ({"_op": "cannot_link", "left": "a", "right": "b"}, CannotLink("a", "b")),
        ({"_op": "forget", "left": "a", "right": "b"}, Forget("a", "b")),
        ({"_op": "edge", "left": "a", "right": "b", "weight": -2}, Edge("a", "b", -2.0)),
        ({"_op": "improve", "id": "a", "work": 10**18}, Improve("a", PLAIN.max_improve_work)),
    ],
)
def test_messages(message, operation):
    assert decode(message) == operation
    VALIDATORS["operation"].validate(message)


def test_the_key_names_a_tombstone_and_a_message_without_an_id():
    for key in (b"a1", b'"a1"', b'{"id": "a1"}', b'\0\0\0\0\1{"id": "a1"}'):
        assert decode_message(None, key, PLAIN) == Delete("a1")
    assert decode_message(None, b"{3F25}", PLAIN) == Delete("{3F25}")
    assert decode({"name": "Ada"}, b"k").id == "k"
    assert decode({"id": "a"}, b"\xff").id == "a"
    with pytest.raises(InputError, match="tombstone has no key"):
        decode_message(None, None, PLAIN)


def test_nan_is_a_missing_value_but_not_inside_text():
    assert decode(b'{"id": 1, "a": NaN, "b": "NaN \\" NaN"}') == Mention("1", {"b": 'NaN " NaN'})


def test_a_nested_message_is_configured_or_marked():
    paper = {"id": "p", "title": "Notes", "authors": [{"name": "Ada"}, "Bob", {"id": "c", "_type": "editor"}]}
    expected = Nested(
        Mention("p", {"title": "Notes"}),
        (
            Mention("p/authors/0", {"name": "Ada"}, "authors", "p", ("p",)),
            Mention("p/authors/1", {"name": "Bob"}, "authors", "p", ("p",)),
            Mention("c", {}, "editor", "p", ("p",)),
        ),
    )
    assert decode(paper, nested=("authors",)) == decode(paper | {"_nested": "authors"}) == expected
    assert decode({"id": "p", "Authors": []}, nested=("authors",)) == Nested(Mention("p"), ())


def test_the_workers_configuration_applies_to_what_send_encoded():
    sent = encode_operation(Mention("a", {"Paper": "p", "NAME": "Ada", "_op": "x"}))
    received = decode(sent, id_column="rec", group_by="paper", columns=("name",))
    assert received == Mention("a", {"paper": "p", "name": "Ada", "_op": "x"}, group="p")


REFUSED = {
    "json": [
        b"",
        b"{",
        b'{"id": 1} x',
        b'{"id": "\\ud800"}',
        b'{"id": 1, "a": 1e999}',
        b'{"id": ' + b"9" * 5000 + b"}",
    ],
    "encoding": [b'{"id": "\xff"}', b'{"id": "\xed\xa0\x80"}'],
    "schema": [b"\0\0\0\0\1\2", {"schema": 1, "payload": {"id": 1}}],
    "shape": [b"null", [1], {"id": 1, "_fields": {"a": {}}}, {"id": 1, "_members": [{"_members": []}]}],
    "id": [{}, {"id": ""}, {"id": [1]}, {"_op": "forget", "left": 1, "right": "1"}, {"id": 1, "_members": [{"id": 1}]}],
    "operation": [{"id": 1, "_op": "delet"}, {"id": 1, "_op": {}}, {"id": 1, "_op": "improve", "work": -1}],
    "weight": [{"_op": "edge", "left": 1, "right": 2, "weight": w} for w in (None, "x", float("nan"), 1e300, 10**400)],
    "version": [{"id": 1, "_version": 2**64}],
    "limit": [
        b'{"id": 1, "a": ' + b"[" * 100_000,
        b'{"id": 1, "_members": ' + b"[" * 600 + b"1" + b"]" * 600 + b"}",
        b'{"id": 1, "a": ' + b'{"a":' * 16 + b"1" + b"}" * 17,
        {"id": 1, "a": "x" * 500_000},
        {"id": 1, "a" * 251: 1},
        {"id": 1, "a": dict.fromkeys(range(1001), 1)},
        {"id": 1} | dict.fromkeys(range(1000), "x"),
        {"id": 1, "_members": [{}] * 5001},
        {"id": 1, "_refs": [1] * 5001},
    ],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_bad_messages_are_refused_briefly_with_their_cause(cause):
    for message in REFUSED[cause]:
        with pytest.raises(InputError) as caught:
            decode(message)
        assert caught.value.cause == cause, str(caught.value)
        assert len(str(caught.value).encode()) < 300


KEYS = st.sampled_from(
    [*sorted(RESERVED), "id", "ID", "_id", "Unique ID", "left", "right", "weight", "work", "op", "after", "before",
     "source", "schema", "payload", "fields", "name", "__deleted", "", " a", "a.b", "a"]
)  # fmt: skip
SCALARS = st.one_of(
    st.none(), st.booleans(), st.integers(), st.floats(allow_nan=False, allow_infinity=False), st.text(max_size=4),
    st.sampled_from(["delete", "edge", "improve", "must_link", "c", "d", "a", "io.debezium.time.Date"]),
)  # fmt: skip
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4), max_leaves=6
)
IDS = st.text(min_size=1, max_size=4).filter(lambda text: text == text.strip() and "\0" not in text)
VERSIONS = st.none() | st.integers(-(2**63) + 1, 2**63 - 1)
MENTIONS = st.builds(
    Mention,
    IDS,
    st.dictionaries(KEYS, SCALARS | st.lists(SCALARS, max_size=2), max_size=4),
    st.just("") | IDS,
    st.none() | IDS,
    st.lists(IDS, max_size=2).map(tuple),
    VERSIONS,
)
PAIRS = st.lists(IDS, min_size=2, max_size=2, unique=True)
OPERATIONS = st.one_of(
    MENTIONS,
    st.lists(MENTIONS, min_size=1, max_size=3, unique_by=lambda m: m.id).map(lambda m: Nested(m[0], tuple(m[1:]))),
    st.builds(Delete, IDS, VERSIONS),
    st.builds(Improve, IDS, st.integers(0, PLAIN.max_improve_work)),
    st.builds(lambda kind, pair: kind(*pair), st.sampled_from(list(JUDGEMENTS.values())), PAIRS),
    st.builds(lambda pair, weight: Edge(*pair, weight), PAIRS, st.floats(-1e9, 1e9)),
)


@QUICK
@given(OPERATIONS)
def test_every_operation_survives_encoding_and_fits_the_schema(operation):
    data = encode_operation(operation)
    assert decode_message(data, operation_key(operation), PLAIN) == operation
    VALIDATORS["operation"].validate(json.loads(data))


@QUICK
@given(st.dictionaries(KEYS, VALUES, max_size=5), st.none() | st.binary(max_size=6), st.booleans())
def test_any_message_is_refused_or_can_be_encoded_again(message, key, configured):
    keys = (
        {"nested": ("a",), "group_by": "name", "version_field": "work", "references": ("left",)} if configured else {}
    )
    try:
        operation = decode({"id": "x"} | message if key is None else message, key, **keys)
    except InputError:
        return
    assert decode(encode_operation(operation)) == operation


def test_keys_keep_one_mention_or_pair_in_one_partition():
    assert operation_key(Mention("a")) == operation_key(Delete("a")) == operation_key(Nested(Mention("a"), ())) == b"a"
    assert operation_key(MustLink("a", "b")) == operation_key(Forget("b", "a"))
    assert decode_message(None, operation_key(Mention('"a"')), PLAIN) == Delete('"a"')


CHANGE = Change(
    schema=1, shard=0, seq=3, type="merged", entity="e1", members=("a", "b"), added=("b",), removed=(), from_=("e2",),
    into=(), record={"name": "Ada"}, cause=("b",), time="2024-01-01T00:00:00Z", links=(Link("e9", 0.5),),
)  # fmt: skip


def test_changes_survive_encoding_and_newer_schemas_are_refused():
    message = json.loads(encode_change(CHANGE))
    VALIDATORS["change"].validate(message)
    assert decode_change(json.dumps(message | {"added_later": 1}).encode()) == CHANGE
    for bad in (b"\xff", b"{}", json.dumps(message | {"schema": 2}).encode()):
        with pytest.raises(InputError):
            decode_change(bad)


def test_the_schemas_have_the_keys_and_choices_of_the_code():
    actual, published = msgspec.json.schema(Change)["$defs"]["Change"], SCHEMAS["change"]
    assert list(published["properties"]) == list(actual["properties"])
    assert published["required"] == actual["required"]
    assert set(published["properties"]["type"]["enum"]) == set(actual["properties"]["type"]["enum"])
    definitions = SCHEMAS["operation"]["$defs"]
    assert set(definitions["mention"]["properties"]) == {"id", *RESERVED}
    assert definitions["judgement"]["properties"]["_op"]["enum"] == list(JUDGEMENTS)
    assert not any(map(VALIDATORS["operation"].is_valid, [{}, {"id": ""}, {"id": 1, "_op": "delet"}, {"_op": "edge"}]))


def test_the_examples_in_the_manual_are_valid():
    blocks = [block.split("```")[0] for block in (DOCS / "reference/messages.md").read_text().split("```jsonl\n")[1:]]
    lines = [line for block in blocks for line in block.splitlines()]
    assert len(lines) > 5
    for line in lines:
        if '"seq"' in line:
            decode_change(line.encode())
        else:
            decode(line.encode())
        VALIDATORS["change" if '"seq"' in line else "operation"].validate(json.loads(line))
