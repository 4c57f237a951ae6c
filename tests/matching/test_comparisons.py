import random

import numpy as np
import pytest
from rapidfuzz.distance import OSA, Jaro, JaroWinkler

from stream_er import Mention
from stream_er.config.matching import FieldConfig, MatchingConfig
from stream_er.matching.pipeline import Pipeline
from stream_er.matching.scoring import untrained


def measure(fields, pairs):
    """Each (field, measure) with its value for every pair."""
    pipeline = Pipeline(MatchingConfig(), "", untrained(fields))
    mentions = [Mention("", record) for pair in pairs for record in pair]
    left = np.arange(0, len(mentions), 2)
    features = pipeline.comparer.measure(pipeline.key(mentions).built.profiles, left, left + 1, lambda: mentions)
    return dict(zip(pipeline.schema.features, features.T, strict=True))


def compare(kind, one, other, comparisons=()):
    found = measure({"f": FieldConfig(kind, compare=comparisons)}, [({"f": one}, {"f": other})])
    return {name: values[0] for (_, name), values in found.items()}


def test_string_comparisons_equal_those_of_rapidfuzz():
    chance = random.Random(0)
    pairs = [["".join(chance.choices("abcd", k=chance.randint(1, 40))) for _ in range(2)] for _ in range(2_000)]
    field = FieldConfig("text", compare=("jaro", "jaro_winkler", "levenshtein"))
    found = measure({"f": field}, [({"f": one}, {"f": other}) for one, other in pairs])
    for name, oracle in (("jaro", Jaro), ("jaro_winkler", JaroWinkler), ("levenshtein", OSA)):
        expected = [oracle.normalized_similarity(*pair) for pair in pairs]
        off = ~np.isclose(found["f", name], expected, atol=1e-5)
        on_the_edge = np.isclose(found["f", "jaro"], 0.7)  # where rounding decides whether the prefix counts
        assert not (off & ~on_the_edge).any()


def test_word_comparisons():
    found = compare("text", "alpha gamma delta", "delta alpha gamna", ("jaccard", "tfidf", "soft_tfidf"))
    assert found["jaccard"] == pytest.approx(2 / 4)
    assert found["tfidf"] == pytest.approx(2 / 3)
    assert found["soft_tfidf"] == pytest.approx((2 + 4 / 5) / 3)


@pytest.mark.parametrize(
    ("kind", "value", "near", "far"),
    [
        ("person", "Ada Lovelace", "Lovelace, A.", "Lovelace, B."),
        ("person", "George Boole", "geo rge boole", "Mary Boole"),
        ("organisation", "Massachusetts Institute of Technology", "MIT", "CMU"),
        ("organisation", "Univ. of Oslo", "University of Oslo", "Bank of Oslo"),
        ("address", "12 Mill Road", "12 Mil Rd", "87 Mill Road"),
        ("date", "1990-05-12", "1990-05-13", "1953-11-02"),
        ("number", "185", "185000", "240"),
        ("coordinates", "51.50, -0.12", "51.51, -0.13", "52.20, 0.12"),
        ("text", "東京都港区芝公園", "東京都港区芝公園四丁目", "大阪市北区梅田"),
    ],
)
def test_near_values_are_more_alike_than_far_ones(kind, value, near, far):
    assert compare(kind, value, near)["similarity"] > compare(kind, value, far)["similarity"] + 0.15


def test_swapped_fields_and_values_in_the_wrong_column_are_seen():
    fields = {"first": FieldConfig("person"), "last": FieldConfig("person")}
    clean = {"first": "Grace", "last": "Hopper"}
    found = measure(fields, [(clean, {"first": "Hopper", "last": "Grace"}), (clean, {"first": "Grace Hopper"})])
    assert found["first", "similarity"][0] > 0.8
    assert found["last", "elsewhere"][1] > 0.8


def test_the_chosen_comparisons_decide_the_similarity():
    assert compare("text", "colour", "color")["similarity"] > 0.6
    assert compare("text", "colour", "color", ("exact",))["similarity"] == 0


def test_a_huge_record_is_compared_within_bounds():
    chance = random.Random(0)
    record = {f"f{n}": " ".join(f"{chance.getrandbits(200):x}" for _ in range(80)) for n in range(64)}
    found = measure({name: FieldConfig("text") for name in record}, [(record, record)])
    compared = [found[name, "similarity"][0] for name in record if found[name, "present"][0]]
    assert compared and set(compared) == {1}
