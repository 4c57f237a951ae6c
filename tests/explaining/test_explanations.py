import math
import random
from itertools import combinations

import pytest

from stream_er import CannotLink, Delete, Edge, Mention, MustLink, NotFoundError
from stream_er.explaining.margins import margins
from stream_er.explaining.pair import Joining, Obstacle
from stream_er.explaining.review import review_queue
from tests.engine.oracle import objective, pair
from tests.engine.support import ADA, ALAN, clusters, dump


def test_the_fields_contributions_add_up_to_the_weight(resolver):
    resolver.apply([Mention("a", ADA), Mention("b", ADA | {"city": "Leeds"})])
    why = resolver.explain("a", "b")
    shares = {evidence.field: evidence.contribution for evidence in why.fields}
    assert (why.together, why.reason, why.edge.kind) == (True, "edge", "scored")
    assert why.score.base + sum(shares.values()) == pytest.approx(why.score.weight, abs=1e-3)
    assert shares["email"] > 0 >= shares["city"]


def test_the_path_is_the_strongest(resolver):
    resolver.apply([Edge("a", "b", 5.0), Edge("b", "d", 4.0), Edge("a", "c", 0.5), Edge("c", "d", 0.6)])
    why = resolver.explain("d", "a")
    assert (why.reason, [(e.left, e.right, e.weight) for e in why.path]) == ("path", [("d", "b", 4.0), ("b", "a", 5.0)])


def test_a_chain_of_must_links_is_the_reason(resolver):
    resolver.apply([Edge("a", "c", 2.0), Mention("b"), MustLink("a", "b"), MustLink("b", "c")])
    why = resolver.explain("a", "c")
    assert (why.reason, [step.right for step in why.path]) == ("must_link", ["b", "c"])


def test_each_reason_for_being_apart(resolver):
    resolver.apply([Edge("a", "b", 5.0), Edge("a", "c", 1.0), Edge("b", "c", -3.0), Mention("far")])
    resolver.apply([Edge("x", "y", 5.0), Edge("x", "z", 1.0), CannotLink("y", "z")])
    resolver.apply([Mention("p", group="g"), Mention("q", group="g"), Edge("p", "q", 9.0)])
    reasons = [resolver.explain(*ends).reason for ends in (("a", "far"), "bc", "ac", "xz", "pq")]
    assert reasons == ["never_compared", "scored_low", "outweighed", "cannot_link", "constraint"]
    assert resolver.explain("a", "c").cost == Joining(merge=2.0, move_left=4.0, move_right=2.0)
    assert resolver.explain("x", "z").cost == Joining(merge=None, move_left=4.0, move_right=None)
    assert resolver.explain("x", "z").obstacles == [Obstacle("cannot_link", "y", "z")]
    assert resolver.explain("p", "q").obstacles == [Obstacle("same_group", "p", "q", "g")]
    with pytest.raises(NotFoundError, match="nobody"):
        resolver.explain("a", "nobody")


@pytest.mark.parametrize("seed", range(10))
def test_a_margin_is_what_the_best_other_placement_loses(resolver, seed):
    chance = random.Random(seed)
    weights = {pair(a, b): chance.uniform(-3, 3) for a, b in combinations("abcdefgh", 2) if chance.random() < 0.6}
    resolver.apply([Edge(*sorted(ends), weight) for ends, weight in weights.items()] + [CannotLink("a", "b")])
    parts, terms = clusters(resolver), (weights, {pair("a", "b"): False}, -0.2, lambda a, b: False)
    for part in [part for part in parts if len(part) > 1]:
        for margin in resolver.explain_entity(part[0]).margins:
            rest = [[*(m for m in other if m != margin.mention)] for other in parts] + [[]]
            best = -math.inf
            for place in (place for place in range(len(rest)) if place != parts.index(part)):
                moved = [members + [margin.mention] * (index == place) for index, members in enumerate(rest)]
                best = max(best, objective(moved, *terms))
            assert margin.margin == pytest.approx(objective(parts, *terms) - best)


def test_the_history_follows_merges_and_splits(resolver):
    for operations in ([Edge("a", "b", 5.0)], [Edge("x", "y", 5.0)], [Edge("b", "x", 5.0)], [Delete("b")]):
        resolver.apply(operations)
    explained = resolver.explain_entity("e0-2")
    assert explained == resolver.explain_entity("x")
    assert [(step.entity, step.type) for step in explained.history] == [
        ("e0-1", "created"),
        ("e0-2", "created"),
        ("e0-2", "merged"),
        ("e0-1", "merged"),
        ("e0-1", "split"),
    ]


def test_the_review_queue_leads_with_the_closest_call_until_it_is_judged(resolver):
    resolver.apply([Edge("a", "b", 5.0), Edge("c", "d", 0.3), Edge("x", "y", -0.1)])

    def queue():
        return [({item.mention, item.counterpart}, item.margin) for item in review_queue(resolver.view())]

    assert queue() == [({"x", "y"}, 0.1), ({"c", "d"}, 0.3), ({"a", "b"}, 5.0)]
    resolver.apply([CannotLink("x", "y"), MustLink("c", "d")])
    assert queue() == [({"a", "b"}, 5.0)]


def test_search_finds_the_entity_and_stores_nothing(resolver):
    resolver.apply([Mention("a", ADA), Mention("b", ADA), Mention("x", ALAN)])
    before = dump(resolver)
    best = resolver.search(ADA | {"name": "Ada Lovelase"})[0]
    assert best.members == ("a", "b") and best.gain > best.weight > 0
    assert resolver.search({"name": "Zbigniew Qwyx"}) == []
    assert dump(resolver) == before


@pytest.mark.parametrize("seed", range(6))
def test_the_review_queue_passes_over_no_smaller_margin(resolver, seed):
    chance = random.Random(seed)
    pairs = [(f"m{n}", f"m{n + step}") for n in range(90) for step in (1, 2, 3) if chance.random() < 0.6]
    resolver.apply([Edge(*pair, chance.uniform(-5, 4)) for pair in pairs])
    resolver.apply([chance.choice([MustLink, CannotLink])(*pair) for pair in pairs[::25]], lambda refusal: None)
    view, least = resolver.view(), {}
    for each in (margin for entity, _ in view.stored_entities() for margin in margins(view, entity)):
        if each.counterpart and all(other != each.counterpart for _, other, _ in view.judgements(each.mention)):
            pair = frozenset((each.mention, each.counterpart))
            least[pair] = min(each.margin, least.get(pair, each.margin))
    assert [each.margin for each in review_queue(view, 12)] == pytest.approx(sorted(least.values())[:12])
