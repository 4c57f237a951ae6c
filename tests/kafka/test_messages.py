"""Splitting, joining and routing, which need no broker."""

import json

import pytest

from stream_er.config.input import InputConfig
from stream_er.config.kafka import KafkaConfig
from stream_er.formats.messages import decode_change, encode_change
from stream_er.kafka.change_parts import ChangeJoiner
from stream_er.kafka.changelog.output_messages import change_rows
from stream_er.kafka.changelog.row_messages import RowJoiner, send_rows
from stream_er.kafka.client.transport import Message
from stream_er.kafka.input.decoder import Decoders
from stream_er.kafka.router.routed import encode_routed
from stream_er.kafka.router.shard_choice import NOWHERE, Round, shard_of

LIMIT = 4096


class Log(list):
    def send(self, topic, partition, rows, headers=None):
        for key, value in rows:
            self.append(Message(topic, partition, len(self), key, value, headers, 0))


def joined(messages):
    joiner = RowJoiner()
    return [row for message in messages if (row := joiner.row(message))]


def test_rows_survive_any_stage_of_compaction():
    log, split, versions = Log(), {}, [b"a" * 20_000, b"b" * 9_000, b"c", b"d" * 13_000, None, b"e" * 5_000]
    for value in versions:
        split = send_rows(log, "t", 0, LIMIT, [(b"key", value), (b"other", b"x")], split)
        assert dict(joined(log))[b"key"] == value
    for cleaned in range(len(log) + 1):
        last = {message.key: message.offset for message in log[:cleaned]}
        rows = joined(message for message in log if message.offset >= last.get(message.key, 0))
        assert dict(rows) == {b"key": versions[-1], b"other": b"x"}
        assert all(value in versions for key, value in rows if key == b"key")
    send_rows(log, "t", 0, LIMIT, [(b"key", None)], split)
    assert [key for key, value in {message.key: message.value for message in log}.items() if value] == [b"other"]


@pytest.mark.parametrize("text", ["plain", '"\\', "\x01", "😀"])
def test_a_large_change_comes_in_parts_that_fit(text):
    lists = {name: [] for name in ("added", "removed", "from", "into", "cause")}
    fields = {"schema": 1, "shard": 0, "seq": 5, "type": "created", "entity": "e0-1", "record": {}, "time": ""}
    change = decode_change(json.dumps(fields | lists | {"members": [text * 5000]}).encode())
    parts = [value for _, value in change_rows([change], LIMIT)]
    assert len(encode_change(change)) > LIMIT and max(map(len, parts)) < LIMIT + 200
    joiner = ChangeJoiner()
    assert [joiner.change(part) for part in parts] == [None] * (len(parts) - 1) + [change]
    assert [joiner.change(part) for part in parts[1:]] == [None] * (len(parts) - 1)


def route(*records, limit=1 << 20):
    messages = [Message("in", 0, n, None, json.dumps(record).encode(), None, 0) for n, record in enumerate(records)]
    this_round = Round(
        KafkaConfig(shards=2, shard_by="tenant"), Decoders(InputConfig(), "in"), limit, lambda _: NOWHERE
    )
    return this_round.take(messages, "id"), this_round.places


ZERO, ONE = (next(name for name in "abcdefgh" if shard_of(name, 2) == shard) for shard in range(2))


def test_a_late_update_does_not_move_a_mention_in_the_table():
    _, places = route({"id": "a", "Tenant": ONE, "_version": 2}, {"id": "a", "tenant": ZERO, "_version": 1})
    assert places == {"a": (1, 2)}


def test_what_has_no_shard_is_refused():
    (zero, one), _ = route(
        {"id": "a", "tenant": ZERO},
        {"id": "b", "tenant": ONE},
        {"id": "c"},
        {"_op": "edge", "left": "x", "right": "y", "weight": 1},
        {"_op": "cannot_link", "left": "a", "right": "b"},
    )
    assert [(offset, letter.cause) for offset, letter in zero.letters] == [
        (2, "shard"),
        (3, "shard"),
        (4, "cross-shard"),
    ]
    assert (len(zero.operations), len(one.operations), one.elsewhere) == (1, 1, [(0, "a", None)])


def test_bundles_stop_short_of_the_limit():
    bundles, _ = route(*({"id": f"m{n}", "tenant": ZERO, "text": "x" * 900} for n in range(50)), limit=16_000)
    assert 1 < bundles[0].end < 50 and all(len(encode_routed(bundle)) < 16_000 for bundle in bundles)
