from itertools import islice

import pytest
from msgspec.structs import replace

from stream_er import Edge, Mention, Resolver, StateError
from stream_er.auditing.invariants import broken_invariants
from stream_er.config.golden import GoldenConfig
from tests.engine.support import ADA, ALAN, churn, clusters, configured, entities, people, replay


def rescore(resolver, config, steps=None):
    changes = []
    for pending in islice(resolver.rescore(config), steps):
        pending.commit()
        changes += pending.changes
    return changes


def test_the_same_settings_publish_nothing(resolver):
    resolver.apply(people(150))
    assert rescore(resolver, configured()) == []


def test_only_the_differences_are_published_and_survivors_keep_their_ids(resolver):
    sources = {"a": "crm", "b": "shop", "c": "shop"}
    resolver.apply([Mention(name, ADA | {"source": source}) for name, source in sources.items()])
    resolver.apply([Mention("x", ALAN), Mention("y", ALAN), Edge("a", "b", 30.0)])
    changes = rescore(resolver, configured(duplicate_free="source"))
    assert [(c.type, c.entity, c.members) for c in changes] == [
        ("split", "e0-1", ("a", "b")),
        ("split", "e0-3", ("c",)),
    ]


def test_a_new_golden_rule_publishes_the_records_that_it_alters(resolver):
    resolver.apply([Mention("a", ADA | {"name": "Ada K. Lovelace"}), Mention("b", ADA), Mention("x", ALAN)])
    changes = rescore(resolver, replace(configured(), golden=GoldenConfig(default="longest")))
    assert [(c.type, c.members, c.record["name"]) for c in changes] == [("updated", ("a", "b"), "Ada K. Lovelace")]


@pytest.mark.parametrize("steps", [1, 2, 3])
def test_a_rescore_that_was_cut_short_must_be_finished_and_ends_as_a_fresh_run(tmp_path, steps):
    batches, strict = list(churn(people(200))), configured(unscored=float("-inf"))
    with Resolver(tmp_path / "live", configured()) as resolver:
        view = replay({}, [change for batch in batches for change in resolver.apply(batch, lambda refusal: None)])
        before = clusters(resolver)
        replay(view, rescore(resolver, strict, steps))
    with Resolver(tmp_path / "live") as resolver, Resolver(tmp_path / "fresh", strict) as fresh:
        with pytest.raises(StateError, match="rescore"):
            resolver.apply([Mention("a", ADA)])
        assert replay(view, rescore(resolver, strict)) == entities(resolver)
        for batch in batches:
            fresh.apply(batch, lambda refusal: None)
        assert clusters(resolver) == clusters(fresh) != before
        assert list(broken_invariants(resolver.view())) == []
