import pytest

from benchmarks.accuracy import in_any_order, load, measure, stream
from stream_er import Config
from stream_er.training import configure

pytestmark = pytest.mark.usefixtures("datasets")


@pytest.mark.parametrize(
    ("name", "column", "least"),
    [
        ("rldata10000", "unlabelled", 0.97),
        ("rldata10000", "renamed", 0.95),
        ("inventors", "unlabelled", 0.9),
        ("census", "unlabelled", 0.8),
        ("senzing", "unlabelled", 0.85),
        ("abt_buy*", "unlabelled", 0.9),
        ("abt_buy", "unlabelled", 0.75),
        ("notebooks", "unlabelled", 0.55),
        ("cddb", "unlabelled", 0.85),
        ("ncvoters*", "unlabelled", 0.975),
        ("business*", "unlabelled", 0.88),
        ("dblp_acm*", "unlabelled", 0.985),
        ("settlements*", "unlabelled", 0.98),
        ("childcare", "unlabelled", 0.92),
        ("affiliations", "unlabelled", 0.66),
        ("settlements*", "labelled", 0.986),
        ("childcare", "labelled", 0.965),
    ],
)
def test_f1(name, column, least):
    assert measure(name, column) >= least


@pytest.mark.parametrize(("name", "least"), [("patents", 0.97), ("affiliations", 0.72)])
def test_labelled_f1_whichever_half_has_the_labels(name, least):
    assert min(measure(name, "labelled", seed) for seed in range(5)) >= least


@pytest.mark.parametrize(("name", "least"), [("febrl3", 0.99), ("musicbrainz20k", 0.95)])
def test_no_configuration_is_accurate_in_any_order_and_batch_size(name, least):
    f1, agreement = in_any_order(name)
    assert f1 >= least
    assert agreement >= 0.995


def test_real_records_without_duplicates_get_none():
    mentions, truth = load("febrl3")
    distinct = list({truth[mention.id]: mention for mention in mentions}.values())
    assert len(set(stream(distinct, configure(distinct, Config())).values())) == len(distinct)
