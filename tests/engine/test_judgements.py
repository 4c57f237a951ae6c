import pytest

from stream_er import CannotLink, ContradictionError, Delete, Edge, Forget, Mention, MustLink, Resolver
from tests.engine.support import ADA, ALAN, clusters, configured, entities


def test_judgements_override_the_scores_until_they_are_withdrawn(resolver):
    resolver.apply([Mention("a", ADA), Mention("b", ADA), Mention("x", ALAN)])
    resolver.apply([CannotLink("a", "b"), MustLink("b", "x")])
    assert clusters(resolver) == [("a",), ("b", "x")]
    resolver.apply([Forget("b", "a"), Forget("x", "b")])
    assert clusters(resolver) == [("a", "b"), ("x",)]


def test_a_cannot_link_is_refused_with_the_must_links_that_it_contradicts(resolver):
    resolver.apply([MustLink("a", "b"), MustLink("c", "b"), MustLink("c", "d")])
    with pytest.raises(ContradictionError, match=r'must_link\("a", "b"\), must_link\("b", "c"\)\.') as refusal:
        resolver.apply([CannotLink("a", "c")])
    assert refusal.value.chain == (("must_link", "a", "b"), ("must_link", "b", "c"))


def test_a_must_link_is_refused_with_the_chain_through_a_cannot_link(resolver):
    with pytest.raises(ContradictionError) as refusal:
        resolver.apply([MustLink("a", "b"), CannotLink("b", "c"), MustLink("d", "c"), MustLink("a", "d")])
    assert refusal.value.chain == (("must_link", "a", "b"), ("cannot_link", "b", "c"), ("must_link", "c", "d"))


def test_a_judgement_waits_for_its_mentions_and_survives_their_correction(resolver):
    assert resolver.apply([MustLink("a", "x")]) == []
    resolver.apply([Mention("a", ADA), Mention("x", ALAN)])
    resolver.apply([Mention("x", ALAN | {"city": "Leeds"})])
    assert clusters(resolver) == [("a", "x")]


def test_a_delete_takes_the_judgements_and_edges_with_it(resolver):
    resolver.apply([Edge("a", "b", 3.0), Mention("c"), MustLink("a", "c")])
    resolver.apply([Delete("a"), Mention("a")])
    assert clusters(resolver) == [("a",), ("b",), ("c",)]


def test_only_a_must_link_joins_mentions_of_one_duplicate_free_source(tmp_path):
    with Resolver(tmp_path, configured(duplicate_free="source")) as resolver:
        resolver.apply([Mention(name, ADA | {"source": "crm"}) for name in "ab"] + [Edge("a", "b", 9.0)])
        assert clusters(resolver) == [("a",), ("b",)]
        resolver.apply([MustLink("a", "b")])
        assert clusters(resolver) == [("a", "b")]


def test_the_duplicate_free_field_is_found_under_another_spelling(tmp_path):
    with Resolver(tmp_path, configured(duplicate_free="source")) as resolver:
        resolver.apply([Mention("a", ADA | {"source": "crm"}), Mention("b", ADA | {"Source": "crm"})])
        assert clusters(resolver) == [("a",), ("b",)]


def test_a_withdrawn_must_link_gives_the_parted_entity_a_new_id(resolver):
    resolver.apply([Mention("a", ADA), Mention("b", ALAN)])
    resolver.apply([MustLink("a", "b")])
    resolver.apply([Forget("a", "b")])
    assert entities(resolver) == {"e0-1": ("a",), "e0-3": ("b",)}
    assert resolver.entity("e0-2").id == "e0-1"  # as subscribers were told
