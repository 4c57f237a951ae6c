import random
from itertools import pairwise

import numpy as np
import pytest
from msgspec.structs import replace

from benchmarks.accuracy import stream
from stream_er import Config, Delete, Mention, Resolver
from stream_er.config.matching import FieldConfig, MatchingConfig
from stream_er.errors import ConfigError
from stream_er.matching.found_fields import GUESSED_LOCALLY, found_fields
from stream_er.matching.matcher import create_matcher
from stream_er.matching.priors import REPEATED, UNTRAINED_ENTITIES
from stream_er.matching.tables import LISTS, PROFILES, SIZES, TURNED_COMMON, shared_values
from stream_er.matching.trained_model import Model
from stream_er.settings import Settings
from stream_er.store.database import Store
from stream_er.store.table import TABLES
from stream_er.store.tables.mentions import MENTIONS
from stream_er.training import Trained, configure
from tests.matching.invented import TYPES, UNTRAINED, firm, firms, groups, misspelt, scores, truth_of, word


@pytest.fixture(scope="module")
def trained():
    return configure(firms(600), Config())


@pytest.fixture(params=["trained", "untrained"])
def settings(request, trained):
    return trained if request.param == "trained" else UNTRAINED


@pytest.fixture
def tx(tmp_path):
    store = Store(tmp_path / "state")
    yield store.tx
    store.close()


def match(tx, settings, mentions, batch_size=1_000):
    matcher, numbered = create_matcher(settings.config.matching, settings.model), list(enumerate(mentions, 1))
    tx[MENTIONS].put_many(numbered)
    parts = [matcher.match(tx, numbered[at : at + batch_size], {}) for at in range(0, len(numbered), batch_size)]
    return [np.concatenate([part[column] for part in parts]).tolist() for column in range(4)]


def configured(**keys):
    return Trained(Config(matching=MatchingConfig(**keys)), None, [], [])


def test_unseen_firms_are_resolved(settings):
    assert scores(firms(400, seed=1), settings).f1 > 0.99


def test_the_batch_size_changes_no_weight(tx, settings):
    mentions = firms(150, seed=1) + firms(30, seed=2, prefix="s", phone="020 5555 0100")
    at_once = match(tx, settings, mentions)
    for batch_size in (1, 7):
        tx.drop_writes()
        assert match(tx, settings, mentions, batch_size) == at_once


def test_indexing_leaves_what_matching_leaves(tx, settings):
    mentions = firms(100, seed=1)
    match(tx, settings, mentions)
    matched = sorted(tx.encode_writes(logged=False))
    tx.drop_writes()
    create_matcher(settings.config.matching, settings.model).index(tx, list(enumerate(mentions, 1)))
    assert sorted(row for row in tx.encode_writes(logged=False) if row[0][:1] != GUESSED_LOCALLY.prefix) == matched


def test_deleted_mentions_leave_nothing(tmp_path, settings):
    mentions = firms(100, seed=1, phone="020 5555 0100")
    with Resolver(tmp_path, settings.config, settings.model) as resolver:
        resolver.apply(mentions)
        assert list(resolver.store.tx[LISTS].scan())
        resolver.apply([Delete(mention.id) for mention in mentions])
        tx = resolver.store.tx
        assert [*tx[LISTS].scan(), *tx[PROFILES].scan(), *tx[TURNED_COMMON].scan()] == []


@pytest.mark.parametrize("shared", [{"phone": "020 5555 0100"}, {"tax_id": "000000000"}, {"tax_id": "482910375"}])
def test_a_value_that_turns_common_after_training_joins_nobody(settings, shared):
    assert scores(firms(200, seed=1, **shared), settings).precision == 1


def test_a_switchboard_joins_no_sparse_records_and_is_reported(tmp_path, settings):
    sparse = [Mention(m.id, {"name": m.fields["name"], "phone": "020 5555 0100"}) for m in firms(80, 1, copies=(0,))]
    with Resolver(tmp_path, settings.config, settings.model) as resolver:
        resolver.apply([*sparse, Mention("bare", {"phone": "020 5555 0100"})])
        assert resolver.counters.entities == 81
        assert shared_values(resolver.store.tx) == [("phone", "020 5555 0100", 81)]


def test_missing_values_are_no_agreement(settings):
    blanks = ["", " ", "null", "N/A", "---", None] * 2
    mentions = [Mention(str(n), dict.fromkeys(("name", "address", "phone"), blank)) for n, blank in enumerate(blanks)]
    assert len(groups(stream(mentions, settings))) == len(blanks)


def test_a_town_alone_joins_nobody_however_rare(settings):
    town = {"city": "Ashby Puerorum"}
    mentions = [Mention("firm", firm(random.Random(1)) | town), Mention("a", town), Mention("b", town)]
    assert len(groups(stream(mentions, settings))) == 3


