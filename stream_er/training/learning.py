"""Training one type of mention: score by the rule, cluster, learn from the clusters and the labels, and repeat."""

from collections.abc import Mapping, Sequence
from math import log
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from stream_er.config.matching import FieldConfig, MatchingConfig
from stream_er.formats.labels import Labels
from stream_er.matching.measures import EXACT, PRESENT
from stream_er.matching.model import FieldModel, TypeModel
from stream_er.matching.rows import IDENTIFIER, Array
from stream_er.matching.schema import Schema
from stream_er.matching.scoring import RULE_LIMIT, Scorer, default_weights, untrained
from stream_er.model import Mention
from stream_er.training.pruning import with_pruning
from stream_er.training.regression import fit_logistic
from stream_er.training.relatives import find_relatives
from stream_er.training.rule import LEAST_ALIKE, evidence_needed, importance, likeness_needed
from stream_er.training.sample import Pairs, Sample
from stream_er.training.supervision import Supervision, labelled_ids

TINY = 50
"""With fewer mentions than this, the defaults for each type of field are surer than anything learnt."""
SMALL = 300
FEW_MATCHES = 30

_ROUNDS = 3
_MOST_FEATURES = 100_000_000
_MOST_EXAMPLES = 60_000
_STIFFNESS_WITH_LABELS, _STIFFNESS_WITHOUT = 2.0, 14.0
_SAY_OF_A_LOSER = 0.05
_USUAL_SURPRISE = 3.0  # the rule already allows for fields that differ in one match of twenty
# Labels give true odds for a pair alone. But clustering outvotes a stray false match, and holds the pairs that were
# never compared against every merge, so it does best with weights a little above those odds.
_LENIENCY = 1.0
_RULE_UNIT = 4.0  # brings the rule's weight to the size of the other features
_ENOUGH_TO_UNLEARN = 100  # matches, with which the linear term can keep relatives apart at a lower threshold
_ALL_BUT_EQUAL = 0.85


class Fit(NamedTuple):
    model: TypeModel
    pairs: Pairs
    weights: Array
    entities: Array
    supervision: Supervision


def first_fit(
    mentions: Sequence[Mention], config: MatchingConfig, fields: Mapping[str, FieldConfig], labels: Labels | None
) -> Fit:
    """By the rule alone, unless that takes relatives for duplicates."""
    model = untrained(fields)
    mentions = _affordable(mentions, len(Schema(fields).features) * config.candidates, labels)
    sample, supervision = Sample(mentions, config, model), Supervision(labels, mentions)
    if len(mentions) >= TINY:
        weighed = zip(model.fields, importance(sample), strict=True)
        model = replace(
            model,
            fields=tuple(
                (name, replace(field, importance=weight, weights=_default_weights(field, len(mentions))))
                for (name, field), weight in weighed
            ),
        )
    model = replace(model, vocabulary=sample.vocabulary(np.arange(len(mentions))))
    pairs = Pairs(sample, model, supervision.pairs, first=True)
    alike, present, bits = Scorer(sample.schema, model).likeness(pairs.features)
    # The words of an entity of thousands look common until it is known to be one, so near copies need no rare word.
    bits[(alike >= _ALL_BUT_EQUAL) & (present >= _ALL_BUT_EQUAL * np.median(present if len(present) else 0))] += (
        RULE_LIMIT
    )
    relatives = np.zeros(len(alike), bool)
    if len(mentions) >= TINY:
        model, relatives = _with_thresholds(model, pairs, alike, bits)
    by_rule = Scorer(sample.schema, model).rule(alike, bits)
    weights = np.where(relatives, -RULE_LIMIT, by_rule)
    fit = Fit(model, pairs, weights, pairs.cluster(weights), supervision)
    return _learn(fit) if (by_rule[relatives] > 0).any() else fit


