import logging
from contextlib import contextmanager

import pytest
from msgspec.structs import replace

from stream_er import Config, Resolver
from stream_er.cli.main import main
from stream_er.live import learner
from stream_er.live.candidate import Request, find_candidate
from stream_er.live.learner import Learner, Policy
from stream_er.settings import Settings
from stream_er.training import configure
from stream_er.values.headers import is_bookkeeping
from tests.cli.test_teach import typed
from tests.kafka.app import eventually
from tests.learning.support import biased, catalogue, customers, f1, resolved
from tests.web.support import edge, served


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(learner, "_LOOK_SECONDS", 0.05)
    monkeypatch.setattr(learner, "_CALM_SECONDS", 0.3)


@contextmanager
def learning(folder, policy, config=None):
    with (
        served(folder, config=config or Config()) as api,
        Learner(api.writer, api.metrics, policy, folder, leads).running(),
    ):
        yield api


def leads():
    return True


def send(api, mentions, **more):
    api.send(*({"id": mention.id, **mention.fields, **more} for mention in mentions))


def settled(api, version):
    return eventually(lambda: (s := api.get("/api/model"))["settled"] and s["version"] == version and s, "the switch")


def test_a_new_state_trains_itself_takes_in_a_new_field_and_can_go_back(tmp_path, caplog, capsys):
    mentions = customers()[0]
    caplog.set_level(logging.INFO, "stream_er")
    with learning(tmp_path, Policy()) as api:
        eventually(lambda: "there is no model" in caplog.text, "the log")
        send(api, mentions)
        assert settled(api, 1)["shards"][0]["reason"] == "trained on 600 mentions" and f1(api.resolver, mentions) > 0.97
        assert api.metric("stream_er_model_version") == api.metric("stream_er_model_switches_total") == 1
        send(api, [replace(m, fields=m.fields | {"card": f"C{7919 * int(m.id[:-2]) + 10**7}"}) for m in mentions[300:]])
        assert "it also compares card" in settled(api, 2)["shards"][0]["reason"]
        assert "the field 'card' is stored, but not compared" in caplog.text
        eventually(lambda: api.metric("stream_er_field_filled_ratio", field="card") == 1, "the field's gauge")
        assert not api.metric("stream_er_uncompared_field_ratio")
        assert main(["model", "--url", api.url, "--rollback"]) == 0
        assert "is on model 3: back to the model before 2" in capsys.readouterr().out
        assert "card" not in api.resolver.config.matching.fields
        assert api.call("POST", "/api/model/rollback", {"version": 2}).status == 400
        eventually(lambda: api.metric("stream_er_uncompared_field_ratio", field="card") == 1, "the field's gauge")
        assert api.metric("stream_er_trainings_total") == 2


@pytest.mark.parametrize("policy", [Policy(), Policy("auto", 0.01, large_store=500)], ids=["not new", "drastic"])
def test_a_proposal_changes_nothing_until_a_person_accepts(tmp_path, policy):
    mentions = customers()[0]
    _, config, model = biased((mentions, *configure(mentions[:250], Config())[:2]), -50.0)
    resolved(tmp_path, mentions, config, model).close()
    with learning(tmp_path, policy, config) as api:
        proposal = eventually(lambda: api.get("/api/model")["proposal"], "the proposal")
        eventually(lambda: api.metric("stream_er_model_proposed"), "the gauge")
        assert proposal["changed_share"] > 0.3 and f1(api.resolver, mentions) == 0
        assert api.call("POST", "/api/model/accept", {"version": 7}).status == 400
        assert main(["model", "--url", api.url, "--accept"]) == 0
        assert settled(api, 1)["proposal"] is None and f1(api.resolver, mentions) > 0.97


def test_a_training_run_that_fails_stops_nothing(tmp_path, caplog):
    with served(tmp_path / "state", config=Config()) as api:
        with Learner(api.writer, api.metrics, Policy(), tmp_path / "nowhere", leads).running():
            send(api, customers()[0])
            eventually(lambda: api.metric("stream_er_trainings_total", outcome="failed") == 1, "the failure")
        assert "training failed" in caplog.text and api.send({"id": "late", "forename": "Ada"})["applied"]


def test_a_second_attempt_that_fails_does_not_stop_serve(api, monkeypatch, caplog):
    monkeypatch.setattr(api.resolver, "improvements", lambda: [object()])
    monkeypatch.setattr("stream_er.engine.ingest.checked", lambda op: 1 / 0 if type(op) is object else op)
    eventually(lambda: "A second attempt failed" in caplog.text, "the failure")
    assert api.send(edge("a", "b", 1))["applied"]


def test_a_candidate_must_know_more_or_do_better(tmp_path):
    mentions, config, model = customers()
    with resolved(tmp_path / "right", mentions, config, model) as resolver:
        assert not find_candidate(resolver.view(), Request()).settings
    with resolved(tmp_path / "spoilt", *biased(customers(), -50.0)) as resolver:
        found = find_candidate(resolver.view(), Request())
        assert found.reason == "its verdict is good, against poor" and found.changed_share > 0.3
        assert Settings.from_bytes(found.settings).model.types[""].bias == 0


def test_teach_works_beside_a_running_server(tmp_path, monkeypatch, capsys):
    resolved(tmp_path, *catalogue()).close()
    with served(tmp_path, config=catalogue()[1]) as api:
        typed(monkeypatch, "n\nu\ns\n" + "y\n" * 4)
        assert main(["teach", "--url", api.url, "--questions", "5", "--json"]) == 0
        assert [same for _, _, same in api.resolver.view().judgements()] == [True] * 4
        assert "The app is on model 1. To go back: stream-er model" in capsys.readouterr().err
    with Resolver(tmp_path, read_only=True) as resolver:
        assert resolver.settings.model.types[""].is_supervised
    assert main(["teach", "--url", api.url]) == 1 and "no stream-er answers at" in capsys.readouterr().err


def test_the_columns_of_an_event_are_not_those_of_its_entity():
    assert all(map(is_bookkeeping, ["event_id", "eventType", "ts", "channel", "meta.offset", "occurred_at"]))
    assert not any(map(is_bookkeeping, ["event_name", "channel_name", "customer_id", "type", "time", "message"]))
