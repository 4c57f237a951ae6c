import itertools
import json
import random

import pytest
from sklearn import metrics

from stream_er.cli.main import main
from stream_er.evaluation import evaluate, pairwise


@pytest.mark.parametrize("seed", range(10))
def test_scores_agree_with_scikit_learn_and_with_their_definitions(seed):
    rng = random.Random(seed)
    ids = range(40)
    true = [rng.randrange(2 + seed) for _ in ids]
    found = [label if rng.random() < 0.6 else rng.randrange(12) for label in true]
    scores = evaluate(dict(enumerate(found)), dict(enumerate(true)))
    assert (scores.homogeneity, scores.completeness, scores.v_measure) == pytest.approx(
        metrics.homogeneity_completeness_v_measure(true, found)
    )
    assert scores.adjusted_rand == pytest.approx(metrics.adjusted_rand_score(true, found))
    assert scores.fowlkes_mallows == pytest.approx(metrics.fowlkes_mallows_score(true, found))
    true_pairs, found_pairs = (
        {(a, b) for a, b in itertools.combinations(ids, 2) if x[a] == x[b]} for x in (true, found)
    )
    hits = len(true_pairs & found_pairs)
    expected = (hits / len(found_pairs), hits / len(true_pairs), 2 * hits / (len(found_pairs) + len(true_pairs)))
    assert (scores.pairwise_precision, scores.pairwise_recall, scores.pairwise_f1) == pytest.approx(expected)
    assert pairwise(dict(enumerate(found)), dict(enumerate(true))) == pytest.approx(expected)
    both = [sum(true[a] == true[b] and found[a] == found[b] for b in ids) for a in ids]
    assert scores.bcubed_precision == pytest.approx(sum(both[a] / found.count(found[a]) for a in ids) / 40)
    assert scores.bcubed_recall == pytest.approx(sum(both[a] / true.count(true[a]) for a in ids) / 40)


def test_only_the_truths_ids_count_and_missing_ones_are_singletons():
    scores = evaluate({"a": 1, "b": 1, "x": 1}, {"a": 1, "b": 1, "c": 1, "d": 1})
    assert (scores.pairwise_precision, scores.pairwise_recall) == (1, 1 / 6)
    assert (scores.mentions, scores.missing, scores.unlabelled, scores.predicted_entities) == (4, 2, 1, 3)


@pytest.mark.parametrize("truth", [{"a": 1}, {"a": 1, "b": 2}, {"a": 1, "b": 1}])
def test_the_truth_itself_scores_one(truth):
    scores = evaluate(truth, truth)
    assert {scores.pairwise_f1, scores.bcubed_f1, scores.v_measure, scores.adjusted_rand, scores.fowlkes_mallows} == {1}


@pytest.fixture
def command(tmp_path, capsys):
    def run(truth, *flags):
        (tmp_path / "c.csv").write_text("id,entity\na,1\nb,1\nc,2\nd,2\n")
        (tmp_path / "t.csv").write_text(truth)
        return main(["evaluate", str(tmp_path / "c.csv"), str(tmp_path / "t.csv"), *flags]), *capsys.readouterr()

    return run


def test_the_command_prints_a_table_and_warns_of_missing_ids(command):
    code, out, err = command("id,entity\na,x\nb,x\nz,x\n")
    assert code == 0
    assert "pairwise F1 0.5000" in " ".join(out.split())
    assert 'lacks 1 ids of the truth, such as "z"' in err


def test_a_list_of_matches_makes_every_other_pair_wrong(command):
    scores = json.loads(command("left,right\na,b\n", "--json")[1])
    assert (scores["pairwise_precision"], scores["pairwise_recall"], scores["mentions"]) == (0.5, 1, 4)


def test_labelled_pairs_are_scored_alone(command):
    scores = json.loads(command("left,right,label\na,b,1\na,c,1\nb,d,0\n", "--json")[1])
    assert (scores["pairwise_precision"], scores["pairwise_recall"], scores["labelled_pairs"]) == (1, 0.5, 3)


@pytest.mark.parametrize(
    ("truth", "message"), [("id,entity\nq,1\n", "share no id"), ("id,entity\n", "nothing to score")]
)
def test_a_truth_that_cannot_be_meant_is_an_error(command, truth, message):
    code, _, err = command(truth)
    assert code == 1
    assert message in err
