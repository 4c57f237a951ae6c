import pytest

from benchmarks.accuracy import in_any_order, load, measure, stream
from stream_er import Config
from stream_er.training import configure

pytestmark = pytest.mark.usefixtures("datasets")


@pytest.mark.parametrize(
    ("name", "column", "least"),
    [
        ("dblp_acm", "unlabelled", 0.99),
        ("settlements", "unlabelled", 0.98),
        ("childcare", "unlabelled", 0.92),
        ("affiliations", "unlabelled", 0.66),
        ("settlements", "labelled", 0.986),
        ("childcare", "labelled", 0.97),
        ("affiliations", "labelled", 0.72),
        ("patents", "labelled", 0.97),
    ],
)
def test_f1(name, column, least):
    assert measure(name, column) >= least


@pytest.mark.parametrize(("name", "least"), [("febrl3", 0.999), ("musicbrainz20k", 0.95)])
def test_no_configuration_is_accurate_in_any_order_and_batch_size(name, least):
    f1, agreement = in_any_order(name)
    assert f1 >= least
    assert agreement >= 0.995


def test_real_records_without_duplicates_get_none():
    mentions, truth = load("febrl3")
    distinct = list({truth[mention.id]: mention for mention in mentions}.values())
    assert len(set(stream(distinct, configure(distinct, Config())).values())) == len(distinct)
