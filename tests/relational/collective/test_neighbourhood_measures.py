from collections import Counter
from itertools import permutations

import numpy as np
import pytest

from stream_er.config.relational import RelationalConfig
from stream_er.relational.collective.neighbourhood_measures import ENOUGH_IN_COMMON, NeighbourMeasure


@pytest.mark.parametrize("frequencies", [False, True])
@pytest.mark.parametrize("measure", ["common", "jaccard", "adar"])
def test_measures_follow_their_definitions_through_merges(measure, frequencies):
    rng = np.random.default_rng(0)
    counts = rng.poisson(0.5, (6, 9)).astype(float)
    weights = rng.uniform(0.1, 1, 9) if measure == "adar" else np.ones(9)
    bags = {row: Counter(dict(enumerate(counts[row].tolist()))) for row in range(6)}
    measured = NeighbourMeasure(RelationalConfig(measure=measure, frequencies=frequencies), counts, weights, len)

    def weight(bag):
        return sum(weights[n] * (count if frequencies else 1) for n, count in bag.items())

    for kept, absorbed in ((0, 3), (4, 1), (4, 0), (2, 5)):
        for left, right in permutations(bags, 2):
            shared, either = weight(bags[left] & bags[right]), weight(bags[left] | bags[right])
            expected = min(1, shared / ENOUGH_IN_COMMON) if measure == "common" else shared / (either + 1)
            assert measured.between(slice(None))[left, right] == pytest.approx(expected)
        measured.merge(kept, absorbed)
        bags[kept] += bags.pop(absorbed)
