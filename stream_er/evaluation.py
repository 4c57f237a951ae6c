"""Scores a clustering against the truth, all from one table of overlaps.

B-cubed is from Bagga and Baldwin (1998), the V-measure from Rosenberg and Hirschberg (2007), and the adjusted Rand
index from Hubert and Arabie (1985).
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple, TypeVar

from msgspec import Struct

Id = TypeVar("Id", bound=Hashable)


class Pairwise(NamedTuple):
    precision: float
    recall: float
    f1: float


class Scores(Struct, frozen=True, kw_only=True):
    pairwise_precision: float
    pairwise_recall: float
    pairwise_f1: float
    bcubed_precision: float
    bcubed_recall: float
    bcubed_f1: float
    homogeneity: float
    completeness: float
    v_measure: float
    adjusted_rand: float
    fowlkes_mallows: float
    mentions: int
    """The ids in the truth, which are those scored."""
    missing: int
    """Ids in the truth that the prediction lacks. Each counts as an entity of its own."""
    unlabelled: int
    """Ids in the prediction that the truth lacks. They are left out."""
    predicted_entities: int
    true_entities: int


class _Overlaps:
    def __init__(self, predicted: Mapping[Id, Hashable], truth: Mapping[Id, Hashable]) -> None:
        self.cells = Counter((predicted[id_] if id_ in predicted else object(), true) for id_, true in truth.items())
        self.found: Counter[Hashable] = Counter()
        self.true = Counter(truth.values())
        for (found, _), count in self.cells.items():
            self.found[found] += count
        self.shared_pairs, self.found_pairs, self.true_pairs = (
            sum(size * (size - 1) // 2 for size in sizes.values()) for sizes in (self.cells, self.found, self.true)
        )

    def pairwise(self) -> Pairwise:
        precision, recall = _share(self.shared_pairs, self.found_pairs), _share(self.shared_pairs, self.true_pairs)
        return Pairwise(precision, recall, _harmonic_mean(precision, recall))


def pairwise(predicted: Mapping[Id, Hashable], truth: Mapping[Id, Hashable]) -> Pairwise:
    """Over the pairs of ids in the truth. With no pair to be wrong about, precision or recall is 1."""
    return _Overlaps(predicted, truth).pairwise()


def evaluate(predicted: Mapping[Id, Hashable], truth: Mapping[Id, Hashable]) -> Scores:
    """Scores the ids in the truth. Those that `predicted` lacks count as singletons."""
    overlaps = _Overlaps(predicted, truth)
    cells, found, true, total = overlaps.cells, overlaps.found, overlaps.true, len(truth)
    pairs = overlaps.pairwise()
    bcubed_precision = _share(math.fsum(count**2 / found[key] for (key, _), count in cells.items()), total)
    bcubed_recall = _share(math.fsum(count**2 / true[key] for (_, key), count in cells.items()), total)
    found_entropy, true_entropy = _entropy(found.values(), total), _entropy(true.values(), total)
    information = max(found_entropy + true_entropy - _entropy(cells.values(), total), 0)
    homogeneity, completeness = (min(_share(information, entropy), 1.0) for entropy in (true_entropy, found_entropy))
    all_pairs, by_chance = total * (total - 1) // 2, overlaps.found_pairs * overlaps.true_pairs
    missing = sum(id_ not in predicted for id_ in truth)
    return Scores(
        pairwise_precision=pairs.precision,
        pairwise_recall=pairs.recall,
        pairwise_f1=pairs.f1,
        bcubed_precision=bcubed_precision,
        bcubed_recall=bcubed_recall,
        bcubed_f1=_harmonic_mean(bcubed_precision, bcubed_recall),
        homogeneity=homogeneity,
        completeness=completeness,
        v_measure=_harmonic_mean(homogeneity, completeness),
        adjusted_rand=_share(
            2 * (overlaps.shared_pairs * all_pairs - by_chance),
            (overlaps.found_pairs + overlaps.true_pairs) * all_pairs - 2 * by_chance,
        ),
        fowlkes_mallows=math.sqrt(pairs.precision * pairs.recall),
        mentions=total,
        missing=missing,
        unlabelled=len(predicted) - (total - missing),
        predicted_entities=len(found),
        true_entities=len(true),
    )


def score_pairs(predicted: Mapping[Id, Hashable], labelled: Iterable[tuple[Id, Id, bool]]) -> Pairwise:
    """Over the given pairs alone, each marked as same or not. For labels that say nothing of other pairs."""
    outcomes = Counter(
        (left in predicted and right in predicted and predicted[left] == predicted[right], same)
        for left, right, same in labelled
    )
    hits = outcomes[True, True]
    precision, recall = _share(hits, hits + outcomes[True, False]), _share(hits, hits + outcomes[False, True])
    return Pairwise(precision, recall, _harmonic_mean(precision, recall))


def _share(part: float, whole: float) -> float:
    return part / whole if whole else 1.0


def _harmonic_mean(first: float, second: float) -> float:
    return 2 * first * second / (first + second) if first + second else 0.0


def _entropy(sizes: Iterable[int], total: int) -> float:
    return -math.fsum(size / total * math.log(size / total) for size in sizes)
