import pytest

from stream_er import ContradictionError, Delete, Mention, MustLink, Resolver
from stream_er.store.tables.mentions import MENTIONS
from tests.engine.support import ADA, ALAN, configured


@pytest.fixture
def resolver(tmp_path):
    with Resolver(tmp_path, configured()) as resolver:
        resolver.apply([Mention("a", ADA), Mention("b", ADA), Mention("c", ALAN), MustLink("a", "b")])
        yield resolver


def test_what_has_gone_has_no_home_and_is_not_live(resolver):
    before = resolver.view()
    numbers = [before.number_of(mention) for mention in "ac"]
    ada, alan = before.homes_of(numbers)
    resolver.apply([Delete("c")])
    view = resolver.view()
    assert view.homes_of(numbers) == [ada, 0] and list(view.live_entities([alan, ada, 99])) == [ada]
    assert [mention.id for mention in view.mentions()] == ["a", "b"]


def test_checking_a_judgement_leaves_the_view_as_it_was(resolver):
    view = resolver.view()
    view.check_judgement("a", "c", True)
    assert view.judged_against("a") == {"b": True}
    with pytest.raises(ContradictionError):
        view.check_judgement("a", "b", False)


def test_reading_in_batches_keeps_the_cache_bounded(resolver, monkeypatch):
    monkeypatch.setattr("stream_er.store.database._SNAPSHOT_CACHE_BYTES", 1)
    monkeypatch.setattr("stream_er.store.reader._ROWS_BETWEEN_TRIMS", 5)
    resolver.apply([Mention(f"m{at}", {}) for at in range(100)])
    view, sizes = resolver.view(), []
    for number, _ in view.homes():
        view.mentions_numbered([number])
        sizes.append(view.tx[MENTIONS].cached_bytes())
    assert 0 < max(sizes) < 10 * sizes[0]