def test_an_entity_of_thousands_stays_whole(settings):
    chance = random.Random(5)
    original = firm(chance)
    fields = chance.choices(list(original), k=1_500)
    giant = [
        Mention(f"g-{n}", original | {f: misspelt(chance, original[f])} if n % 2 else original)
        for n, f in enumerate(fields)
    ]
    mentions = giant + firms(100, seed=1)
    chance.shuffle(mentions)
    assert {mention.id for mention in giant} in groups(stream(mentions, settings))


def test_work_is_bounded_however_common_a_key_is(tx):
    newer, *_ = match(tx, UNTRAINED, [Mention(str(n), {"name": "Ada Lovelace"}) for n in range(500)])
    assert np.bincount(newer).max() == MatchingConfig().candidates
    assert max(len(value) for key, value in tx.encode_writes(logged=False) if key[:1] == LISTS.prefix) < 600


def test_only_mentions_of_one_type_are_compared(tx):
    fields = {"name": "Ada Lovelace"}
    mentions = [Mention("a", fields, "x"), Mention("b", fields, "y"), Mention("c"), Mention("d", fields, "x")]
    newer, older, _, coverage = match(tx, UNTRAINED, mentions)
    assert (newer, older, coverage) == ([4], [1], [1] * 4)


def test_explaining_and_probing_give_the_stored_weight(tx, settings):
    mentions = firms(1, copies=(1,))
    (weight,) = match(tx, settings, mentions)[2]
    matcher, before = create_matcher(settings.config.matching, settings.model), tx.encode_writes(logged=False)
    score = matcher.explain(tx, *mentions)
    assert score.weight == pytest.approx(weight)
    assert score.contributions["name"] > 0
    found = matcher.probe(tx, mentions[1])
    assert found.weights[found.older == 1] == pytest.approx(weight)
    assert tx.encode_writes(logged=False) == before


@pytest.mark.parametrize("changed", [{}, {"name": "Other Foods"}, {"tax_id": "918273645", "address": "1 Far Road"}])
def test_the_prior_odds_and_the_fields_evidence_add_up_to_the_weight(tx, changed):
    one = firm(random.Random(3))
    score = create_matcher(MatchingConfig(), None).explain(tx, Mention("a", one), Mention("b", one | changed))
    assert score.base == pytest.approx(np.log(REPEATED / UNTRAINED_ENTITIES))
    assert score.base + sum(score.contributions.values()) == pytest.approx(score.weight)
    assert {name for name, share in score.contributions.items() if share < 0} == set(changed)


def test_a_trained_models_evidence_adds_up_too(tx):
    mentions = firms(200)
    trained = configure(mentions, Config(), labels=truth_of(mentions[:150]))
    matcher = create_matcher(trained.config.matching, trained.model)
    scores = [matcher.explain(tx, left, right) for left, right in pairwise(sorted(mentions, key=lambda m: m.id)[:60])]
    assert len({round(score.base, 9) for score in scores}) == 1
    assert [s.base + sum(s.contributions.values()) for s in scores] == pytest.approx([s.weight for s in scores])


def test_agreement_counts_for_less_in_a_larger_store(tx):
    matcher, pair = create_matcher(MatchingConfig(), None), [Mention("", {"name": "Ada Lovelace"})] * 2
    small = matcher.explain(tx, *pair).weight
    tx[SIZES].put("", 10**9)
    assert matcher.explain(tx, *pair).weight < 0 < small


def test_fields_that_go_together_count_once(tx):
    matcher = create_matcher(MatchingConfig(), None)
    home = {"street": "12 Zumbrota Lane", "zip": "55992", "town": "Zumbrota Falls", "county": "Goodhue"}
    alone, together = (
        matcher.explain(tx, *[Mention("", fields)] * 2).contributions
        for fields in ({"name": "Ada King", "town": home["town"]}, home)
    )
    assert together["town"] < 1 < alone["town"]


def test_a_deleted_mention_is_no_candidate_though_its_fields_are_read_otherwise_by_now(tmp_path):
    for frozen in (False, True):
        with Resolver(tmp_path / str(frozen)) as resolver:
            resolver.settings = Settings(Config(), None, frozen_defaults=frozen)
            # A value that is the mention's type is no field, until another mention shows that its column is one.
            words = {f"word{n}": f"{word(random.Random(n), 2)} 7{n}" for n in range(14)}
            resolver.apply([Mention("a", words | {"tax_id": "84720193"}, "84720193")])
            resolver.apply([Mention("b", {"tax_id": "55510293"}, "84720193")])
            resolver.apply([Delete("a")])
            found = resolver.settings.matcher.probe(resolver.store.tx, Mention("?", words, "84720193"))
            assert found.older.tolist() == []


def test_a_rebuilt_replica_reads_the_fields_as_they_were_first_guessed(tmp_path):
    first, rest = Mention("first", {"ref": "12 May 1990", "name": "Ada Lovelace"}), firms(20, ref="AB-77120")
    with Resolver(tmp_path / "owner") as owner, Resolver(tmp_path / "replica") as replica:
        for batch in ([first], rest, [Delete("first")]):
            owner.apply(batch)
        logged = [table.prefix for table in TABLES.values() if table.logged]
        rows = [row for prefix in logged for row in owner.store.scan(prefix, prefix)]
        for row in sorted(rows, key=lambda row: row[0] == b"sfields"):  # compaction may leave it behind the mentions
            replica.restore([row])
        assert found_fields(replica.store.tx, "")["ref"].type == "date"
        found = [resolver.search(rest[0].fields) for resolver in (owner, replica)]
        assert [each.weight for each in found[1]] == pytest.approx([each.weight for each in found[0]], abs=0.2)
        assert replica.explain("0-0", "1-0").score == owner.explain("0-0", "1-0").score


