import random

import pytest

from benchmarks.relational_generator import word
from stream_er.auditing.invariants import broken_invariants
from stream_er.config.relational import TypeConfig
from stream_er.model import CannotLink, Delete, Edge, Forget, Mention, MustLink
from tests.relational.support import SOLVERS, merged, nested, opened, paper, together, unrelated_people

TWO_WANGS = [
    *paper("p1", "Lei Wang", "Alice Archer"),
    *paper("p2", "Lei Wang", "Bruno Baker"),
    *paper("p3", "Lei Wang", "Alice Archer"),
    *paper("p4", "Lei Wang", "Bruno Baker"),
]


@pytest.fixture(params=SOLVERS)
def resolver(request, tmp_path):
    with opened(tmp_path, request.param) as resolver:
        yield resolver
        assert not list(broken_invariants(resolver.view()))


@pytest.mark.parametrize("seed", range(4))
def test_co_authors_tell_namesakes_apart_in_any_order(resolver, seed):
    for mention in random.Random(seed).sample(TWO_WANGS, len(TWO_WANGS)):
        resolver.apply([mention])
    assert merged(resolver) == ["p1a p3a", "p1b p3b", "p2a p4a", "p2b p4b"]


def test_a_rare_name_needs_no_neighbour_and_a_common_one_does(resolver):
    rng = random.Random(0)
    common = [Mention(f"c{n}", {"name": f"{word(rng)} Wang" if n % 2 else f"Lei {word(rng)}"}) for n in range(40)]
    resolver.apply([*unrelated_people(400), *common])
    resolver.apply([*paper("p1", "Lei Wang"), *paper("p2", "Lei Wang")])
    resolver.apply([*paper("p3", "Ada Lovelace"), *paper("p4", "Lovelace, A.")])
    assert not together(resolver, "p1a", "p2a")
    assert together(resolver, "p3a", "p4a")


def test_an_initial_does_not_bridge_two_given_names(resolver):
    resolver.apply(unrelated_people(400))
    resolver.apply([*paper("p1", "John Connell"), *paper("p2", "J. Connell"), *paper("p3", "Jane Connell")])
    assert not together(resolver, "p1a", "p3a")
    assert together(resolver, "p2a", "p1a") or together(resolver, "p2a", "p3a")


def test_two_members_of_a_group_are_one_entity_only_by_a_must_link(resolver):
    resolver.apply([*unrelated_people(400), *paper("p1", "Ada Lovelace", "Ada Lovelace"), *paper("p2", "Ada Lovelace")])
    assert not together(resolver, "p1a", "p1b")
    resolver.apply([MustLink("p1a", "p1b")])
    assert merged(resolver) == ["p1a p1b p2a"]
    resolver.apply([Forget("p1a", "p1b")])
    assert not together(resolver, "p1a", "p1b")


@pytest.mark.parametrize(
    "withdrawal", [Delete("p3b"), *paper("p3", "Lei Wang", "Carla Cook")[1:], Mention("p3b", {"name": "Alice Archer"})]
)
def test_withdrawing_the_evidence_undoes_the_merge(resolver, withdrawal):
    resolver.apply(TWO_WANGS)
    changes = resolver.apply([withdrawal])
    assert merged(resolver) == ["p2a p4a", "p2b p4b"]
    assert {change.cause for change in changes} == {("p3b",)}
    resolver.apply(TWO_WANGS)
    assert together(resolver, "p1a", "p3a")


def test_judgements_and_the_users_edges_override_the_evidence(resolver):
    resolver.apply([*TWO_WANGS, CannotLink("p1a", "p3a"), MustLink("p1b", "p2b")])
    assert not together(resolver, "p1a", "p3a") and together(resolver, "p1b", "p2b")
    resolver.apply([Forget("p1a", "p3a"), Forget("p1b", "p2b"), Edge("p2b", "p4b", -1.0), Edge("x", "p1b", 2.0)])
    assert together(resolver, "p1a", "p3a") and together(resolver, "x", "p1b")
    assert not together(resolver, "p2b", "p4b") and not together(resolver, "p1b", "p2b")


def test_an_attribute_parts_namesakes_and_joins_nicknames(tmp_path):
    types = (TypeConfig(name=("name",), attributes={"born": (8.0, -4.0)}),)
    people = [("Robert Stone", "1950-03-02"), ("Bob Stone", "2 March 1950"), ("Robert Stone", "1981-11-20")]
    with opened(tmp_path, types=types) as resolver:
        resolver.apply(unrelated_people(400))
        resolver.apply([Mention(f"m{n}", {"name": name, "born": born}) for n, (name, born) in enumerate(people)])
        assert merged(resolver) == ["m0 m1"]


