"""Namesakes whom only their neighbours tell apart."""

import random
from statistics import mean

from benchmarks.relational_baselines import best_baselines
from benchmarks.relational_generator import collaborations, word
from benchmarks.relational_runs import f1, prepared, stream, with_settings
from tests.relational.support import opened, paper, together


def gain(seed):
    mentions, truth, config = prepared(*collaborations(400, 800, 2_000, 0.3, 0.8, seed), "relational")
    config = with_settings(config, alpha=0.5, threshold=0.3, suspicion=1.0)
    return f1(stream(mentions, config, len(mentions)).entities, truth) - max(best_baselines(mentions, truth).values())


def test_collective_resolution_beats_the_tuned_baselines():
    assert mean(map(gain, (1, 2))) >= 0.04


def test_someone_who_works_with_everybody_does_not_join_two_communities(tmp_path):
    rng = random.Random(0)
    people = [f"{word(rng)} {word(rng, 4)}" for _ in range(40)]
    mentions = [mention for n, name in enumerate(people[10:]) for mention in paper(f"o{n}", "Bruno Baker", name)]
    for community, coauthors in (("x", people[:5]), ("y", people[5:10])):
        mentions += paper(f"{community}1", "Lei Wang", *coauthors) + paper(
            f"{community}2", "Lei Wang", *coauthors, "Bruno Baker"
        )
    with opened(tmp_path) as resolver:
        resolver.apply(mentions)
        assert together(resolver, "x1a", "x2a")
        assert together(resolver, "y1a", "y2a")
        assert not together(resolver, "x2a", "y2a")
