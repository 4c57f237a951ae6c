"""Expectation maximisation over matches, strangers and each kind of lookalike, drawn towards the priors.

With only two classes EM learns "related" in place of "same". Here lookalikes have classes of their own, whose form
is fixed, so all that it learns is how noisy each field is and how many pairs of each class there are.
"""

import numpy as np
from msgspec.structs import replace
from scipy.special import expit

from stream_er.learning.sample import Pairs
from stream_er.learning.unsupervised.levels import count_levels
from stream_er.learning.unsupervised.source_linkage import best_of_source, linked_share, sources_that_seldom_repeat
from stream_er.matching import priors
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.priors import EQUAL, KINDS, LOOKALIKES, NEAR, PHRASE
from stream_er.matching.schema import Comparison
from stream_er.matching.scoring.scorer import VARIANT
from stream_er.matching.trained_model import NO_DATA, ComparisonModel, TypeModel

_STEPS = 6
_MOST_PAIRS = 100_000
_WIDEST_ODDS = 50.0
_LEAST_RATE = 1e-5


def estimate(model: TypeModel, pairs: Pairs, known: Array, same: Array) -> TypeModel:
    """`known` are the pairs that labels cover, and `same` says which of those match."""
    sample, count = pairs.sample, len(pairs.sample.mentions)
    is_declared = sample.sources.max() > 0
    sources = sample.sources if is_declared else sources_that_seldom_repeat(model, sample)
    is_linking = sources.max() > 0
    # A mention's candidates compete where it has one match at most, so none of them can be left out.
    stride = 1 if is_linking else len(pairs.left) // _MOST_PAIRS + 1
    chosen = np.flatnonzero(pairs.allowed & (pairs.left % stride == 0))
    agreement, left, right = pairs.agreement.of(chosen), pairs.left[chosen], pairs.right[chosen]
    has_pure_variants = bool(model.lookalikes) and model.repeated < priors.FEW_REPEATED
    for _ in range(_STEPS):
        scorer = sample.scorer(model)
        against = np.exp(-np.clip(scorer.odds(agreement, left), -_WIDEST_ODDS, _WIDEST_ODDS))
        all_against = against @ np.ones(against.shape[1])
        odds = scorer.lack_of_rivals(left) - np.log(all_against)
        match = np.where(
            known[chosen], same[chosen], expit(best_of_source(odds, left, right, sources) if is_linking else odds)
        )
        classes = ((1 - match) / all_against)[:, None] * against
        # Each mention has one say, or the many pairs of one large entity would stand for all.
        say = 1 / np.maximum(np.bincount(left, match)[left], 1)
        in_matches, in_variants = (
            stride * count_levels(agreement.levels, say * p) for p in (match, classes[:, VARIANT])
        )
        comparisons = {}
        for at, each in enumerate(sample.schema.comparisons):
            own = _maximised(
                model.comparisons.get(each.name, NO_DATA), each, in_matches[at], 1 / (1 - model.linked * is_linking)
            )
            if has_pure_variants and each.kind in priors.DETAILS:
                own = _with_variants(own, in_variants[at], stride * float(say @ match))
            comparisons[each.name] = own
        lookalikes = say @ classes[:, 1:] * (match.sum() + 1) / (say @ match + 1)
        model = _with_rates(replace(model, comparisons=comparisons), stride * match.sum(), stride * lookalikes, count)
        if is_declared:
            model = replace(model, linked=linked_share(match, left, right, sources))
    return model


def _with_variants(own: ComparisonModel, counts: Array, matches: float) -> ComparisonModel:
    """How variants agree in a detail: two discs of a set have the artist in common, and not the tracks."""
    same, strength = np.array(own.same), matches + priors.PRIOR_MATCHES
    rates = np.maximum((counts + strength * same) / (counts.sum() + strength), same / priors.CLEANEST)
    return replace(own, variant=tuple(rates.round(7).tolist()))


def _with_rates(model: TypeModel, matches: float, lookalikes: Array, mentions: int) -> TypeModel:
    matches, total = matches + priors.MATCH_RATE * priors.PRIOR_MENTIONS, mentions + priors.PRIOR_MENTIONS
    rates = {
        name: round(
            float(np.clip(found + each.rate * priors.PRIOR_MENTIONS, each.rate * total, each.most * total) / matches), 6
        )
        for (name, each), found in zip(LOOKALIKES.items(), lookalikes, strict=True)
    }
    return replace(model, lookalikes=rates, repeated=round(min(float(2 * matches / total), priors.MOST_REPEATED), 6))


def _maximised(own: ComparisonModel, comparison: Comparison, counts: Array, leeway: float) -> ComparisonModel:
    """With the rates at which matches reach each level, held within the bounds that keep EM on its subject.

    Where most of a duplicate-free source is linked, a variant loses to the true match, and names get `leeway`.
    """
    kind, prior = comparison.kind, np.array(KINDS[comparison.kind].same, float)
    possible, alike = prior < 1, np.arange(len(prior)) < NEAR
    rates = (counts + priors.PRIOR_MATCHES * prior) / (counts.sum() + priors.PRIOR_MATCHES)
    noisiest = priors.NOISIEST.get(kind, np.inf) * (leeway if kind in priors.VARIANT else 1)
    least = prior / (priors.CLEANEST_TEXT if KINDS[kind].method >= PHRASE else priors.CLEANEST)
    bounded = np.where(alike, rates, np.clip(rates, least, prior * noisiest))
    bounded[alike & possible] *= 1 + (rates - bounded)[possible].sum() / bounded[alike & possible].sum()
    if kind == "source" and bounded[EQUAL] > own.chance[EQUAL]:  # copies within a source say nothing of the others
        bounded = np.array(own.chance)
    return replace(own, same=tuple(np.where(possible, np.clip(bounded, _LEAST_RATE, 1), 1).round(5).tolist()))