def test_mentions_without_a_name_stay_alone(resolver):
    resolver.apply([*paper("p1", "", "Alice Archer", title="Same"), *paper("p2", "", "Alice Archer", title="Same")])
    resolver.apply([Mention("empty"), Mention("odd", {"name": [17, None, True], "title": 2.5})])
    assert not together(resolver, "p1a", "p2a")


def chain(length):
    """Pairs of papers whose authors are too abbreviated to bootstrap, each with an author of the next pair."""
    rng = random.Random(1)
    names = [word(rng, 4) for _ in range(length + 1)]
    mentions = []
    for side, given in (("l", "Anna"), ("r", "A.")):
        for n in range(length):
            mentions += paper(f"{side}{n}", f"{given} {names[n]}", f"{given} {names[n + 1]}")
    bridges = [MustLink(f"{side}{n}b", f"{side}{n + 1}a") for side in "lr" for n in range(length - 1)]
    return [*mentions, *bridges]


@pytest.mark.parametrize("measure", ["common", "jaccard", "adar", "adar-name", "quasi-clique"])
def test_a_merge_cascades_and_its_withdrawal_undoes_all_that_rested_on_it(tmp_path, measure):
    with opened(tmp_path, measure=measure, namesakes=0.2, threshold=0.1, min_clique=2) as resolver:
        resolver.apply(chain(6))
        before = merged(resolver)
        assert not together(resolver, "l5b", "r5b")
        changes = resolver.apply([MustLink("l0a", "r0a")])
        assert all(together(resolver, f"l{n}b", f"r{n}b") for n in range(6))
        assert {change.cause for change in changes} == {("l0a", "r0a")}
        resolver.apply([Forget("l0a", "r0a")])
        assert merged(resolver) == before


def test_a_cascade_stops_at_its_bound(tmp_path):
    with opened(tmp_path, namesakes=0.2, threshold=0.1, cascade=4) as resolver:
        resolver.apply(chain(12))
        resolver.apply([MustLink("l0a", "r0a")])
        assert together(resolver, "l0b", "r0b") and not together(resolver, "l11b", "r11b")


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_hub_name_costs_bounded_work_and_its_old_entities_are_still_found(tmp_path, solver):
    rng = random.Random(2)
    coauthors = [f"{word(rng)} {word(rng, 4)}" for _ in range(1_200)]
    with opened(tmp_path, solver, window=30, namesakes=1.0) as resolver:
        resolver.apply([m for n, mate in enumerate(coauthors) for m in paper(f"p{n}", "Lei Wang", mate)])
        late = [
            *paper("q", "Lei Wang", coauthors[200], coauthors[201]),
            *paper("r", "Lei Wang", coauthors[200], coauthors[201]),
        ]
        with resolver.prepare([*late, *paper("p200", "Lei Wang", coauthors[200], coauthors[201])]) as pending:
            pending.commit()
        assert max(solve.mentions for solve in pending.stats.solves) < 400
        assert together(resolver, "qa", "p200a")


def test_a_hub_group_is_kept_apart_but_is_no_evidence(tmp_path):
    names = [mention.fields["name"] for mention in unrelated_people(8)]
    with opened(tmp_path, hub=5) as resolver:
        resolver.apply([*paper("p1", *names), *paper("p2", *names)])
        assert merged(resolver) == []
        resolver.apply([Delete(f"p{n}{place}") for n in (1, 2) for place in "fgh"])
        assert len(merged(resolver)) == 5


def test_papers_and_authors_are_resolved_together(resolver):
    resolver.apply([nested("p1", "Notes on the analytical engine", "A. Lovelace", "Charles Babbage")])
    resolver.apply([nested("p2", "Notes on the analytical engine", "Lovelace, A.", "Babbage, Charles")])
    resolver.apply([nested("p3", "On computable numbers", "Alan Turing")])
    assert merged(resolver) == ["p1 p2", "p1a p2a", "p1b p2b"]
    resolver.apply([Delete("p2")])
    assert merged(resolver) == []


def test_a_better_match_displaces_a_mention_of_its_source(tmp_path):
    types = (TypeConfig(name=("title",), kind="text", same_at=0.4),)
    offers = [("a", "Sonic Studio Deluxe 7"), ("b", "Sonic Studio"), ("b", "sonic studio deluxe 7.0")]
    with opened(tmp_path, "cosum", types=types, duplicate_free="shop") as resolver:
        for n, (shop, title) in enumerate(offers):
            resolver.apply([Mention(f"m{n}", {"shop": shop, "title": title})])
            assert merged(resolver) == [[], ["m0 m1"], ["m0 m2"]][n]
