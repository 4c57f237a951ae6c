import pytest

from stream_er.config.golden import GoldenConfig
from stream_er.entities.golden import golden_record

NEWEST_FIRST = [
    {"source": "web", "name": "N/A", "tags": ["a"]},
    {"source": "web", "name": "A. Lovelace", "tags": ["a", "b"], "fax": ""},
    {"source": "shop", "name": "Ada Lovelace", "tags": ["c"]},
    {"source": "shop", "name": "Augusta Ada Lovelace", "tags": ["c"]},
    {"source": "crm", "name": "Lady Lovelace"},
    {"source": "shop", "name": "Ada Lovelace"},
]


@pytest.mark.parametrize(
    ("rule", "name", "tags"),
    [
        ("most_frequent", "Ada Lovelace", ["c"]),
        ("newest", "A. Lovelace", ["a"]),
        ("longest", "Augusta Ada Lovelace", ["a", "b"]),
        ("source_priority", "Lady Lovelace", ["c"]),
    ],
)
def test_each_rule_picks_among_the_values_that_are_not_missing(rule, name, tags):
    config = GoldenConfig(default=rule, fields={"source": "newest"}, source_priority=("crm", "shop"))
    assert golden_record(NEWEST_FIRST, config) == {"source": "web", "name": name, "tags": tags}


def test_the_newest_wins_a_tie():
    records = [{"city": city} for city in ("Leeds", "York", "Bath", "York", "Bath")]
    assert golden_record(records, GoldenConfig()) == {"city": "York"}


def test_source_priority_needs_its_list():
    with pytest.raises(ValueError, match="source_priority"):
        GoldenConfig(fields={"name": "source_priority"})
