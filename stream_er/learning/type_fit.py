"""Training one type of mention: count values by entity, estimate the model, find the entities, repeat, and check."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from stream_er.config.matching import FieldConfig, MatchingConfig
from stream_er.formats.files.labels import Labels
from stream_er.learning.sample import Pairs, Sample
from stream_er.learning.supervised.regression import corrected
from stream_er.learning.supervised.supervision import Supervision, labelled_ids
from stream_er.learning.unsupervised.chance import with_chance
from stream_er.learning.unsupervised.checks import Decoys, check_decoys, does_harm
from stream_er.learning.unsupervised.estimation import estimate
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.pipeline import ALWAYS_COMPARED
from stream_er.matching.priors import LARGE_REPEATED, MAX_WEIGHT
from stream_er.matching.schema import Schema
from stream_er.matching.scoring.scorer import outvoted
from stream_er.matching.trained_model import TypeModel, untrained
from stream_er.model import Mention

TINY = 50
"""With fewer mentions than this, the priors are surer than anything learnt."""
SMALL = 300
FEW_MATCHES = 30

_ROUNDS = 4
_SETTLED = 0.01
"""Another round is not worth its time if fewer of the matches than this have changed."""
_MOST_COMPARISONS = 40_000_000
_SKIPPED = 0.005
"""The share of the matches that may go uncompared for their low vote. They nearly always meet through a third."""
_HIGHEST_VOTE = 9.0


class Fit(NamedTuple):
    model: TypeModel
    pairs: Pairs
    weights: Array
    entities: Array
    supervision: Supervision
    decoys: Decoys = Decoys(0.0, 0.0)
    refuted_by: str | None = None
    """The slot whose witness made training keep the priors."""


def first_fit(
    mentions: Sequence[Mention], config: MatchingConfig, fields: Mapping[str, FieldConfig], labels: Labels | None
) -> Fit:
    model = untrained(dict(fields))
    mentions = _affordable(mentions, len(Schema(fields, config.placeholders).comparisons) * config.candidates, labels)
    sample = Sample(mentions, config, model)
    return _round(sample, model, sample.namesakes(), Supervision(labels, mentions))


def refine(fit: Fit) -> Fit:
    if len(fit.entities) >= TINY:
        for _ in range(_ROUNDS - 1):
            before, sample, model, supervision = fit.entities, fit.pairs.sample, fit.model, fit.supervision
            del fit  # its comparisons are most of the memory that training takes
            fit = _round(sample, model, before, supervision)
            matched = fit.pairs.together(fit.entities)
            if np.count_nonzero(matched != fit.pairs.together(before)) <= _SETTLED * np.count_nonzero(matched):
                break
        fit = _checked(fit)
    if gain := float(outvoted(fit.model.repeated)):
        fit = _scored(fit, replace(fit.model, bias=round(fit.model.bias + gain, 3)))
    if fit.supervision.known(fit.pairs)[0].any():
        fit = _scored(fit, corrected(fit.model, fit.pairs, fit.supervision))
    return fit._replace(model=_with_pruning(fit))


def _round(sample: Sample, model: TypeModel, entities: Array, supervision: Supervision) -> Fit:
    model = replace(model, vocabulary=sample.vocabulary(entities))
    pairs = Pairs(sample, model, supervision.pairs)
    known, same = supervision.known(pairs)
    if len(entities) >= TINY:
        model = estimate(with_chance(model, pairs, entities), pairs, known, same)
    weights = pairs.weigh(model)
    return Fit(model, pairs, weights, pairs.cluster(np.where(known, MAX_WEIGHT * (2 * same - 1), weights)), supervision)


def _checked(fit: Fit) -> Fit:
    """Counts of values are safe to keep. What was estimated from guessed matches must pass the checks."""
    prior = with_chance(TypeModel(fields=fit.model.fields, vocabulary=fit.model.vocabulary), fit.pairs, fit.entities)
    if witness := does_harm(fit.model, prior, fit.pairs):
        fit = _scored(fit, replace(prior, linked=min(prior.linked, fit.model.linked)))._replace(refuted_by=witness)
    if fit.model.repeated > LARGE_REPEATED:  # decoys, one for each entity, would be mostly the strays of large ones
        return fit
    decoys = check_decoys(fit.model, fit.pairs, fit.weights, fit.entities)
    if decoys.excess:
        fit = _scored(fit, replace(fit.model, bias=fit.model.bias - decoys.excess))
    return fit._replace(decoys=decoys)


def _scored(fit: Fit, model: TypeModel) -> Fit:
    weights = fit.pairs.weigh(model)
    return fit._replace(model=model, weights=weights, entities=fit.pairs.cluster(weights))


def _with_pruning(fit: Fit) -> TypeModel:
    """Learns which candidates are not worth reading from the store."""
    walk = fit.pairs.walk
    matches = (walk.candidates >= 0) & (fit.entities[walk.candidates] == fit.entities[:, None])
    if np.count_nonzero(matches) < SMALL:
        return fit.model
    votes = np.where(
        np.arange(matches.shape[1]) < ALWAYS_COMPARED, _HIGHEST_VOTE, np.minimum(walk.votes, _HIGHEST_VOTE)
    )
    return replace(fit.model, least_vote=round(float(np.quantile(votes[matches], _SKIPPED)), 2))


def _affordable(mentions: Sequence[Mention], comparisons_each: int, labels: Labels | None) -> Sequence[Mention]:
    """As many as fit in memory with their comparisons: the labelled ones, and then the first."""
    named = labelled_ids(labels)
    by_worth = sorted(range(len(mentions)), key=lambda place: mentions[place].id not in named)
    return [mentions[place] for place in sorted(by_worth[: max(_MOST_COMPARISONS // comparisons_each, SMALL)])]
