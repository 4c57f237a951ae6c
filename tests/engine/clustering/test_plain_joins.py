"""New mentions that are placed without solving their neighbourhood."""

import pytest

from stream_er import CannotLink, Edge, Mention, Resolver
from stream_er.auditing.objective import certify
from tests.engine.support import ADA, clusters, configured, people


@pytest.mark.parametrize("unscored", [-0.2, float("-inf")])
@pytest.mark.parametrize("size", [1, 7])
def test_they_reach_the_optimum_that_solving_all_at_once_does(tmp_path, unscored, size):
    mentions = people(140, seed=size)
    with (
        Resolver(tmp_path / "a", configured(unscored)) as stream,
        Resolver(tmp_path / "b", configured(unscored)) as once,
    ):
        for resolver in (stream, once):
            resolver.apply(mentions[:21])
        for first in range(21, len(mentions), size):
            stream.apply(mentions[first : first + size])
        once.apply(mentions[21:])
        once.apply([Edge(mention.id, "spur", -1.0) for mention in mentions])  # has every component solved
        streamed, solved = certify(stream.view()), certify(once.view())
        assert streamed.optimal and solved.optimal and streamed.objective == pytest.approx(solved.objective)


def test_a_mention_that_no_member_repels_is_not_solved_with_them(resolver):
    resolver.apply([Mention(name, ADA) for name in "abc"])
    with resolver.prepare([Mention("d", ADA)]) as pending:
        assert [(solve.mentions, solve.optimal) for solve in pending.stats.solves] == [(1, True)]
        assert [change.members for change in pending.changes] == [("a", "b", "c", "d")]


def test_a_judgement_that_waited_for_a_mention_is_heeded(resolver):
    resolver.apply([Mention("a", ADA), Mention("b", ADA), CannotLink("a", "late"), CannotLink("b", "late")])
    resolver.apply([Mention("late", ADA)])
    assert clusters(resolver) == [("a", "b"), ("late",)]


def test_a_doubt_outlasts_a_join(tmp_path):
    with Resolver(tmp_path, configured(window=2, max_nodes=3)) as resolver:
        for name in "abcdefgh":
            resolver.apply([Mention(name, ADA)])
        resolver.apply([Edge("a", "b", -1.0)])
        assert not certify(resolver.view()).optimal
        resolver.apply([Mention("i", ADA)])
        assert not certify(resolver.view()).optimal
