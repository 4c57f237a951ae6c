"""Expectation maximisation over matches, strangers and each kind of lookalike, drawn towards the priors.

With only two classes EM learns "related" in place of "same". Here relatives have classes of their own, whose form
is fixed, so all that it learns is how noisy each field is and how many pairs of each class there are.
"""

import os

import numpy as np
from msgspec.structs import replace
from scipy.special import softmax

from stream_er.learning.levels import count_levels
from stream_er.learning.sample import Pairs, Sample
from stream_er.matching import priors
from stream_er.matching.comparing.rows import Array
from stream_er.matching.model import ComparisonModel, TypeModel
from stream_er.matching.priors import KINDS, LOOKALIKES
from stream_er.matching.scoring.scorer import VARIANT, Scorer


def K(n, d):
    return float(os.environ.get(n, d))


DEFINING = ("given_name", "middle_name", "name", "numbers", "house_number", "birth", "own_id", "suffix", "sex")
_STEPS = int(K("STEPS", 6))
_MOST_PAIRS = 100_000
_PRIOR_PAIRS = K("PP", 20)
"""A prior counts for as many matches."""
_PRIOR_MENTIONS = 50
_MOST_LINKED = K("ML", 0.9)
_NO_DATA = ComparisonModel()


def estimate(model: TypeModel, pairs: Pairs, known: Array, same: Array) -> TypeModel:
    """`known` are the pairs that labels cover, and `same` says which of those match."""
    sample, count = pairs.sample, len(pairs.sample.mentions)
    sources = sample.sources if sample.sources.max() > 0 else _sources_that_seldom_repeat(model, sample)
    has_sources = sources.max() > 0
    stride = 1 if has_sources else len(pairs.left) // _MOST_PAIRS + 1
    chosen = np.arange(0, len(pairs.left), stride)
    agreement, left, right = pairs.agreement.of(chosen), pairs.left[chosen], pairs.right[chosen]
    allowed, known, same = pairs.allowed[chosen], known[chosen], same[chosen]
    for _ in range(_STEPS):
        against = -Scorer(sample.schema, model).odds(agreement, left)
        against = np.maximum(against, -700)
        classes = softmax(against, axis=1)
        odds = np.exp(np.clip(model.bias - against.max(axis=1) + np.log(classes.max(axis=1)), -50, 50)) * allowed
        match = _best_of_source(odds, left, right, sources) if has_sources else odds / (1 + odds)
        match = np.where(known, same, match)
        classes *= ((1 - match) * allowed)[:, None]
        model = _maximised(model, pairs, agreement.levels, stride * match, stride * classes, 1 / np.maximum(np.bincount(left, match)[left] * stride, 1) ** K("PR",1), count, has_sources)
        if sample.sources.max() > 0:
            model = replace(model, bias=_few_left(match, left, right, sample.sources))
    return model


def _sources_that_seldom_repeat(model: TypeModel, sample: Sample) -> Array:
    """Each mention's value in a column in which matches differ far more often than strangers do, or all -1."""
    for at, slot in enumerate(sample.schema.slots):
        learnt = model.comparisons.get(slot.name, _NO_DATA)
        if slot.kind in ("source", "category") and learnt.same and learnt.same[0] < K("SELDOM",.25) * (1 - learnt.chance[priors.DIFFERENT]):
            return np.unique(sample.values(at), return_inverse=True)[1]
    return np.full(len(sample.mentions), -1)


def _maximised(model: TypeModel, pairs: Pairs, levels: Array, match: Array, classes: Array, say: Array, count: int, has_sources: bool) -> TypeModel:
    in_matches = count_levels(levels, match * say)
    learnt, bound = {}, K("BS", 6) if has_sources else K("B", 2)
    for at, each in enumerate(pairs.sample.schema.comparisons):
        own = model.comparisons.get(each.name, _NO_DATA)
        same = _rates(in_matches[at], each.kind, K("BN", 1) if each.kind in priors.VARIANT and bound == K("B",2) else bound)
        if each.kind == "source" and own.chance and same[0] > own.chance[0]:  # copies within a source say nothing of the others
            same = tuple(min(rate, 1) for rate in own.chance)
        learnt[each.name] = replace(own, same=same)
    matches = match.sum() + priors.MATCH_RATE * _PRIOR_MENTIONS
    lookalikes = {
        name: round(
            min(max(found, each.rate * count) + each.rate * _PRIOR_MENTIONS, each.most * (count + _PRIOR_MENTIONS))
            / matches,
            6,
        )
        for (name, each), found in zip(LOOKALIKES.items(), classes.sum(axis=0)[1:].tolist(), strict=True)
    }
    partners = 2 * matches / (count + _PRIOR_MENTIONS)
    return replace(
        model,
        comparisons=learnt,
        lookalikes={k: float(v) for k, v in lookalikes.items()},
        repeated=round(float(min(partners, K("CAP", 4))), 6),
    )


def _rates(counts: Array, kind: str, noisier: float) -> tuple[float, ...]:
    """How often matches agree at each level."""
    prior = np.array(KINDS[kind].same, float)
    given = prior < 1
    rates = (counts + _PRIOR_PAIRS * prior) / (counts.sum() + _PRIOR_PAIRS)
    least = prior / K("LOW", 4) if KINDS[kind].method >= priors.PHRASE else np.zeros(len(prior))
    most = prior * noisier if kind in DEFINING else np.ones(len(prior))
    least[: priors.NEAR], most[: priors.NEAR] = 0, 1
    bounded = np.clip(rates, least, most)
    alike = given & (np.arange(len(prior)) < priors.NEAR)
    bounded[alike] *= max(1 + (rates - bounded)[given].sum() / bounded[alike].sum(), 0.1)
    return tuple(np.where(given, np.clip(bounded, 1e-5, 0.99999), 1).round(5).tolist())


def _best_of_source(odds: Array, left: Array, right: Array, sources: Array) -> Array:
    """Each pair's probability where a mention has at most one match in a source, by belief propagation."""
    width = sources.max() + 2
    ends = [
        np.unique(one * width + sources[other] + 1, return_inverse=True)[1]
        for one, other in ((left, right), (right, left))
    ]
    places = np.unique(
        np.concatenate([one * width + sources[other] + 1 for one, other in ((left, right), (right, left))]),
        return_inverse=True,
    )[1]
    ends = places.reshape(2, -1)
    free = np.ones(ends.shape)  # how far each end is left free by its other candidates
    for _ in range(8):
        offers = odds * free[::-1]
        free = 1 / (1 + np.maximum(np.bincount(places, offers.ravel())[ends] - offers, 0))
    odds = odds * free[0] * free[1]
    return np.asarray(odds / (1 + odds))


def _few_left(match: Array, left: Array, right: Array, sources: Array) -> float:
    """The more of two sources is linked, the fewer others a mention could match, and the likelier each is."""
    numbers = np.unique(sources, return_inverse=True)[1]
    sizes = np.bincount(numbers)
    if len(sizes) > 1000:
        return 0.0
    linked = np.zeros((len(sizes), len(sizes)))
    np.add.at(linked, (numbers[left], numbers[right]), match)
    unlinked = np.maximum(sizes[:, None] - linked - linked.T, (1 - _MOST_LINKED) * sizes[:, None])
    apart = ~np.eye(len(sizes), dtype=bool)
    return round(
        float(K("FL", 1) * np.log(np.outer(sizes, sizes)[apart].sum() / (unlinked * unlinked.T)[apart].sum())), 3
    )
