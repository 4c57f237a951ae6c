from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.engine.support import ADA, ALAN
from tests.kafka.broker import free_ports
from tests.web.browser import chromium, watched_page
from tests.web.support import edge, served

MARKUP = '<img src=x onerror="alert(1)"><script>alert(2)</script>'


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser, api):
    with watched_page(browser, api.url) as opened:
        yield opened


def visit(page, api, view="", **parameters):
    page.goto(f"{api.url}/#/{view}?{urlencode(parameters)}")
    return page.locator("main")


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def test_the_feed_is_live_and_leads_to_the_entity(page, api):
    main = visit(page, api)
    expect(main).to_contain_text("Nothing to review")
    expect(page.locator("#connection")).to_have_text("live")
    api.send({"id": "a1", **ADA}, {"id": "a2", **ADA, "city": "Ockham"}, {"id": "b1", **ALAN})
    api.send(edge("a1", "a2", 4.25), edge("a2", "b1", -1.5), edge("a1", "b1", -7))
    expect(page.locator("#counts")).to_have_text("3 mentions in 2 entities")
    page.locator("#feed").get_by_role("link", name="Ada Lovelace").first.click()
    expect(main.locator("h1")).to_have_text("Ada Lovelace")
    expect(main.locator(".graph .weight text")).to_have_text(["−1.5", "+4.3"])
    expect(main.locator(".graph .member")).to_have_count(2)
    expect(main.locator(".members tbody th")).to_have_text(["Golden record", "a1", "a2"])
    expect(main.locator(".members mark")).to_have_count(1)

    api.send({"id": "a3", **ADA})
    press(page.locator("#notice"), "Show it as it is now")
    expect(main.locator(".graph .member")).to_have_count(3)
    main.locator(".graph .weight[data-left=a1][data-right=a2], .graph .weight[data-left=a2][data-right=a1]").click()
    expect(main.locator(".verdict")).to_contain_text("their own edge is positive")


def test_search_finds_by_words_and_by_a_record(page, api):
    api.send({"id": "a1", **ADA}, {"id": "b1", **ALAN})
    main = visit(page, api)
    page.get_by_role("searchbox").fill("turing")
    page.keyboard.press("Enter")
    expect(main.locator(".results tbody tr")).to_have_count(1)
    expect(main.locator(".results")).to_contain_text("Wilmslow")
    for name, value in ADA.items():
        main.get_by_label(name, exact=True).fill(value)
    press(main, "Match")
    main.locator(".results tr", has=page.locator(".badge.together")).get_by_role("link").click()
    expect(main.locator("h1")).to_have_text("Ada Lovelace")


def test_the_review_buttons_store_judgements_and_undo_them(page, api):
    api.send(edge("a", "b", 0.5), edge("c", "d", -1))
    first, second = (visit(page, api, "review").locator(".call").nth(place) for place in (0, 1))
    expect(first).to_contain_text("Now together")
    press(first, "Different")
    expect(first).to_contain_text("Judged different")
    page.keyboard.press("s")
    expect(second).to_contain_text("Judged same")
    assert (api.members("a"), api.members("c")) == (["a"], ["c", "d"])
    page.keyboard.press("u")
    expect(second).not_to_contain_text("Judged")
    assert api.members("c") == ["c"]

    main = visit(page, api, "judgements")
    expect(main.locator(".judgements tbody tr")).to_have_count(1)
    press(main, "Undo")
    expect(main).not_to_contain_text("Judged")
    assert (api.members("a"), api.get("/api/judgements")["judgements"]) == (["a", "b"], [])


def test_sources_are_shown_by_their_shared_fields(page, api):
    api.send({"id": "a", "first_name": "Ada", "last_name": "King", "born": "1900-01-01", "email": "ada@x.example"})
    api.send({"id": "b", "full_name": "Ada King", "born": "1985-12-10", "mail": "ada@x.example"})
    fields = ["first_name", "last_name", "born", "email"]
    main = visit(page, api, "why", left="a", right="b")
    expect(main.locator(".pair tr", has_text="last_name").locator("td")).to_contain_text(["King", "King", "+"])
    expect(main.locator(".pair")).to_contain_text("1900-01-01 (counts as missing)")
    expect(main.locator(".pair")).not_to_contain_text("not compared")
    expect(visit(page, api, "entity", mention="b").locator(".members thead th")).to_have_count(2 + len(fields))
    expect(visit(page, api, "review").locator(".pair").first.locator("tbody th")).to_have_text(fields)


def test_a_contradiction_shows_its_chain_which_can_be_withdrawn(page, api):
    api.send(*({"id": mention} for mention in "abc"))
    api.judge("a", "b", True)
    api.judge("b", "c", True)
    main = visit(page, api, "why", left="a", right="c")
    expect(main.locator(".path")).to_have_text("ajudged samebjudged samec")
    press(main, "Different")
    expect(main.get_by_role("alert").locator("li")).to_have_count(2)
    press(main.get_by_role("alert").locator("li").last, "Withdraw")
    expect(main.get_by_role("alert")).to_have_count(0)
    press(main, "Different")
    expect(main.locator(".verdict")).to_contain_text("a cannot-link judgement parts them")
    assert api.members("a") == ["a", "b"]


def test_markup_in_ids_names_and_values_stays_text(page, api):
    odd = f"../{MARKUP}&#?"
    fields = {"name": MARKUP, MARKUP: "javascript:alert(3)", "__proto__": "x", "constructor": 12345678901234567890}
    api.send({"id": odd, **fields}, {"id": "..", "name": MARKUP}, edge(odd, "..", 1), edge("plain", odd, -2))
    api.judge("plain", odd, False)
    for view, parameters, sign in (
        ("review", {}, ".call"),
        ("entity", {"mention": ".."}, ".graph"),
        ("why", {"left": odd, "right": ".."}, ".verdict"),
        ("judgements", {}, ".judgements"),
        ("entity", {"id": MARKUP}, ".problem"),
        ("search", {"q": odd}, ".results"),
    ):
        main = visit(page, api, view, **parameters)
        expect(main.locator(sign).first).to_contain_text(MARKUP)
        expect(page.locator("main img, main script, aside img, aside script, main a:not([href^='#/'])")).to_have_count(
            0
        )
    expect(main).to_contain_text("12345678901234567890")
    expect(page.locator("#feed")).to_contain_text("<img src=x")


def test_the_page_works_with_a_token_and_outlives_a_restart(browser, tmp_path):
    (port,), token = free_ports(1), "the password of the page"
    login = {"username": "", "password": token}
    with watched_page(browser, f"http://127.0.0.1:{port}", http_credentials=login) as page:
        with served(tmp_path, token=token, port=port) as api:
            api.send(edge("a", "b", 1))
            main = visit(page, api)
            expect(main.locator(".call")).to_have_count(1)
            expect(page.locator("#feed li")).to_have_count(1)
        expect(page.locator("#connection")).to_have_text("reconnecting")
        press(main, "Different")
        expect(main.get_by_role("alert")).to_contain_text("The server does not answer")
        with served(tmp_path, token=token, port=port):
            press(main, "Different")
            expect(page.locator("#feed .badge")).to_have_text(["split", "split", "created"])
