import pytest

from benchmarks.solver_graphs import CP_LIB, cp_lib, read_weights
from benchmarks.solver_runs import resolve_pairs, stream_shuffled
from stream_er.evaluation import pairwise
from stream_er.formats.files.labels import read_clusters
from tests.solvers.oracle import OPTIMISING, check, solve

PUBLISHED = {"childcare": 2_864.80, "settlements": 1_913.08, "patents": 32_151.04}


def test_cp_lib_optima_are_reached_and_most_are_proven(datasets):
    proven = 0
    for name, _, optimum in cp_lib():
        weights = read_weights(CP_LIB / f"{name}.csv")
        solution = solve("auto", weights, work=2_000_000)
        check(solution, weights, optimum)
        assert solution.objective == optimum, name
        proven += solution.optimal
    assert proven >= 21


@pytest.mark.parametrize("solver", OPTIMISING)
@pytest.mark.parametrize("name", ["childcare", "settlements"])
def test_shuffled_batches_reach_the_published_objective(datasets, name, solver):
    certificate = stream_shuffled(name, solver, seed=0, batches=3)
    assert certificate.objective >= PUBLISHED[name]
    assert certificate.optimal


def test_shuffled_batches_of_patents(datasets):
    assert stream_shuffled("patents", "auto", seed=0, batches=3).objective >= PUBLISHED["patents"]


def test_the_command_proves_its_clusters_and_matches_the_papers_f1(datasets):
    report, clusters = resolve_pairs(datasets / "childcare" / "pairs.csv", "--unscored=-inf")
    assert report["optimal"]
    assert report["bound"] == report["objective"] >= PUBLISHED["childcare"]
    truth = read_clusters(datasets / "childcare" / "pairs_truth.csv")
    assert pairwise(clusters, truth).f1 == pytest.approx(0.951, abs=0.003)
