from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from stream_er import Auditor, Edge, Resolver, StateError
from stream_er.learning.excerpt import joined_pairs
from stream_er.learning.questions.audit import Audit
from tests.learning.support import answer_truly, is_same


@pytest.fixture
def resolver(tmp_path):
    """Of 240 joined pairs, 180 are right. The wrong ones are mostly weak, or were never compared."""
    edges = [Edge(f"{n}-0", f"{n}-1", 9.0) for n in range(170)]
    edges += [Edge(f"w{n}-0", f"w{n}-1" if n < 10 else f"x{n}-0", 1.0) for n in range(40)]
    edges += [Edge(f"c{n}-0", f"{end}{n}-0", 9.0) for n in range(10) for end in "ab"]
    with Resolver(tmp_path) as opened:
        opened.apply(edges)
        yield opened


def test_the_estimate_is_unbiased_and_its_interval_holds_the_truth(resolver):
    view, found = resolver.view(), []
    for seed in range(60):
        audit, answers = Audit(view, seed), {}
        for _ in range(40):
            question = audit.question(view, answers)
            answers[question.left.id, question.right.id] = is_same(question.left.id, question.right.id)
        found.append(audit.precision(answers))
    assert np.mean([each.estimate for each in found]) == pytest.approx(0.75, abs=0.02)
    assert sum(each.low <= 0.75 <= each.high for each in found) >= 57
    assert max(each.high - each.low for each in found) < 0.35
    strata = {each.name: each for each in found[0].strata}
    assert strata["doubtful"].share == pytest.approx(40 / 240) and strata["doubtful"].answers > 40 * 40 / 240


def test_the_answers_are_kept_as_judgements_and_too_few_give_no_figure(resolver):
    auditor = Auditor(resolver, seed=0)
    answer_truly(auditor, 2)
    assert auditor.precision() is None and len(list(resolver.view().judgements())) == 2
    assert len(answer_truly(auditor, 1_000)) == 238
    assert auditor.precision().estimate == 0.75


def test_with_no_match_there_is_nothing_to_audit(tmp_path):
    with Resolver(tmp_path) as resolver, pytest.raises(StateError, match="no two mentions share"):
        resolver.apply([Edge("a", "b", -1.0)])
        Auditor(resolver)


def test_every_joined_pair_can_be_drawn_and_none_twice():
    entities = np.array([3, 1, 3, 2, 1, 3, 3])
    drawn = Counter(map(frozenset, np.column_stack(joined_pairs(entities, 99, np.random.default_rng(0))).tolist()))
    assert drawn == Counter(frozenset(p) for p in combinations(range(7), 2) if entities[p[0]] == entities[p[1]])
