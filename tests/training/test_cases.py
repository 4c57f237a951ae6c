"""The small inputs beside the labelled data sets, each of which has pairs that are in question."""

import csv

import pytest

from benchmarks.common import DATASETS
from stream_er.cli.main import main
from stream_er.evaluation import pairwise
from stream_er.formats.labels import read_clusters

CASES = sorted((DATASETS.parent / "cases").glob("*/records.*"))


@pytest.mark.parametrize("records", CASES, ids=[records.parent.name for records in CASES])
def test_a_case_holds(records, tmp_path):
    assert main(["resolve", str(records), "--output", str(tmp_path / "found.csv")]) == 0
    found, truth = read_clusters(tmp_path / "found.csv"), read_clusters(records.with_name("truth.csv"))
    with records.with_name("expected.csv").open() as file:
        right = [(found[row["left"]] == found[row["right"]]) == (row["same"] == "1") for row in csv.DictReader(file)]
    assert sum(right) >= 0.9 * len(right)
    if len(set(truth.values())) < len(truth):
        assert pairwise(found, truth).f1 >= 0.95
    else:
        assert len(found) - len(set(found.values())) <= 2
