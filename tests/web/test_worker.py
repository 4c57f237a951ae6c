"""The API of real workers, on a real broker."""

import pytest
from playwright.sync_api import expect

from tests.engine.support import ADA
from tests.kafka.app import App, eventually
from tests.kafka.broker import broker, free_ports  # noqa: F401
from tests.web.browser import chromium, watched_page
from tests.web.support import Client

pytestmark = pytest.mark.kafka
TOKEN = "a token that both workers have"


def test_any_worker_answers_for_any_shard_and_writes_go_through_the_input_topic(broker, tmp_path):  # noqa: F811
    with App(broker.address, tmp_path, kafka={"shards": 2, "shard_by": "tenant"}) as app:
        ports = free_ports(2)
        app.environment["STREAM_ER_TOKEN"] = TOKEN
        workers = [app.worker(f"w{port}", "--http-port", str(port)) for port in ports]
        app.router()
        apis = first, second = [Client(f"http://127.0.0.1:{port}", TOKEN) for port in ports]

        def logs():
            return "\n".join(process.log for process in app.processes)

        def owns_one(api):
            return api.answers() and api.metric("stream_er_shard_role", role="owner") == 1

        eventually(lambda: all(map(owns_one, apis)), logs)
        tenants = "abcdefgh"
        receipt = first.send(*({"id": f"{t}{n}", "tenant": t, **ADA} for t in tenants for n in (1, 2)))
        assert (receipt["accepted"], receipt["applied"], len(app.values("mentions"))) == (16, False, 16)
        for api in apis:
            eventually(lambda api=api: all(f"{t}2" in (api.members(f"{t}1") or ()) for t in tenants), logs)
        assert {first.get(f"/api/mentions/{t}1")["entity"][:2] for t in tenants} == {"e0", "e1"}

        login = {"username": "", "password": TOKEN}
        with chromium() as browser, watched_page(browser, second.url, http_credentials=login) as page:
            page.goto(f"{second.url}/#/why?left=a1&right=a2")
            page.get_by_role("button", name="Different").click()
            expect(page.locator(".verdict")).to_contain_text("a cannot-link judgement parts them")
        assert app.values("mentions")[-1] == {"_op": "cannot_link", "left": "a1", "right": "a2"}
        assert first.judge("a1", "a2", True).status == 409

        workers[0].stop()
        eventually(lambda: all(second.members(f"{t}1") for t in tenants), logs)
        assert "a2" not in second.members("a1")
