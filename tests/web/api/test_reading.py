from urllib.parse import quote, urljoin

import pytest

from stream_er.web.api import answers
from tests.engine.support import ADA, ALAN, configured
from tests.web.support import edge, served


def test_a_mention_comes_with_its_entity_and_golden_record(api):
    api.send({"id": "a1", **ADA}, {"id": "a2", **ADA, "title": "Countess"}, {"id": "b1", **ALAN})
    answer = api.get("/api/mentions/a1")
    assert answer["mention"] == {"id": "a1", "fields": ADA}
    assert (answer["members"], answer["size"], answer["record"]) == (["a1", "a2"], 2, ADA | {"title": "Countess"})
    status = {"shard": 0, "mentions": 3, "entities": 2, "last_seq": 2, "fields": {"": [*ADA, "title"]}}
    assert api.get("/api/status") == {"shards": [status], "unavailable": []}


def test_any_id_can_be_asked_for(api):
    ids = ["p/authors/0", "..", "a/../b", "{x}", "50%25 off?&#", "Zoë 李", "two\nlines", "a+b c", "https://x.example/a"]
    api.send(*({"id": mention} for mention in ids))
    for mention in ids:
        assert api.get(f"/api/mentions/{quote(mention, safe='')}")["members"] == [mention]
        assert api.members(mention) == [mention]
    assert api.get("/api/mentions/p/authors/0")["members"] == ["p/authors/0"]


def test_a_retired_id_redirects_and_the_history_tells_of_the_merge(api):
    api.send(edge("a", "b", 3), {"id": "c"})
    heir, retired = (api.get(f"/api/mentions/{mention}")["entity"] for mention in "ac")
    api.send(edge("b", "c", 3))
    reply = api.call("GET", f"/api/entities/{retired}", limit=2)
    assert reply.status == 307
    target = urljoin(f"/api/entities/{retired}", reply.headers["Location"])
    assert target == f"/api/entities/{heir}?limit=2"
    entity = api.get(target)
    assert ([mention["id"] for mention in entity["mentions"]], entity["next"], entity["size"]) == (["a", "b"], 2, 3)
    assert [step["from"] for step in entity["history"] if step["from"]] == [[retired]]
    rest = api.get(f"/api/entities/{heir}", offset=2)
    assert (rest["mentions"], rest["next"]) == ([{"id": "c"}], None)


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/api/mentions/nobody", 404, 'no mention "nobody"'),
        ("/api/mentions/%FF%FE", 404, "no mention"),
        ("/api/entities/e0-1", 404, "have been deleted"),
        ("/api/entities/e0-99/graph", 404, 'no entity "e0-99"'),
        ("/api/entities/e7-1", 404, 'no entity "e7-1"'),
        ("/api/explain?left=a", 400, '"right"'),
        ("/api/changes?limit=1001", 400, "<= 1000"),
        ("/api/changes?after=-1", 400, ">= 0"),
        ("/api/changes?since=3", 400, "takes shard, after, limit"),
        ("/api/changes?shard=1", 400, "no shard 1"),
        ("/api/events?after=1,2", 400, "no event id"),
        ("/api/events?shard=4", 400, "no shard 4"),
        ("/api/nothing", 404, "/openapi.json"),
        ("/page/../app.py", 404, "/openapi.json"),
    ],
)
def test_a_wrong_request_is_told_what_is_wrong(api, path, status, words):
    api.send({"id": "gone"})
    api.call("DELETE", "/api/mentions/gone")
    reply = api.call("GET", path)
    assert reply.status == status
    assert words in reply.json["error"]


def test_entities_are_listed_page_by_page(api):
    api.send(*({"id": f"m{number}"} for number in range(9)))
    api.send(edge("m0", "m1", 2), {"id": "m8", "_op": "delete"})
    seen, after = [], 0
    while after is not None:
        page = api.get("/api/entities", after=after, limit=3)
        seen += [entity["members"] for entity in page["entities"]]
        after = page["next"]
    assert sorted(seen) == [["m0", "m1"], *([f"m{number}"] for number in range(2, 8))]


def test_a_page_ends_early_when_it_is_full_and_nothing_is_skipped(api, monkeypatch):
    monkeypatch.setattr(answers, "MAX_PAGE_BYTES", 400)
    api.send(*({"id": f"m{number}"} for number in range(10)))
    pages = [api.get("/api/changes")]
    while pages[-1]["next"] < pages[-1]["last_seq"]:
        pages.append(api.get("/api/changes", after=pages[-1]["next"]))
    assert len(pages) > 2
    assert [change["seq"] for page in pages for change in page["changes"]] == list(range(1, 11))


