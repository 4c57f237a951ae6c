"""Reads and the writer leave each other alone."""

import asyncio
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from stream_er import Mention, Resolver
from stream_er.engine.pending import Pending
from stream_er.engine.stats import BatchStats
from stream_er.errors import NotFoundError
from stream_er.live.backend import OpenShards, UnavailableError
from stream_er.monitoring.metrics import Metrics
from stream_er.web.api import events
from stream_er.web.queries import questions, reader_pool
from stream_er.web.queries.reader_pool import Lane
from tests.engine.support import configured
from tests.kafka.app import PATIENCE, eventually


class Gate:
    """Holds up a function until it is opened."""

    def __init__(self, monkeypatch, owner, name):
        self.reached, self.open = threading.Event(), threading.Event()
        original = getattr(owner, name)

        def held(*arguments):
            self.reached.set()
            assert self.open.wait(PATIENCE)
            return original(*arguments)

        monkeypatch.setattr(owner, name, held)


@pytest.fixture
def shards(tmp_path):
    with Resolver(tmp_path, configured()) as resolver:
        resolver.apply([Mention("a")])
        held = OpenShards()
        held.add(0, resolver)
        held.resolver = resolver
        yield held


def endless(view):
    while True:
        view.entity_of("a")


def test_a_batch_is_unseen_until_it_is_committed(api, monkeypatch):
    api.send({"id": "a"})
    gate = Gate(monkeypatch, Pending, "commit")
    with ThreadPoolExecutor() as pool:
        pool.submit(api.send, {"id": "b"}, {"id": "a", "_op": "delete"})
        assert gate.reached.wait(PATIENCE)
        during = api.members("a"), api.members("b")
        gate.open.set()
    assert (during, api.members("a"), api.members("b")) == ((["a"], None), None, ["b"])


def test_a_slow_read_holds_up_neither_writes_nor_other_kinds_of_read(api, monkeypatch):
    monkeypatch.setattr(reader_pool, "MAX_WAITING", 1)
    gate = Gate(monkeypatch, questions, "review_queue")
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(api.get, "/api/review")
        assert gate.reached.wait(PATIENCE)
        api.send({"id": "a"})
        seen, another = api.members("a"), api.call("GET", "/api/review").status
        gate.open.set()
    assert (seen, another, slow.result()) == (["a"], 503, {"pairs": []})


def test_a_read_rests_only_while_the_writer_is_under_load(shards, monkeypatch):
    rests, metrics = [], Metrics()
    monkeypatch.setattr(reader_pool, "time", SimpleNamespace(sleep=rests.append, thread_time=time.thread_time))
    monkeypatch.setattr(reader_pool, "MAX_CPU_SECONDS", 0.05)

    def rest_of_an_endless_read():
        with pytest.raises(UnavailableError, match="was stopped"):
            asyncio.run(Lane("test", shards, metrics).read(0, endless))
        return sum(rests)

    assert rest_of_an_endless_read() == 0
    metrics.batch(BatchStats(seconds={"match": 1000}), [])
    assert rest_of_an_endless_read() > 5 * 0.05


def test_a_shard_that_is_withdrawn_ends_its_reads_and_frees_its_folder(shards, tmp_path):
    started = threading.Event()
    with pytest.raises(NotFoundError) as kept:
        shards.read(0, lambda view: view.entity_of("nobody"))
    with ThreadPoolExecutor() as pool:
        read = pool.submit(asyncio.run, Lane("test", shards, Metrics()).read(0, lambda v: started.set() or endless(v)))
        assert started.wait(PATIENCE)
        shards.withdraw(0)
        shards.resolver.close()
        with Resolver(tmp_path) as reopened:
            assert reopened.counters.mentions == 1
    assert "left this process" in str(read.exception()) and "nobody" in str(kept.value)


def test_a_read_stops_when_its_caller_has_gone(shards, monkeypatch):
    monkeypatch.setattr(reader_pool, "MAX_CPU_SECONDS", 10 * PATIENCE)

    async def abandon_then_ask():
        lane = Lane("test", shards, Metrics())
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(lane.read(0, endless), 0.1)
        return await asyncio.wait_for(lane.read(0, lambda view: view.counters.mentions), PATIENCE)

    assert asyncio.run(abandon_then_ask()) == 1


def test_streams_are_limited_and_a_closed_one_frees_its_place(api, monkeypatch):
    monkeypatch.setattr(events, "MAX_STREAMS", 2)

    def status():
        with api.opened("GET", "/api/events") as response:
            return response.status

    with ExitStack() as stack:
        for _ in range(2):
            stack.enter_context(api.events())
        assert status() == 503
    eventually(lambda: status() == 200, "a free place")
