"""The checks that need no labels, on models that were spoilt on purpose, and the data that training must survive."""

import random

import pytest
from msgspec.structs import replace

from stream_er import Config, Mention
from stream_er.config.matching import MatchingConfig
from stream_er.learning import type_fit
from stream_er.learning.field_choice import choose_fields
from stream_er.learning.unsupervised.checks import check_decoys, does_harm
from stream_er.training import configure
from tests.matching.invented import UNTRAINED, scores, sightings, word
from tests.matching.invented_people import Population
from tests.matching.test_situations import HOME, NAME, PERSON, spouses


def fit_of(mentions):
    return type_fit.first_fit(mentions, MatchingConfig(), choose_fields(mentions, None, ())[0], None)


@pytest.fixture(scope="module")
def couples():
    return Population().planted(PERSON, spouses, False, (*NAME, "born", *HOME), count=600, pairs=150)[0]


def without_relatives(model):
    return replace(model, lookalikes=dict.fromkeys(model.lookalikes, 1e-6))


def test_a_model_that_takes_relatives_for_one_person_fails_on_a_field_left_out(couples):
    fit = fit_of([Mention(m.id, {c: m.fields[c] for c in (*NAME, *HOME)}) for m in couples])
    assert (
        does_harm(
            without_relatives(fit.model), replace(fit.model, lookalikes={"relative or colleague": 9.0}), fit.pairs
        )
        == "given_name"
    )
    assert does_harm(fit.model, without_relatives(fit.model), fit.pairs) is None


def test_training_keeps_the_priors_where_what_it_learnt_is_refuted(couples, monkeypatch):
    estimate = type_fit.estimate
    people = [Mention(m.id, {c: m.fields[c] for c in (*NAME, *HOME)}) for m in couples]
    monkeypatch.setattr(type_fit, "estimate", lambda *given: without_relatives(estimate(*given)))
    trained = configure(people, Config())
    assert any("priors are kept" in note for note in trained.notes)
    assert scores(people, trained).f1 > 0.95


def test_decoys_find_the_matches_that_chance_makes():
    people = Population()
    mentions = [
        Mention(str(n), {"forename": people.given(), "town": people.home()["town"], "born": people.born()[:4]})
        for n in range(3_000)
    ]
    fit = fit_of(mentions)
    lenient = replace(fit.model, repeated=1e3)
    weights = fit.pairs.weigh(lenient)
    decoys = check_decoys(lenient, fit.pairs, weights, fit.entities)
    assert decoys.matches == pytest.approx((weights > 0).sum(), rel=0.5)
    assert decoys.excess > 0
    assert (weights > decoys.excess).sum() < (weights > 0).sum() / 3


@pytest.mark.parametrize("seed", range(6))
def test_training_is_no_worse_than_no_model_on_customers(seed):
    mentions, _ = Population(seed).planted(PERSON, spouses, False, (*NAME, "born", "mail", *HOME), pairs=20 * seed)
    assert scores(mentions, configure(mentions, Config())).f1 >= scores(mentions, UNTRAINED).f1 - 0.005


def test_a_first_name_in_common_joins_nobody():
    people = Population(locale="de_DE")
    given = [people.given() for _ in range(30)]
    originals = [
        {"c1": people.chance.choice(given), "c2": people.fake.last_name(), "c3": people.born()} for _ in range(2_000)
    ]
    mentions = sightings(originals, people.chance, copies=(0,) * 9 + (1,))
    assert scores(mentions, configure(mentions, Config())).f1 > 0.95


def test_codes_and_years_are_enough():
    chance = random.Random(0)
    originals = [
        {
            "a": f"K{chance.randrange(10**5, 10**6)}",
            "b": f"{chance.randrange(10**4, 10**5)}",
            "c": str(chance.randrange(1950, 2020)),
        }
        for _ in range(600)
    ]
    mentions = sightings(originals, chance)
    assert scores(mentions, configure(mentions, Config())).f1 > 0.95


def test_columns_that_describe_an_event_do_not_part_an_entity():
    people = Population()
    customers, goods = (
        [people.person() for _ in range(80)],
        [word(people.chance) + " " + word(people.chance) for _ in range(40)],
    )
    orders = [
        Mention(
            f"{entity}-{n}",
            {column: customers[entity][column] for column in (*NAME, "town")}
            | {"item": people.chance.choice(goods), "total": f"{people.chance.uniform(5, 500):.2f}"}
            | {
                "ordered": people.born(2019, 2024),
                "courier": people.chance.choice("ABC"),
                "shop": people.home()["street"],
            },
        )
        for n in range(700)
        for entity in [people.chance.randrange(len(customers))]
    ]
    assert scores(orders, configure(orders, Config())).f1 > 0.95


def test_between_duplicate_free_sources_the_best_candidate_needs_less_evidence():
    chance = random.Random(0)
    common = [word(chance) for _ in range(120)]
    names = [chance.sample(common, 5) for _ in range(300)]
    mentions = [
        Mention(f"{entity}-{source}", {"source": source, "title": " ".join([*name[:3], *chance.sample(common, 1)])})
        for entity, name in enumerate(names)
        for source in "ab"
    ]
    linking = Config(matching=MatchingConfig(duplicate_free="source"))
    plain = [Mention(mention.id, {"title": mention.fields["title"]}) for mention in mentions]
    alone, linked = scores(plain, configure(plain, Config())).f1, scores(mentions, configure(mentions, linking)).f1
    assert linked > max(alone + 0.05, 0.9)
