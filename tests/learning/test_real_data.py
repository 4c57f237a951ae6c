import pytest

from benchmarks.accuracy import measure
from benchmarks.verdicts import runs

pytestmark = pytest.mark.usefixtures("datasets")


@pytest.mark.parametrize(
    ("name", "least"), [("census", 0.87), ("notebooks", 0.7), ("abt_buy*", 0.92), ("childcare", 0.95)]
)
def test_f1_after_twenty_questions(name, least):
    assert measure(name, "20") >= least


def test_no_bad_run_is_called_good_and_most_good_ones_are():
    found = [(f1, verdict) for name in ("census", "settlements*") for _, f1, verdict, _ in runs(name)]
    bad, good = (
        [verdict for f1, verdict in found if among(f1)] for among in (lambda f1: f1 < 0.7, lambda f1: f1 > 0.95)
    )
    assert len(bad) >= 5 and "good" not in bad
    assert good.count("good") >= 2 / 3 * len(good) > 0
