import random

import numpy as np
import pytest
from rapidfuzz.distance import OSA, Jaro, JaroWinkler

from stream_er import Mention
from stream_er.config.matching import FieldConfig, MatchingConfig
from stream_er.matching.comparing.profiles import text_hash
from stream_er.matching.comparing.strings import edit_distance, jaro, jaro_winkler
from stream_er.matching.pipeline import Pipeline
from stream_er.matching.priors import ABSENT, CLASH, CLOSE, DIFFERENT, EQUAL, FAINT, HALF, NEAR
from stream_er.matching.trained_model import untrained


def compare(fields, one, other):
    """Each comparison's level and information."""
    pipeline = Pipeline(MatchingConfig(), "", untrained(fields))
    mentions = [Mention("", one), Mention("", other)]
    found = pipeline.compare(pipeline.key(mentions).built.profiles, np.array([0]), np.array([1]), lambda: mentions)
    return {
        each.name: (found.levels[0, at], found.information[0, at])
        for at, each in enumerate(pipeline.schema.comparisons)
    }


def level(kind, one, other, **options):
    return next(iter(compare({"f": FieldConfig(kind, **options)}, {"f": one}, {"f": other}).values()))[0]


def test_string_comparisons_equal_those_of_rapidfuzz():
    chance, places = random.Random(0), np.zeros(256, np.int64)
    for _ in range(2_000):
        one, other = ("".join(chance.choices("abcd", k=chance.randint(1, 40))) for _ in range(2))
        stretches = np.array(list((one + other).encode()), np.uint16), 0, len(one), len(one), len(other), places
        assert edit_distance(*stretches) == OSA.distance(one, other)
        assert jaro(*stretches) == pytest.approx(Jaro.similarity(one, other))
        if Jaro.similarity(one, other) != pytest.approx(0.7):  # where rounding decides whether the prefix counts
            assert jaro_winkler(*stretches) == pytest.approx(JaroWinkler.similarity(one, other))


@pytest.mark.parametrize("kind", ["identifier", "category", "text", "list"])
def test_two_texts_with_one_hash_are_not_equal(kind):
    assert text_hash("109703848") == text_hash("708619704")
    assert level(kind, "109703848", "708619704") == DIFFERENT
    assert level(kind, "109703848", "109703848") == EQUAL


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("+1 212 555 0147", "+1 312 555 0147", DIFFERENT),
        ("+1 212 555 0147", "+7 212 555 0147", DIFFERENT),
        ("+1 212 555 0147", "(212) 555-0147", EQUAL),
        ("+1 212 555 0147", "12125550147", EQUAL),
        ("+45 97 42 22 58", "97422258", EQUAL),
        ("+1 212 555 0147", "555 0147", NEAR),
        ("212 555 0147", "212 555 0174", CLOSE),
    ],
)
def test_phones_are_compared_by_country(one, other, expected):
    assert level("phone", one, other) == expected


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("Margaret", "Peggy", CLOSE),
        ("Margaret", "Margret", CLOSE),
        ("Jürgen", "Juergen", CLOSE),
        ("Margaret", "M.", NEAR),
        ("Mohamed", "Muhammed", HALF),
        ("Margaret", "B.", DIFFERENT),
        ("Margaret", "Susan", CLASH),
        ("Antonio", "Antonia", CLASH),
        ("杰", "Jie", CLOSE),
        ("伟", "薇", DIFFERENT),
    ],
)
def test_given_names(one, other, expected):
    assert level("person", one, other, role="given_name") == expected


@pytest.mark.parametrize(
    ("other", "expected"),
    [("1990-12-05", CLOSE), ("1990", NEAR), ("1990-05-27", HALF), ("1991-08-30", FAINT), ("1953-11-02", CLASH)],
)
def test_dates_are_apart_by_parts_and_years(other, expected):
    assert level("date", "1990-05-12", other) == expected


@pytest.mark.parametrize(
    ("kind", "value", "near", "far"),
    [
        ("organisation", "Massachusetts Institute of Technology", "MIT", "CMU"),
        ("organisation", "Univ. of Oslo", "University of Oslo", "Bank of Oslo"),
        ("address", "12 Mill Road", "12 Mil Rd", "87 Mill Road"),
        ("text", "DVM12", "DVM12CL", "DVM123"),
        ("number", "185", "186", "185000"),
        ("coordinates", "51.50, -0.12", "51.51, -0.13", "-0.12, 51.50"),
        ("text", "東京都港区芝公園", "東京都港区芝公園四丁目", "大阪市北区梅田"),
    ],
)
def test_near_values_agree_further_than_far_ones(kind, value, near, far):
    assert EQUAL <= level(kind, value, near) < level(kind, value, far) - 0.3


def test_swapped_names_are_seen_and_one_name_in_common_is_no_swap():
    fields = {"first": FieldConfig("person"), "last": FieldConfig("person")}
    grace = {"first": "Grace", "last": "Hopper"}
    swapped, other = (compare(fields, grace, {"first": first, "last": "Grace"}) for first in ("Hopper", "William"))
    assert swapped["given_name"][0] == swapped["family_name"][0] == FAINT
    assert min(other["given_name"][0], other["family_name"][0]) >= DIFFERENT


def test_a_value_in_another_column_is_found_and_counted_once():
    fields = {"title": FieldConfig("text"), "model": FieldConfig("identifier")}
    apart, joined = {"title": "Kettle", "model": "KX-9348"}, {"title": "Kettle KX9348"}
    found = compare(fields, apart, joined)
    assert found["title: name"][0] == EQUAL
    assert found["model: code"][0] == ABSENT < 0 < found["model: code"][1]
    assert compare(fields, *[apart | joined] * 2)["model: code"] == (EQUAL, 0)


def test_the_chosen_comparisons_decide_the_level():
    assert level("text", "colour", "color") < NEAR
    assert level("text", "colour", "color", compare=("exact",)) == DIFFERENT
    assert level("text", "alpha gamma delta", "delta alpha omega", compare=("jaccard",)) == HALF


def test_a_huge_record_is_compared_within_bounds():
    chance = random.Random(0)
    record = {f"f{n}": " ".join(f"{chance.getrandbits(200):x}" for _ in range(80)) for n in range(64)}
    found = compare({name: FieldConfig("text") for name in record}, record, record)
    assert {level for level, _ in found.values()} == {EQUAL, ABSENT}
