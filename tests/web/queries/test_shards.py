"""Two servers with a shard each. Kafka is left out here; test_worker.py has it."""

from contextlib import ExitStack

import pytest

from stream_er import CannotLink, Config, Edge, Mention, MustLink, Resolver
from stream_er.config.kafka import KafkaConfig
from stream_er.live.backend import Health, OpenShards
from stream_er.monitoring.metrics import Metrics
from stream_er.web.server import running_server
from tests.engine.support import ADA, ALAN, configured
from tests.web.support import Client

TOKEN = "a token that both workers have"


class OneOfTwo:
    config = Config(kafka=KafkaConfig(shards=2, shard_by="tenant"))

    def __init__(self, number, resolver, addresses):
        self.resolver, self.shards, self.sent, self._addresses = resolver, OpenShards(), [], addresses
        self.shards.add(number, resolver)

    def health(self):
        return Health(True, True, "")

    def owners(self):
        return self._addresses

    def submit(self, operations):
        self.sent += operations


@pytest.fixture
def workers(tmp_path):
    addresses, clients = {}, []
    contents = (
        [Mention("ada", ADA), Edge("a", "b", 2), Edge("c", "d", 0.5)],
        [Mention("alan", ALAN), Edge("x", "y", 1), Mention("z"), MustLink("y", "z")],
    )
    with ExitStack() as stack:
        for number, operations in enumerate(contents):
            resolver = stack.enter_context(Resolver(tmp_path / str(number), configured(), shard=number))
            resolver.apply(operations)
            backend, running = OneOfTwo(number, resolver, addresses), stack.enter_context(ExitStack())
            addresses[number] = running.enter_context(running_server(backend, Metrics(), "127.0.0.1", 0, TOKEN))
            clients.append(Client(addresses[number], TOKEN))
            clients[-1].backend, clients[-1].stop = backend, running.close
        yield clients


def test_both_workers_give_the_same_answers(workers):
    first, second = workers
    for path in (
        *("status", "mentions/a", "mentions/x", "entities?shard=1", "entities/e0-1", "entities/e1-2/graph"),
        *("search?q=turing", "explain?left=x&right=z", "explain?left=ada&right=a", "review", "changes?shard=1"),
    ):
        assert first.get(f"/api/{path}") == second.get(f"/api/{path}"), path
    assert first.members("x") == ["x", "y", "z"]
    assert first.post("/api/search", {"record": ALAN})["results"][0]["members"] == ["alan"]
    assert [pair["margin"] for pair in first.get("/api/review", limit=2)["pairs"]] == [0.5, pytest.approx(0.8)]
    assert "different shards" in first.get("/api/explain", left="a", right="x")["verdict"]
    assert [first.call("GET", f"/api/{path}").status for path in ("mentions/nobody", "entities/e1-99")] == [404, 404]


def test_a_judgement_is_checked_at_its_shard_before_it_is_sent(workers):
    first, _ = workers
    refused = first.judge("z", "y", False)
    assert (refused.status, refused.json["chain"]) == (409, [{"left": "z", "right": "y", "same": True}])
    assert "same tenant" in first.judge("a", "x", True).json["error"]
    taken = first.judge("x", "y", False)
    assert (taken.status, taken.json["applied"], first.backend.sent) == (202, False, [CannotLink("x", "y")])


@pytest.mark.parametrize("limit", [1, 2, 3, 50])
def test_the_pages_of_judgements_hold_each_once(workers, limit):
    stored = [("y", "z")]
    for number, worker in enumerate(workers):
        pairs = [(f"j{left}", f"k{right}") for left in range(number, 9, 2) for right in range(1 + left % 3)]
        worker.backend.resolver.apply([CannotLink(*pair) for pair in pairs])
        stored += pairs

    def listed(**parameters):
        seen, after = [], ""
        while after is not None:
            page = workers[0].get("/api/judgements", after=after, limit=limit, **parameters)
            seen += [(pair["left"], pair["right"]) for pair in page["judgements"]]
            after = page["next"]
        return seen

    assert listed() == sorted(stored)
    assert listed(mention="k0") == [("k0", f"j{left}") for left in range(9)]


def test_one_stream_carries_every_shard_and_resumes(workers):
    first, second = workers
    with first.events() as events:
        second.backend.resolver.apply([Mention("new")])
        cursor, change = next(events)
    assert (cursor, change["shard"], change["members"]) == ("3,3", 1, ["new"])
    first.backend.resolver.apply([Mention("newer")])
    with second.events(after=cursor) as events:
        assert next(events)[0] == "4,3"


def test_a_silent_shard_is_not_taken_for_an_empty_one(workers):
    first, second = workers
    second.stop()
    assert first.members("a") == ["a", "b"]
    assert {first.call("GET", f"/api/{path}").status for path in ("mentions/x", "review", "search?q=alan")} == {503}
    assert first.get("/api/status")["unavailable"] == [1]


def test_workers_that_each_think_the_other_has_a_shard_do_not_loop(workers):
    first, second = workers
    second.backend.shards.withdraw(1)
    first.backend.owners = lambda: {1: second.url}
    second.backend.owners = lambda: {1: first.url}
    reply = first.call("GET", "/api/entities/e1-1")
    assert reply.status == 503 and "not open here" in reply.json["error"]
