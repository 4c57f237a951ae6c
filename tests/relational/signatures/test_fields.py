"""The relational solvers heed the `[matching]` table."""

import pytest

from stream_er import Resolver
from stream_er.config.loader import config_from_tables
from stream_er.model import Mention
from tests.relational.support import SOLVERS, merged, paper, unrelated_people

HERE = __name__
PHONES = [{"name": "Lei Wang", "tel": "+44 20 7946 0958"}, {"name": "Lei Wang", "tel": "020 7946 0958"}]


def same_length(left, right):
    return float(len(left) == len(right))


def never(left, right, weight):
    return -20.0 if left["name"] == "Ada Lovelace" else weight


@pytest.fixture(params=SOLVERS)
def opened(request, tmp_path_factory):
    def opened(matching, **entry):
        tables = {"memory_mb": 16, "solver": {"name": request.param}, "matching": matching}
        types = {"relational": {"types": [entry]}} if entry else {}
        return Resolver(tmp_path_factory.mktemp("state"), config_from_tables(tables | types, "config.toml"))

    return opened


@pytest.fixture
def joined(opened):
    """Whether two records become one entity. With no `others`, the store is too small for a name to be enough."""

    def joined(records, matching, others=0, **entry):
        with opened(matching, **entry) as resolver:
            resolver.apply([*unrelated_people(others), *(Mention(f"m{n}", fields) for n, fields in enumerate(records))])
            return "m0 m1" in merged(resolver)

    return joined


def test_a_nickname_is_the_same_person_in_the_same_company(opened):
    with opened({}) as resolver:
        resolver.apply(unrelated_people(400))
        for group, name in (("p1", "Robert Stone"), ("p2", "Bob Stone"), ("p3", "Ruth Stone")):
            resolver.apply(paper(group, name, "Alice Archer", "Bruno Baker", "Carla Cook"))
        assert "p1a p2a" in merged(resolver)


def test_a_phone_is_the_same_with_and_without_its_country_code(joined):
    assert joined(PHONES, {"fields": {"name": "person", "tel": "phone"}})
    assert joined(PHONES, {"fields": {"tel": "phone"}}, name=["name"], attributes={"tel": [8, -4]})
    assert not joined(PHONES, {}, name=["name"], attributes={"tel": [8, -4]})


def test_a_phone_does_not_join_relatives(joined):
    relatives = [PHONES[0] | {"name": "Robert Stone"}, PHONES[1] | {"name": "Ruth Stone"}]
    assert not joined(relatives, {"fields": {"name": "person", "tel": "phone"}}, others=400)


def test_importance_scales_a_field(joined):
    assert not joined(PHONES, {"fields": {"name": "person", "tel": {"type": "phone", "importance": 0.1}}})


def test_a_placeholder_is_no_evidence(joined):
    matching = {"fields": {"name": "person", "tel": "phone"}, "placeholders": [PHONES[0]["tel"]]}
    assert not joined([PHONES[0], PHONES[0]], matching)


def test_the_users_own_comparison_sets_the_level(joined):
    records = [{"name": "Lei Wang", "badge": badge} for badge in ("AB123456", "ZY987654")]
    own = {"type": "identifier", "compare": [f"{HERE}:same_length"]}
    assert joined(records, {"fields": {"name": "person", "badge": own}})
    assert not joined(records, {"fields": {"name": "person", "badge": "identifier"}})


def test_roles_and_columns_say_what_the_name_is(joined):
    records = [{"x": "1", "a": "Lovelace", "b": given} for given in ("Ada", "A.")]
    parts = {"f": {"type": "person", "role": "family_name", "columns": ["a"]}}
    parts |= {"g": {"type": "person", "role": "given_name", "columns": ["b"]}}
    crowd = [dict(zip("ba", mention.fields["name"].split(), strict=True)) for mention in unrelated_people(400)]
    assert joined(records + crowd, {"fields": parts})
    assert not joined(records + crowd, {}, name=["a", "b"])


def test_a_firm_is_read_without_its_legal_form(joined):
    records = [{"name": "Acme Limited"}, {"name": "ACME Ltd."}]
    assert joined(records, {"fields": {"name": "organisation"}}, name=["name"], kind="text")
    assert not joined(records, {}, name=["name"], kind="text")


@pytest.mark.parametrize("matching", [{"threshold": 0.95}, {"scorer": f"{HERE}:never"}])
def test_the_threshold_and_the_scorer_have_the_last_word(joined, matching):
    records = [{"name": "Ada Lovelace"}] * 2
    assert joined(records, {}, others=400)
    assert not joined(records, matching, others=400)


@pytest.mark.parametrize(
    ("left", "right", "weight"),
    [
        ("1950-03-02", "2 March 1950", 8),
        ("AB-12 34", "ab1234", 8),
        ("red", "green", -4),
        ("020 1980 5512", "020 1980 7734", -4),
        ("order 1980 a", "parcel 1980 b", -4),
    ],
)
def test_an_attribute_without_a_type_keeps_its_weights(opened, left, right, weight):
    with opened({}, name=["name"], attributes={"x": [8, -4]}) as resolver:
        resolver.apply([Mention(value, {"name": "Lei Wang", "x": value}) for value in (left, right)])
        assert resolver.explain(left, right).score.contributions["x"] == weight


@pytest.mark.parametrize(("threshold", "base"), [(0.5, 0.0), (0.8, -1.3863)])
def test_an_explanation_adds_up_to_the_stored_edge(opened, threshold, base):
    with opened({"fields": {"name": "person", "tel": "phone"}, "threshold": threshold}) as resolver:
        resolver.apply([Mention("a", PHONES[0]), Mention("b", PHONES[1] | {"name": "Lei Wnag"})])
        explained = resolver.explain("a", "b")
        score = explained.score
        assert score.base == pytest.approx(base, abs=1e-4)
        assert score.contributions["tel"] > 0 > score.contributions["name"]
        assert score.base + sum(score.contributions.values()) == pytest.approx(explained.edge.weight, abs=1e-4)
