import pytest
from msgspec.structs import replace

from stream_er import Config, Delete, Edge, Mention, Resolver, assess
from stream_er.learning.excerpt import excerpt, random_entities
from stream_er.learning.quality import field_agreement, stability
from stream_er.training import configure
from tests.engine.support import ADA
from tests.learning.support import biased, customers, f1, resolved


def failed(quality):
    return {check.name: check for check in quality.checks if check.verdict != "good"}


@pytest.fixture(params=["whole", "sampled"])
def excerpts(request, monkeypatch):
    if request.param == "sampled":
        monkeypatch.setattr(field_agreement, "_MOST_MENTIONS", 400)
        monkeypatch.setattr(stability, "_MOST_MENTIONS", 400)


def test_a_right_result_is_good_and_says_why(tmp_path, excerpts):
    with resolved(tmp_path, *customers()) as resolver:
        quality = assess(resolver.view())
        assert f1(resolver, customers()[0]) > 0.97 and quality.verdict == "good"
        assert {check.name for check in quality.checks} >= {"stability", "chance", "witnesses", "conflicts"}
        assert quality.reasons == [check.finding for check in quality.checks]


@pytest.mark.parametrize(
    ("bias", "check"), [(-50.0, "missed_matches"), (25.0, "conflicts"), (25.0, "chance"), (-8.0, "stability")]
)
def test_a_spoilt_model_is_caught(tmp_path, excerpts, bias, check):
    with resolved(tmp_path, *biased(customers(), bias)) as resolver:
        quality = assess(resolver.view())
        assert f1(resolver, customers()[0]) < 0.95 and quality.verdict != "good"
        assert failed(quality)[check].finding in quality.reasons


def test_columns_that_the_model_leaves_out_are_witnesses_against_it(tmp_path):
    mentions = customers()[0]
    config, model = configure(mentions, Config(), fields=["town"])[:2]
    with resolved(tmp_path, *biased((mentions, config, model), 12.0)) as resolver:
        quality = assess(resolver.view())
    assert quality.verdict == "poor" == failed(quality)["witnesses"].verdict
    assert "Matches agree on town and little else" in failed(quality)["witnesses"].finding


def test_one_entity_that_holds_most_pairs_is_named(tmp_path):
    mentions, config, model = customers()
    copies = [replace(mentions[0], id=f"copy-{number}") for number in range(40)]
    with resolved(tmp_path, [*mentions, *copies], config, model) as resolver:
        finding = failed(assess(resolver.view()))["largest_entity"].finding
        assert f"{resolver.entity_of('copy-0').id}, has {len(resolver.entity_of('copy-0').members)} " in finding


@pytest.mark.parametrize(
    "operations",
    [
        [],
        [Mention("a", {"name": "Ada"})],
        [Mention("a"), Delete("a")],
        [Edge(f"a{n}", f"b{n}", 1.0) for n in range(99)],
    ],
    ids=["empty", "one", "emptied", "scores"],
)
def test_what_cannot_be_checked_is_never_good(tmp_path, operations):
    with Resolver(tmp_path) as resolver:
        resolver.apply(operations)
        quality = assess(resolver.view())
    assert quality.verdict == "unsure" and quality.reasons


def test_an_excerpt_holds_whole_entities_and_every_entity_can_be_drawn(tmp_path):
    with resolved(tmp_path, *customers()) as resolver:
        resolver.apply([Delete(mention.id) for mention in customers()[0][:50]])
        view = resolver.view()
        chosen, stored = set(excerpt(view, 200).tolist()), dict(view.stored_entities())
        assert 200 <= len(chosen) < 260
        assert all(chosen.issuperset(each.members) or chosen.isdisjoint(each.members) for each in stored.values())
        assert sorted(random_entities(view, 3)) == sorted(stored.items())


def test_a_check_that_passed_is_no_reason_to_be_unsure(resolver):
    resolver.apply([Mention("a", ADA), Mention("b", ADA)])
    quality = assess(resolver.view())
    assert quality.verdict == "unsure" and "matches" in failed(quality)
    assert [(check.verdict, check.value) for check in quality.checks if check.name == "stability"] == [("good", 1)]
    assert not any("threshold" in reason for reason in quality.reasons)