def test_a_rare_agreement_counts_for_more(tx):
    sample = [Mention(m.id, m.fields | {"name": "Smith " + m.fields["name"]}) for m in firms(300)]
    trained = configure(sample, Config())
    matcher = create_matcher(trained.config.matching, trained.model)
    common, rare = (matcher.explain(tx, *[Mention("", {"name": name})] * 2).weight for name in ("Smith", "Smyte"))
    assert common < 0 < rare


def last_digits(fields):
    return [fields["code"][-3:]]


def is_reversed(left, right):
    return float(left == right[::-1])


def never_across_tenants(left, right, weight):
    return weight if left["tenant"] == right["tenant"] else -np.inf


@pytest.mark.parametrize("rule", [("code:2", "city"), "tests.matching.test_matcher:last_digits"])
def test_the_users_blocking_rules_find_candidates(tx, rule):
    codes = ["AB1777", "AB2777", "XY3888"]
    mentions = [Mention(code, {"code": code, "city": "Oslo"}) for code in codes]
    assert match(tx, configured(keys=0, blocking=(rule,)), mentions)[:2] == [[2], [1]]


def test_the_users_comparison_and_scorer_decide():
    settings = configured(
        fields={"word": FieldConfig("text", compare=("tests.matching.test_matcher:is_reversed",))},
        blocking=("shelf",),
        scorer="tests.matching.test_matcher:never_across_tenants",
    )
    rows = {"a": ("drawer", 1), "b": ("reward", 1), "c": ("reward", 2)}
    mentions = [Mention(name, {"word": word, "tenant": tenant, "shelf": 7}) for name, (word, tenant) in rows.items()]
    assert groups(stream(mentions, settings)) == {frozenset("ab"), frozenset("c")}


def test_a_function_that_cannot_be_loaded_is_named():
    with pytest.raises(ConfigError, match="no_such_module:score"):
        create_matcher(MatchingConfig(scorer="no_such_module:score"), None)


def test_the_threshold_and_placeholders_are_heeded():
    mentions = [Mention("a", {"name": "Walk In Customer"}), Mention("b", {"name": "walk-in customer"})]
    sizes = [
        len(groups(stream(mentions, configured(**keys))))
        for keys in ({}, {"threshold": 0.99999}, {"placeholders": ("WALK IN CUSTOMER",)})
    ]
    assert sizes == [1, 2, 2]


def test_a_field_that_the_model_does_not_know_asks_for_training(trained):
    matching = trained.config.matching
    with pytest.raises(ConfigError, match=r"fax.*\n?.*stream-er train"):
        create_matcher(replace(matching, fields=matching.fields | {"fax": "phone"}), trained.model)


def test_a_model_survives_its_file(tmp_path, trained):
    trained.model.save(tmp_path / "model.json")
    assert Model.load(tmp_path / "model.json") == trained.model


@pytest.mark.parametrize(
    "data", [b"", b"\x80\x04K\x01.", b"[]", b'{"format": 99}', b'{"format": 1, "types": {"": {}}}']
)
def test_a_bad_model_is_a_clear_error(data):
    with pytest.raises(ConfigError, match="stream-er"):
        Model.from_bytes(data)


def test_any_value_in_any_type_of_field_is_taken(tx):
    chance = random.Random(0)
    values = [
        "",
        "\0",
        "@",
        "0",
        "-",
        "1e999",
        "9" * 5_000,
        "1 " * 9_000,
        "٣/٤/٢٠٠١",
        "²",
        "&#0;",
        "a\u0301" * 99,
        "😀",
    ]
    values += ["1,2,3", "99:99", "1 2", "31.02.2001", "N 5", 10**400, -0.0, 1e300, True, [], [None, [1]], {"a": 1}]
    mentions = [Mention(str(n), {kind: chance.choice(values) for kind in TYPES}) for n in range(200)]
    for settings in (UNTRAINED, configured(fields={kind: kind for kind in TYPES}), configure(mentions, Config())):
        tx.drop_writes()
        weights = match(tx, settings, mentions)[2]
        assert weights and np.isfinite(weights).all()


def test_a_replaced_mention_is_compared_with_its_former_matches(tx):
    settings = configured(keys=0)
    numbered = list(enumerate([Mention(name, {"name": "Ada Lovelace"}) for name in "ab"], 1))
    tx[MENTIONS].put_many(numbered)
    found = create_matcher(settings.config.matching, None).match(tx, numbered, {2: [1]})
    assert (found.older.tolist(), found.weights[0] > 0) == ([1], True)
