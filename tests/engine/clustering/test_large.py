"""Components and entities past the window."""

import random

import pytest

from stream_er import CannotLink, Delete, Edge, Mention, MustLink, Resolver
from stream_er.auditing.invariants import broken_invariants
from stream_er.auditing.objective import certify
from tests.engine.support import ADA, clusters, configured


def chain(length, weight=1.0):
    return [Edge(f"{n:04}", f"{n + 1:04}", weight) for n in range(length - 1)]


def sizes(resolver):
    assert list(broken_invariants(resolver.view())) == []
    return sorted(map(len, clusters(resolver)))


def settle(resolver):
    while improvements := resolver.improvements():
        resolver.apply(improvements)


@pytest.fixture
def indifferent(tmp_path):
    with Resolver(tmp_path, configured(unscored=0.0, max_nodes=200)) as resolver:
        yield resolver


def test_deleting_the_middle_of_a_long_chain_splits_it(indifferent):
    indifferent.apply(chain(1500))
    assert sizes(indifferent) == [1500]
    indifferent.apply([Delete("0500")])
    assert sizes(indifferent) == [500, 999]


def test_a_cannot_link_cuts_a_long_chain_at_one_edge(indifferent):
    indifferent.apply(chain(600))
    indifferent.apply([CannotLink("0299", "0300")])
    assert sizes(indifferent) == [300, 300]


def test_deleting_a_hub_frees_all_its_spokes(indifferent):
    indifferent.apply([Edge("hub", str(n), 1.0) for n in range(700)])
    assert sizes(indifferent) == [701]
    indifferent.apply([Delete("hub")])
    assert sizes(indifferent) == [1] * 700


def test_must_links_hold_past_every_limit(indifferent):
    indifferent.apply([*chain(500, -1.0), *(MustLink(edge.left, edge.right) for edge in chain(500))])
    assert sizes(indifferent) == [500]


def test_work_at_the_end_of_a_chain_does_not_grow_with_it(resolver):
    resolver.apply(chain(2000))
    with resolver.prepare([Edge("1999", "new", 1.0)]) as pending:
        assert 0 < sum(solve.mentions for solve in pending.stats.solves) <= 4 * resolver.config.solver.window


def test_a_window_proves_nothing_until_the_component_is_solved_whole(resolver):
    for edge in chain(90):
        resolver.apply([edge])
    windowed = certify(resolver.view())
    settle(resolver)
    whole = certify(resolver.view())
    # A run of k mentions weighs (k - 1) - 0.2 (k - 1)(k - 2) / 2, which for each mention is most at k = 3 or 4.
    assert not windowed.optimal and windowed.objective <= 54 + 1e-9 <= windowed.bound
    assert whole.objective == pytest.approx(54) and whole.bound < windowed.bound


def test_identical_records_stay_one_entity_though_all_their_keys_turn_common(resolver):
    for first in range(0, 1200, 200):
        resolver.apply([Mention(str(n), ADA) for n in range(first, first + 200)])
    resolver.apply([Mention("3", ADA | {"note": "corrected"}), Delete("4"), Mention("last", ADA)])
    settle(resolver)
    assert sizes(resolver) == [1200]


@pytest.mark.parametrize("unscored", [-0.2, 0.0, float("-inf")])
@pytest.mark.parametrize("seed", range(3))
def test_tiny_windows_keep_every_invariant_and_a_true_bound(tmp_path, unscored, seed):
    chance = random.Random(seed)
    with (
        Resolver(tmp_path / "narrow", configured(unscored, window=2, max_nodes=6)) as narrow,
        Resolver(tmp_path / "wide", configured(unscored)) as wide,
    ):
        for _ in range(60):
            operations = []
            for _ in range(chance.randrange(1, 6)):
                a, b = map(str, chance.sample(range(24), 2))
                edges = [Edge(a, b, chance.uniform(-2, 4))] * 14
                others = [Delete(a), MustLink(a, b), CannotLink(a, b), Mention(a, group=chance.choice("xyz"))]
                operations.append(chance.choice(edges + others))
            for resolver in (narrow, wide):
                resolver.apply(operations, lambda refusal: None)
            assert list(broken_invariants(narrow.view())) == []
            assert certify(narrow.view()).bound >= certify(wide.view()).objective - 1e-9
