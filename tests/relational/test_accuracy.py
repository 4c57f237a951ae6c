"""The figures of docs/guides/relational.md and docs/design/papers.md that the real data sets give quickly."""

import pytest

from benchmarks.relational_runs import authors, authors_and_papers, f1, matches_f1, products, shuffled, stream
from stream_er.model import Delete

pytestmark = pytest.mark.usefixtures("datasets")


@pytest.mark.parametrize("solver", ["relational", "cosum"])
def test_citeseer_authors_in_any_order_and_after_deletes(solver):
    mentions, truth, config = authors("citeseer", solver)
    streamed = f1(stream(mentions, config).entities, truth)
    assert streamed >= 0.995
    assert f1(stream(shuffled(mentions, 1), config, 50).entities, truth) == pytest.approx(streamed, abs=0.01)
    gone = set(sorted({mention.group for mention in mentions})[::5])
    deleted = stream([*mentions, *(Delete(m.id) for m in mentions if m.group in gone)], config)
    afresh = stream([mention for mention in mentions if mention.group not in gone], config, len(mentions))
    assert f1(deleted.entities, truth) == pytest.approx(f1(afresh.entities, truth), abs=0.01)


def test_citeseer_authors_and_papers_in_one_run():
    data, messages, papers = authors_and_papers()
    entities = stream(messages, data.config).entities
    assert f1(entities, data.truth) >= 0.995
    assert f1(entities, papers) >= 0.87


def test_amazon_google():
    data = products()
    assert matches_f1(stream(data.mentions, data.config).entities) >= 0.666


def test_ambiguous_authors():
    mentions, truth, config = authors("ambiguous_authors")
    assert f1(stream(mentions, config).entities, truth) >= 0.88
