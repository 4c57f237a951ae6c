"""The small inputs beside the labelled data sets, each of which has pairs that are in question."""

import csv

import pytest

from benchmarks.common import DATASETS
from stream_er.cli.main import main
from stream_er.evaluation import pairwise
from stream_er.formats.files.labels import read_clusters

FOLDER = DATASETS.parent / "cases"
CASES = sorted(expected.parent for expected in FOLDER.glob("*/expected.csv"))


@pytest.mark.parametrize("case", CASES, ids=[case.name for case in CASES])
def test_a_case_holds(case, tmp_path):
    assert main(["resolve", *map(str, sorted(case.glob("records*"))), "--output", str(tmp_path / "found.csv")]) == 0
    found, truth = read_clusters(tmp_path / "found.csv"), read_clusters(case / "truth.csv")
    with (case / "expected.csv").open() as file:
        right = [(found[row["left"]] == found[row["right"]]) == (row["same"] == "1") for row in csv.DictReader(file)]
    assert sum(right) >= 0.9 * len(right)
    if len(set(truth.values())) < len(truth):
        assert pairwise(found, truth).f1 >= 0.95
    else:
        assert len(found) - len(set(found.values())) <= 2


def test_two_customer_files_need_only_their_id_columns(datasets, tmp_path):
    case, output = FOLDER / "two-customer-files", str(tmp_path / "found.csv")
    ids = ["--id-column", "customer_id", "--id-column", "AccountNo"]
    assert main(["resolve", str(case / "crm.csv"), str(case / "shop.csv"), *ids, "--output", output]) == 0
    assert pairwise(read_clusters(output), read_clusters(case / "truth.csv")).f1 >= 0.98
