"""Stable ids and typed changes."""

import pytest

from stream_er import Delete, Edge, Mention, Nested, NotFoundError
from tests.engine.support import ADA, ALAN, clusters, entities


def clique(ids, weight=5.0):
    return [Edge(a, b, weight) for a in ids for b in ids if a < b]


def told(changes):
    return [(c.type, c.entity, "".join(c.members), c.from_, c.into) for c in changes]


def test_two_duplicates_in_one_batch_find_each_other(resolver):
    changes = resolver.apply([Mention("a", ADA), Mention("x", ALAN), Mention("b", ADA)])
    assert [(c.type, c.members, c.record) for c in changes] == [("created", ("a", "b"), ADA), ("created", ("x",), ALAN)]


def test_an_unchanged_mention_publishes_nothing(resolver):
    resolver.apply([Mention("a", ADA | {"tags": ["x", "y"]})])
    assert resolver.apply([Mention("a", {"tags": ("x", "y")} | ADA)]) == []
    assert resolver.apply([Mention("b", ADA), Delete("b"), Delete("never")]) == []


def test_a_correction_updates_the_record_and_keeps_the_id(resolver):
    (created,) = resolver.apply([Mention("a", ADA)])
    (updated,) = resolver.apply([Mention("a", ALAN)])
    assert (updated.type, updated.entity, updated.added, updated.record) == ("updated", created.entity, (), ALAN)


def test_a_correction_moves_a_mention_to_its_true_entity(resolver):
    resolver.apply([Mention("a", ADA), Mention("b", ADA), Mention("c", ADA), Mention("x", ALAN)])
    changes = resolver.apply([Mention("c", ALAN)])
    assert told(changes) == [("split", "e0-1", "ab", (), ("e0-2",)), ("merged", "e0-2", "cx", ("e0-1",), ())]
    assert {change.cause for change in changes} == {("c",)}


def test_the_largest_part_survives_a_merge_and_the_other_redirects(resolver):
    resolver.apply(clique("ab") + clique("xyz"))
    changes = resolver.apply([Edge("a", "x", 5.0)])
    assert told(changes) == [("merged", "e0-1", "", (), ("e0-2",)), ("merged", "e0-2", "abxyz", ("e0-1",), ())]
    assert resolver.entity("e0-1").id == "e0-2"


def test_the_oldest_survives_a_tie(resolver):
    resolver.apply(clique("xy"))
    resolver.apply(clique("ab"))
    resolver.apply([Edge("a", "x", 5.0)])
    assert entities(resolver) == {"e0-1": tuple("abxy")}


def test_deleting_the_bridge_splits_and_the_largest_part_keeps_the_id(resolver):
    resolver.apply(clique("abm") + clique("mxyz"))
    changes = resolver.apply([Delete("m")])
    assert told(changes) == [("split", "e0-1", "xyz", (), ("e0-2",)), ("split", "e0-2", "ab", ("e0-1",), ())]
    assert (changes[0].removed, changes[0].cause, changes[1].cause) == (("a", "b", "m"), ("m",), ("m",))


def test_new_evidence_repairs_an_earlier_merge(resolver):
    resolver.apply([Edge("a", "b", 1.0)])
    resolver.apply([Edge("a", "c", 4.0), Edge("b", "c", -6.0)])
    assert clusters(resolver) == [("a", "c"), ("b",)]


def test_an_id_is_never_reused(resolver):
    resolver.apply([Mention("a", ADA)])
    assert told(resolver.apply([Delete("a")])) == [("deleted", "e0-1", "", (), ())]
    assert told(resolver.apply([Mention("a", ADA)])) == [("created", "e0-2", "a", (), ())]
    with pytest.raises(NotFoundError, match="deleted"):
        resolver.entity("e0-1")


def test_a_late_older_version_is_ignored_even_after_a_delete(resolver):
    resolver.apply([Mention("a", ADA, version=5)])
    assert resolver.apply([Mention("a", ALAN, version=4), Delete("a", version=3), Mention("a", ADA, version=6)]) == []
    resolver.apply([Delete("a", version=7)])
    assert resolver.apply([Mention("a", ADA, version=6)]) == []


def test_a_nested_message_replaces_and_deletes_its_members(resolver):
    paper = Mention("p", {"title": "Notes"}, type="paper")
    ada, alan = Mention("p/0", ADA, group="p"), Mention("p/1", ALAN, group="p")
    resolver.apply([Nested(paper, (ada, alan))])
    resolver.apply([Nested(paper, (ada,))])
    assert clusters(resolver) == [("p",), ("p/0",)]
    resolver.apply([Delete("p")])
    assert clusters(resolver) == []
