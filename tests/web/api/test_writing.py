import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from stream_er.web.app import MAX_BODY_BYTES
from tests.engine.support import ADA, configured
from tests.kafka.app import eventually
from tests.web.support import edge, served


def test_one_message_an_array_and_json_lines_are_all_taken(api):
    assert api.post("/api/mentions", {"id": "a", **ADA})["changes"][0]["type"] == "created"
    assert api.post("/api/mentions", [{"id": "b", **ADA}])["accepted"] == 1
    lines = b"\r\n\n".join(json.dumps({"id": mention, **ADA}).encode() for mention in "cd")
    assert api.call("POST", "/api/mentions", lines, {"Content-Type": "application/x-ndjson"}).json["accepted"] == 2
    assert api.call("DELETE", "/api/mentions/b").json["changes"][0]["removed"] == ["b"]
    assert api.members("a") == ["a", "c", "d"]


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("mentions", [{"id": "a"}, {"name": "no id"}], 400, "message 2 of 2, so none was taken"),
        ("mentions", b'{"id": "a"', 400, "not valid JSON"),
        ("mentions", b"[" * 100_000, 400, "the body is wrong"),
        ("mentions", b'[{"id": "\xff"}]', 400, "UTF-8"),
        ("mentions", [], 400, "0 messages"),
        ("mentions", [{"id": "a"}] * 10_001, 400, "10,001 messages"),
        ("mentions", b" " * (MAX_BODY_BYTES + 1), 413, "Send it in parts"),
        ("judgements", {"left": "a", "right": "b"}, 400, '"same"'),
        ("judgements", {"left": "a", "right": "a", "same": True}, 400, "two different mentions"),
        ("judgements", {"left": "a", "right": "b", "same": True}, 404, 'no mention "a"'),
        ("search", {"record": ADA, "context": [ADA]}, 400, "needs the solver relational"),
        ("search", {"name": "Ada"}, 400, 'unknown field "name"'),
        ("search", {"record": {"_op": "delete"}}, 400, "one plain record"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_body_is_refused_and_leaves_no_trace(api, path, body, status, words):
    reply = api.call("POST", f"/api/{path}", body)
    assert reply.status == status
    assert words in reply.json["error"]
    assert api.get("/api/status")["shards"][0]["last_seq"] == 0


def test_a_judgement_takes_effect_and_can_be_withdrawn(api):
    api.send(edge("a", "b", 3))
    assert {change["type"] for change in api.judge("a", "b", False).json["changes"]} == {"split"}
    assert api.get("/api/judgements", mention="b")["judgements"] == [{"left": "b", "right": "a", "same": False}]
    assert api.call("DELETE", "/api/judgements", left="b", right="a").status == 200
    assert (api.members("a"), api.get("/api/judgements")["judgements"]) == (["a", "b"], [])


def test_a_contradiction_is_refused_with_its_chain(api):
    api.send(*({"id": mention} for mention in "abc"))
    api.judge("a", "b", True)
    api.judge("b", "c", True)
    chain = [{"left": "a", "right": "b", "same": True}, {"left": "b", "right": "c", "same": True}]
    message = {"_op": "cannot_link", "left": "a", "right": "c"}
    for reply in (api.judge("a", "c", False), api.call("POST", "/api/mentions", message)):
        assert (reply.status, reply.json["cause"], reply.json["chain"]) == (409, "contradiction", chain)
    receipt = api.send({"id": "d"}, message)
    assert (receipt["accepted"], [(r["position"], r["chain"]) for r in receipt["refused"]]) == (1, [(1, chain)])
    assert (api.members("a"), api.members("d")) == (["a", "b", "c"], ["d"])


def test_requests_that_share_a_batch_each_get_their_own_refusals(api):
    api.send({"_op": "must_link", "left": "x", "right": "y"})

    def send(number):
        good = [{"id": f"m{number}-{place}"} for place in range(1 + number % 4)]
        return api.send(*good, {"_op": "cannot_link", "left": "x", "right": "y"})

    with ThreadPoolExecutor(16) as pool:
        receipts = list(pool.map(send, range(80)))
    assert [[r["position"] for r in receipt["refused"]] for receipt in receipts] == [[1], [2], [3], [4]] * 20
    assert api.get("/api/status")["shards"][0]["mentions"] == 200
    assert api.metric("stream_er_batch_operations_count") < 80


def test_a_batch_that_fails_is_an_error_and_the_next_goes_through(api, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr("stream_er.resolver.assign_ids", lambda *_: {}["Lovelace"])
        reply = api.call("POST", "/api/mentions", {"id": "a"})
    assert reply.status == 500 and b"Lovelace" not in reply.body and "A request failed" in caplog.text
    api.send({"id": "b"})
    assert (api.members("a"), api.members("b")) == (None, ["b"])


def test_an_unproven_neighbourhood_is_solved_again_when_idle(tmp_path):
    ring = [edge(f"m{a}", f"m{b}", 1 if (a * b + a + b) % 3 else -1.5) for a in range(16) for b in range(a)]
    ring += [edge(f"m{a}", f"m{(a + 1) % 16}", -2) for a in range(16)]
    with served(tmp_path, config=configured(work=1, idle_work=1000)) as api:
        api.send(*ring)
        assert api.metric("stream_er_solves_total", proof="none") == 1
        eventually(lambda: api.metric("stream_er_operations_total", kind="improve"), "the second attempt")


def test_a_stopping_server_says_so(api):
    api.writer.stop()
    assert [api.call("GET", path).status for path in ("/healthz", "/readyz")] == [200, 503]
    reply = api.call("POST", "/api/mentions", {"id": "a"})
    assert (reply.status, reply.headers["Retry-After"]) == (503, "1")