def _affordable(mentions: Sequence[Mention], features_each: int, labels: Labels | None) -> Sequence[Mention]:
    """As many as fit in memory with their features: the labelled ones, and then the first."""
    named = labelled_ids(labels)
    by_worth = sorted(range(len(mentions)), key=lambda place: mentions[place].id not in named)
    return [mentions[place] for place in sorted(by_worth[: max(_MOST_FEATURES // features_each, SMALL)])]


def _default_weights(field: FieldModel, count: int) -> dict[str, float]:
    """A small sample cannot show whether it has relatives, so it keeps the cautious weights of no sample at all."""
    return default_weights(field.config) if count < SMALL else {}


def _with_thresholds(model: TypeModel, pairs: Pairs, alike: Array, bits: Array) -> tuple[TypeModel, Array]:
    """Also returns which pairs are relatives."""
    count = len(pairs.sample.mentions)
    eligible = pairs.allowed & (bits > evidence_needed(count))
    repeated = np.unique(pairs.left[eligible & (alike > likeness_needed(pairs, alike, eligible))])
    evidence = evidence_needed(count, len(repeated) / count)
    eligible &= bits > evidence
    needed = likeness_needed(pairs, alike, eligible)
    relatives = find_relatives(pairs, model, eligible & (alike > LEAST_ALIKE))
    if np.count_nonzero(eligible & ~relatives & (alike > needed)) >= _ENOUGH_TO_UNLEARN:
        needed = min(needed, likeness_needed(pairs, alike, eligible & ~relatives))
    return replace(model, alike=needed, evidence=evidence), relatives


def refine(fit: Fit) -> Fit:
    """Counts words by the entities found, and fits the linear term in rounds. Labels get two such passes."""
    has_labels = bool(fit.supervision.known(fit.pairs)[0].any())
    for _ in range(1 + has_labels):
        fit = _recount(fit)
        for _ in range(_ROUNDS):
            before, fit = fit.entities, _learn(fit)
            if np.array_equal(fit.pairs.together(before), fit.pairs.together(fit.entities)):
                break
    if leniency := _LENIENCY * (1 - fit.supervision.reliance(fit.pairs)):
        fit = _scored(fit, replace(fit.model, bias=fit.model.bias + leniency))
    return fit._replace(model=with_pruning(fit.model, fit.pairs.walk, fit.entities))


def _recount(fit: Fit) -> Fit:
    sample = fit.pairs.sample
    del fit.pairs.features  # most of the memory that training takes, and about to be measured anew
    model = replace(fit.model, vocabulary=sample.vocabulary(fit.entities))
    return _scored(fit._replace(pairs=Pairs(sample, model, fit.supervision.pairs)), model)


def _scored(fit: Fit, model: TypeModel) -> Fit:
    weights = Scorer(fit.pairs.sample.schema, model).weights(fit.pairs.features)
    return fit._replace(model=model, weights=weights, entities=fit.pairs.cluster(weights))


def _price_of_differing(schema: Schema, matches: Array) -> Array:
    """Coefficients that charge for a difference in a code, date or category that matches all but always share."""
    coefficients = np.zeros(matches.shape[1])
    for kind, (present, exact) in zip(schema.kinds, schema.columns[:, [PRESENT, EXACT]], strict=True):
        if kind >= IDENTIFIER and exact >= 0:
            compared, equal = matches[:, present].sum(), matches[:, exact].sum()
            price = 2 * max(log((compared + 2) / (compared - equal + 1)) - _USUAL_SURPRISE, 0)
            coefficients[[present, exact]] = -price, price
    return coefficients


def _learn(fit: Fit) -> Fit:
    pairs, model, schema = fit.pairs, fit.model, fit.pairs.sample.schema
    guessed = pairs.together(fit.entities)
    # Where sources are duplicate-free, a candidate that lost its place to a better one says little of the threshold.
    usable = pairs.allowed * np.where(pairs.clash(fit.entities), _SAY_OF_A_LOSER * (fit.weights < 0), 1.0)
    same, counts = fit.supervision.examples(pairs, guessed, usable)
    reliance = fit.supervision.reliance(pairs)
    if min(counts[same].sum(), counts[~same].sum()) < FEW_MATCHES and not fit.supervision.known(pairs)[0].any():
        return fit
    chosen = np.flatnonzero(counts)
    stride = len(chosen) // _MOST_EXAMPLES + 1
    chosen = chosen[(np.arange(len(chosen)) % stride == 0) | ((counts[chosen] > 1) & (reliance > 0))]
    features, scorer = pairs.features[chosen], Scorer(schema, model)
    alike, _, bits = scorer.likeness(features)
    design = np.column_stack((features, scorer.rule(alike, bits) / _RULE_UNIT, np.ones(len(chosen)))).astype(np.float32)
    prior, stiffness = (
        np.zeros(design.shape[1]),
        np.full(design.shape[1], _STIFFNESS_WITH_LABELS + reliance * _STIFFNESS_WITHOUT),
    )
    prior[-2], stiffness[-1] = _RULE_UNIT * reliance**0.5, 0.1
    prior[:-2] = reliance * _price_of_differing(schema, pairs.features[np.flatnonzero(guessed)[:_MOST_EXAMPLES]])
    defaults = {name: _default_weights(field, len(fit.entities)) for name, field in model.fields}
    prior[:-2] += [defaults[name].get(measure, 0.0) for name, measure in schema.features]
    *learnt, trust, bias = fit_logistic(design, same[chosen], counts[chosen], prior, stiffness).round(4).tolist()
    weights: dict[str, dict[str, float]] = {name: {} for name in schema.fields}
    for (name, measure), weight in zip(schema.features, learnt, strict=True):
        weights[name][measure] = weight
    fields = tuple((name, replace(field, weights=weights[name])) for name, field in model.fields)
    return _scored(fit, replace(model, fields=fields, trust=trust / _RULE_UNIT, bias=bias))
