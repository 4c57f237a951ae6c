import random

import pytest
from msgspec.structs import replace

from benchmarks.relational_generator import collaborations, households, word
from benchmarks.relational_runs import f1, prepared, stream
from stream_er import Config
from stream_er.config.loader import config_from_tables
from stream_er.errors import ConfigError, InputError
from stream_er.model import Mention, Nested
from stream_er.relational.inference.type_inference import configure_relational
from tests.relational.support import paper


@pytest.mark.parametrize(("birth_dates", "least"), [(True, 0.97), (False, 0.9)])
def test_households_need_no_tuning(birth_dates, least):
    data = prepared(*households(200, birth_dates=birth_dates), "relational")
    [entry] = data.config.relational.types
    assert (entry.name, entry.kind, entry.context) == (("first_name", "last_name"), "person", ("address",))
    expected = {"first_name": "person", "last_name": "person"} | ({"born": "date"} if birth_dates else {})
    assert (data.config.matching.fields, entry.attributes) == (expected, {})
    assert f1(stream(data.mentions, data.config).entities, data.truth) >= least


@pytest.mark.parametrize("solver", ["relational", "cosum"])
def test_products_and_their_makers_need_no_tuning(solver):
    rng = random.Random(0)
    makers, messages, truth = [word(rng) for _ in range(12)], [], {}
    for product in range(80):
        maker, title = rng.choice(makers), f"{word(rng)} {word(rng)} {rng.randrange(100, 999)}"
        for offer in (f"{product}x", f"{product}y"):
            named = Mention(f"{offer}m", {"name": maker + rng.choice(["", "", " Inc", " Electronics"])}, "maker")
            messages.append(Nested(Mention(offer, {"title": title}, "product"), (replace(named, refs=(offer,)),)))
            truth |= {offer: title, named.id: maker}
    data = prepared([m for message in messages for m in (message.parent, *message.members)], truth, solver)
    assert [entry.kind for entry in data.config.relational.types] == ["text", "text"]
    assert f1(stream(messages, data.config, 40).entities, truth) >= 0.95


def test_positions_copies_of_the_name_and_years_are_left_out():
    rng, sample = random.Random(0), []
    for n in range(60):
        about = {"about": " ".join(word(rng) for _ in range(6)), "year": str(rng.randrange(1990, 2000))}
        for place in range(3):
            given, surname = word(rng), word(rng)
            own = {"who": f"{given} {surname}", "slug": f"{surname}_{given}".lower(), "rank": place}
            sample.append(Mention(f"{n}/{place}", about | own, group=str(n)))
    config, notes = configure_relational(sample, Config())
    [entry] = config.relational.types
    assert (config.solver.name, entry.name, entry.attributes, entry.context) == ("relational", ("who",), {}, ("about",))
    assert config.matching.fields == {"who": "person"}
    assert "Name of a mention: who (person). Context: about." in notes
    assert configure_relational(sample, Config(), ["WHO"])[0].relational.types[0].context == ()


def test_separate_communities_are_no_suspicion_where_most_people_have_them():
    assert configure_relational(collaborations(ambiguity=0, continuing=0.3)[0], Config())[0].relational.suspicion == 0
    assert configure_relational(collaborations(ambiguity=0, continuing=0.9)[0], Config())[0].relational.suspicion > 0


def test_useless_samples_and_settings_are_explained():
    _, notes = configure_relational([*paper("p1", "Ada Lovelace"), *paper("p2", "Alan Turing")], Config())
    assert any("no group has two members" in note for note in notes)
    with pytest.raises(InputError, match="no field of the sample can be a name"):
        configure_relational(paper("p1", "", ""), Config())
    with pytest.raises(InputError, match='Did you mean "name"'):
        configure_relational(paper("p1", "Ada Lovelace"), Config(), ["nmae"])
    for table in ({"alpha": 2}, {"types": [{"name": []}]}, {"types": [{"name": ["a"], "attributes": {"b": [-1, 1]}}]}):
        with pytest.raises(ConfigError):
            config_from_tables({"relational": table}, "config.toml")


def test_the_source_is_not_compared_and_only_pairs_across_sources_show_what_is_stable():
    rng, sample = random.Random(0), []
    for n in range(60):
        title, price = f"{word(rng)} {word(rng)} {n}", rng.randrange(1000)
        offers = [("a", price)] * 5 + [("b", price + 1)]
        sample += [Mention(f"{n}/{k}", {"title": title, "source": s, "price": p}) for k, (s, p) in enumerate(offers)]
    config, notes = configure_relational(sample, Config())
    assert [(entry.name, entry.attributes, entry.context) for entry in config.relational.types] == [
        (("title",), {}, ())
    ]
    assert list(config.matching.fields) == ["title"]
    assert "--duplicate-free source" in notes[-1]
