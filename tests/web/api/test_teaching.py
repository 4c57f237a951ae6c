from contextlib import contextmanager

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from stream_er import Mention
from stream_er.cli.main import main
from stream_er.web.api import quality_routes
from tests.kafka.app import eventually
from tests.learning.support import biased, catalogue, customers, f1, is_same, resolved
from tests.web.browser import chromium, watched_page
from tests.web.support import served
from tests.web.test_page import MARKUP

WIDTHS = [1366, 390]


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@contextmanager
def serving(folder, mentions, config, model):
    resolved(folder, mentions, config, model).close()
    with served(folder, config=config) as api:
        yield api


def hostile():
    """Markup in every id, in a field's name and value, and in the names of the sources."""
    mentions, config, model = biased(customers(), -7.0)
    changed = [
        Mention(f"{m.id}{MARKUP}", m.fields | {MARKUP: MARKUP, "source": f"{m.id[-1]}{MARKUP}"}) for m in mentions
    ]
    return changed, config, model


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_verdict_is_in_the_api_and_in_prometheus_and_follows_the_model(tmp_path, monkeypatch):
    monkeypatch.setattr(quality_routes, "_CHECK_SECONDS", 0.05)
    with serving(tmp_path, *biased(customers(), -50.0)) as api:
        assert api.get("/api/quality")["verdict"] == "poor"
        eventually(lambda: api.metric("stream_er_quality_verdict", verdict="poor"), "the verdict")
        assert api.metric("stream_er_quality_check", check="missed_matches") > 0.9
        for _ in range(20):
            left, right = (api.post("/api/teach/question", {})["question"][end]["id"] for end in ("left", "right"))
            assert api.judge(left, right, is_same(left, right)).status == 200
        assert api.get("/api/teach/forecast")["merged"] > 50
        assert api.post("/api/teach/apply", {})["version"] == 1
        eventually(lambda: api.get("/api/model")["settled"], "the switch")
        assert f1(api.resolver, customers()[0]) > 0.9
        eventually(lambda: not api.metric("stream_er_quality_verdict", verdict="poor"), "the new verdict")
        assert api.send({"id": "late", **customers()[0][0].fields})["applied"]


def test_the_overview_adds_up(tmp_path):
    mentions, config, model = customers()
    sourced = [replace(m, fields=m.fields | {"shop": "web" if m.id.endswith("0") else "till"}) for m in mentions]
    config = replace(config, matching=replace(config.matching, duplicate_free="shop"))
    with serving(tmp_path, sourced, config, model) as api:
        found, entities = api.get("/api/overview"), list(api.resolver.entities())
    pairs = sum(len(entity.members) == 2 for entity in entities)
    assert [size["entities"] for size in found["sizes"]] == [len(entities) - pairs, pairs]
    assert {tuple(each["sources"]): each["entities"] for each in found["overlaps"]}["till", "web"] == pairs
    assert sum(each["together"] for each in found["weights"]) == pairs
    assert not any(each["together"] for each in found["weights"] if each["most"] <= 0)
    born = next(each["levels"] for each in found["model"] if each["comparison"].startswith("born"))
    assert born["equal"] > 3 and born["different"] < -2
    assert all(is_same(pair["left"]["id"], pair["right"]["id"]) for pair in found["sure_matches"])
    assert [entity["size"] for entity in found["largest"]] == [2] * 8


def test_an_empty_state_has_an_overview_and_nothing_to_teach(api):
    assert api.get("/api/overview")["sizes"] == [] and b"Quality: " in api.call("GET", "/api/report").body
    reply = api.call("POST", "/api/teach/question", {})
    assert reply.status == 400 and "nothing to ask" in reply.json["error"]


@pytest.mark.parametrize("width", WIDTHS)
def test_teaching_on_the_page(tmp_path, browser, width):
    with (
        serving(tmp_path, *catalogue()) as api,
        watched_page(browser, api.url, viewport={"width": width, "height": 800}) as page,
    ):
        page.goto(f"{api.url}/#/teach")
        stage = page.locator(".teach")

        def press(key, number):
            expect(stage.locator("h2")).to_contain_text(f"Question {number} of 20")
            expect(stage).not_to_have_attribute("aria-busy", "true")
            page.keyboard.press(key or ("y" if is_same(*stage.locator("thead a").all_inner_texts()) else "n"))

        for key, number in (("y", 1), ("u", 2), ("s", 1), *((None, number) for number in range(2, 21))):
            press(key, number)
            assert fits(page)
        expect(stage.locator("h2")).to_have_text("From 19 answers")
        stage.get_by_role("button", name="Apply what was learnt").click()
        expect(stage).to_contain_text("has moved to the new model")
        assert f1(api.resolver, catalogue()[0]) > 0.95
        stage.get_by_role("link", name="go back").click()
        page.get_by_role("button", name="Go back to the previous model").click()
        expect(page.locator(".model")).to_contain_text("back to the model before 1")
        expect(page.locator(".model")).to_contain_text("In use")
        assert api.resolver.settings.model == catalogue()[2] and fits(page)


@pytest.mark.parametrize("width", WIDTHS)
def test_the_overview_shows_text_as_text_and_leads_to_entities(tmp_path, browser, width):
    with (
        serving(tmp_path, *hostile()) as api,
        watched_page(browser, api.url, viewport={"width": width, "height": 800}) as page,
    ):
        page.goto(f"{api.url}/#/overview")
        expect(page.locator(".quality h2")).to_contain_text(api.get("/api/quality")["verdict"])
        expect(page.locator(".sample").first).to_contain_text(MARKUP)
        expect(page.locator(".sources")).to_contain_text(MARKUP[:30])
        assert fits(page) and not page.locator("main img, main script").count()
        entity = page.locator("summary a").first.inner_text()
        page.locator("summary a").first.click()
        expect(page.locator("[data-entity]")).to_have_attribute("data-entity", entity)
        page.goto(f"{api.url}/#/teach")
        expect(page.locator(".teach")).to_contain_text(MARKUP)


@pytest.mark.parametrize("width", WIDTHS)
def test_the_report_is_one_file_that_needs_no_script_or_network(tmp_path, browser, width):
    resolved(tmp_path / "state", *hostile()).close()
    file = tmp_path / "report.html"
    assert main(["report", f"--state={tmp_path / 'state'}", f"--output={file}", f"--title={MARKUP}"]) == 0
    with watched_page(browser, tmp_path.as_uri(), viewport={"width": width, "height": 800}) as page:
        page.goto(file.as_uri())
        expect(page.locator("h1")).to_have_text(MARKUP)
        titles = {
            "Entities by size",
            "Compared pairs by weight",
            "What each field adds",
            "Doubtful matches",
            "Just missed",
        }
        assert titles <= set(page.locator("h2").all_inner_texts())
        assert not page.locator("script, img, link, a").count() and page.locator(".sample mark").count()
        page.locator("summary").first.click()
        expect(page.locator("details[open] .rows")).to_contain_text(MARKUP)
        assert fits(page)