def test_search_matches_a_record_and_stores_nothing(api):
    api.send({"id": "a1", **ADA}, {"id": "b1", **ALAN})
    best = api.post("/api/search", {"record": ADA})["results"][0]
    assert best["members"] == ["a1"] and best["gain"] > 0
    assert api.get("/api/status")["shards"][0]["mentions"] == 2


@pytest.mark.parametrize("text", ["lovelace", "Ada London", "Ada Lovelaec", "ada@analytical.example", "a1", "e0-1"])
def test_words_and_ids_find_an_entity(api, text):
    api.send({"id": "a1", **ADA})
    api.send({"id": "b1", **ALAN})
    assert [hit["members"] for hit in api.get("/api/search", q=text)["results"]] == [["a1"]]


def test_a_state_of_papers_and_authors_is_searched_and_explained(tmp_path):
    authors = [{"name": "Wei Wang"}, {"name": "Rosalind Thackeray"}]
    with served(tmp_path, config=configured(name="relational")) as api:
        api.send(*({"id": f"p{n}", "title": f"Part {n}", "_nested": "authors", "authors": authors} for n in range(3)))
        assert "p0/authors/1" in api.get("/api/search", q="thackeray")["results"][0]["members"]
        record, *context = (author | {"_type": "authors"} for author in authors)
        (found,) = api.post("/api/search", {"record": record, "context": context})["results"]
        assert api.get(f"/api/entities/{found['entity']}/graph")["size"] == 3
        pair = api.get("/api/explain", left="p0/authors/0", right="p1/authors/0")["explanation"]
        assert any("thackeray" in neighbour["name"].lower() for neighbour in pair["shared_neighbours"])


def test_explain_says_why_and_why_not(api):
    api.send(edge("a", "b", 4), edge("b", "c", 1), edge("a", "c", -3))
    together, apart = (api.get("/api/explain", left="b", right=other) for other in "ac")
    assert together["explanation"]["together"] and together["explanation"]["edge"]["weight"] == 4
    assert "outweighs" in apart["verdict"] and apart["explanation"]["cost"]["merge"] == 2


def test_the_graph_has_the_members_edges_and_the_closest_outsiders(api):
    api.send(edge("a", "b", 4), edge("b", "c", 1), edge("a", "c", -3), edge("c", "d", 5))
    graph = api.get(f"/api/entities/{api.get('/api/mentions/a')['entity']}/graph")
    assert [neighbour["mention"]["id"] for neighbour in graph["neighbours"]] == ["c"]
    weights = {"".join(sorted([each["left"], each["right"]])): each["weight"] for each in graph["edges"]}
    assert weights == {"ab": 4, "bc": 1, "ac": -3}
    assert [margin["mention"] for margin in graph["margins"]] == ["b", "a"]


def test_a_large_entity_is_drawn_in_part(api):
    api.send(*({"_op": "must_link", "left": "m0", "right": f"m{n}"} for n in range(1, 90)))
    api.send(*({"id": f"m{n}"} for n in range(90)))
    graph = api.get("/api/entities/e0-1/graph")
    assert (graph["size"], len(graph["members"])) == (90, 60)


def test_the_review_queue_has_the_smallest_margins_that_nobody_judged(api):
    api.send(edge("a", "b", 5), edge("c", "d", 0.5), edge("e", "f", -1))

    def queue():
        pairs = api.get("/api/review")["pairs"]
        return [({pair["left"]["id"], pair["right"]["id"]}, pair["margin"], pair["together"]) for pair in pairs]

    assert queue() == [({"c", "d"}, 0.5, True), ({"e", "f"}, 1, False), ({"a", "b"}, 5, True)]
    api.judge("c", "d", False)
    assert [pair for pair, _, _ in queue()] == [{"e", "f"}, {"a", "b"}]


def test_events_continue_from_an_id_and_then_come_live(api):
    api.send({"id": "a"}, {"id": "b"})
    with api.events(headers={"Last-Event-ID": "1"}, after=0) as resumed, api.events() as fresh:
        (published,) = api.send({"id": "c", "note": "two\n\ndata: lines"})["changes"]
        assert next(resumed) == ("2", api.get("/api/changes", after=1)["changes"][0])
        assert next(resumed) == next(fresh) == ("3", published)


def test_a_tail_skips_a_flood(api):
    with api.events(tail=3) as events:
        api.send(*({"id": f"m{number}"} for number in range(50)))
        assert [next(events)[0] for _ in range(3)] == ["48", "49", "50"]
