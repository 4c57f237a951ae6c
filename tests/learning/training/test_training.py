import random

import pytest

from benchmarks.accuracy import stream
from stream_er import Config, Mention
from stream_er.errors import InputError
from stream_er.formats.files.labels import LabelledPair, Labels
from stream_er.training import configure
from tests.matching.invented import UNTRAINED, firm, firms, groups, household, scores, sightings, truth_of, word

TEN_ROWS = [
    ("1-0", "Ada Lovelace", "ada@example.org", "12 St James's Square", "London"),
    ("1-1", "Lovelace, A.", "ada@example.org", "12 St James Sq", "London"),
    ("1-2", "Ada Lovelase", "", "12 St James's Square", "london"),
    ("2-0", "William Lovelace", "william@example.org", "12 St James's Square", "London"),
    ("3-0", "Charles Babbage", "cb@example.org", "1 Dorset Street", "London"),
    ("3-1", "Charles Babage", "N/A", "1 Dorset St", "London"),
    ("4-0", "Charles Darwin", "N/A", "Down House", "Downe"),
    ("5-0", "Софья Ковалевская", "", "Sturegatan 56", "Stockholm"),
    ("5-1", "СОФЬЯ КОВАЛЕВСКАЯ", "", "", "Stockholm"),
    ("6-0", "Пафнутий Чебышёв", "", "", "Stockholm"),
]


def test_ten_rows_resolve_sensibly_with_a_warning():
    mentions = [Mention(id, dict(zip(("name", "email", "address", "city"), row, strict=True))) for id, *row in TEN_ROWS]
    trained = configure(mentions, Config())
    assert any("tiny" in warning for warning in trained.warnings)
    for settings in (trained, UNTRAINED):
        assert groups(stream(mentions, settings)) == groups(truth_of(mentions))


@pytest.mark.parametrize("count", [1, 2, 20, 600])
def test_no_duplicates_are_invented(count):
    chance = random.Random(0)
    people = [person for _ in range(count) for person in household(chance)][:count]
    for mentions in (firms(count, copies=(0,)), sightings(people, chance, copies=(0,))):
        trained = configure(mentions, Config())
        assert any("no duplicates" in warning for warning in trained.warnings)
        assert len(groups(stream(mentions, trained))) == count


def test_members_of_a_household_stay_apart():
    chance = random.Random(0)
    mentions = sightings([person for _ in range(400) for person in household(chance)], chance)
    assert scores(mentions, configure(mentions, Config())).f1 > 0.98


def test_placeholders_and_shared_values_join_nobody_and_are_reported():
    mentions = (
        firms(300) + firms(60, 1, prefix="z", tax_id="000000000") + firms(60, 2, prefix="s", phone="020 5555 0100")
    )
    trained = configure(mentions, Config())
    assert scores(mentions, trained).f1 > 0.995
    assert all(value in "".join(trained.notes) for value in ("000000000", "020 5555 0100"))
    assert not trained.warnings


def test_an_entity_that_fills_most_of_the_sample_is_found_with_a_warning():
    chance = random.Random(1)
    mentions = firms(150) + sightings([firm(chance)], chance, copies=(500,), prefix="g")
    trained = configure(mentions, Config())
    assert scores(mentions, trained).f1 > 0.995
    assert any("degenerate" in warning for warning in trained.warnings)


def test_ids_and_useless_columns_are_left_out():
    chance = random.Random(0)
    mentions = [
        Mention(
            m.id,
            m.fields
            | {
                "row": n,
                "planet": "Earth",
                "fax": "",
                "updated_at": "2020-01-01",
                "balance": chance.random(),
                "firm": m.fields["name"],
            },
        )
        for n, m in enumerate(firms(300))
    ]
    assert list(configure(mentions, Config()).config.matching.fields) == ["name", "address", "city", "phone", "tax_id"]
    assert list(configure(mentions, Config(), fields=["Name", "row"]).config.matching.fields) == ["name", "row"]


def test_training_is_deterministic():
    first, second = (configure(firms(200), Config()).model.to_bytes() for _ in range(2))
    assert first == second


def test_each_type_gets_a_model_of_its_own():
    chance = random.Random(0)
    people = sightings([household(chance)[0] for _ in range(150)], chance, prefix="p")
    mentions = [
        Mention(m.id, m.fields, kind) for kind, part in (("firm", firms(150)), ("person", people)) for m in part
    ]
    trained = configure(mentions, Config())
    assert set(trained.model.types) == {"firm", "person"}
    assert scores(mentions, trained).f1 > 0.99


@pytest.fixture(scope="module")
def branches():
    """Branches of one firm differ in their address alone, which without labels looks like a move."""
    chance = random.Random(0)
    heads = [firm(chance) for _ in range(200)]
    return sightings([head | {"address": f"{n} {word(chance)} Road"} for head in heads for n in (1, 2)], chance)


def test_labels_teach_what_the_data_cannot(branches):
    known = {mention: entity for mention, entity in truth_of(branches).items() if int(entity) < 100}
    assert scores(branches, configure(branches, Config())).f1 < 0.7
    assert scores(branches, configure(branches, Config(), labels=known)).f1 > 0.97


def test_a_few_dozen_labelled_pairs_teach_it_too(branches):
    ids = {mention.id for mention in branches}
    pairs = [LabelledPair(f"{n}-0", f"{n + 1}-0", False) for n in range(0, 60, 2)]
    pairs += [LabelledPair(f"{n}-0", f"{n}-1", True) for n in range(60) if f"{n}-1" in ids]
    assert scores(branches, configure(branches, Config(), labels=Labels({}, pairs))).f1 > 0.95


def test_labels_of_other_records_are_an_error():
    with pytest.raises(InputError, match="none of the labelled ids"):
        configure(firms(20), Config(), labels={"x": "1"})
