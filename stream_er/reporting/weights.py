"""The model as a table: what each level of agreement in each field adds to a pair's weight."""

import numpy as np
from msgspec import Struct

from stream_er.learning.excerpt import excerpt, mentions_by_type, trained_models
from stream_er.learning.sample import Pairs, Sample
from stream_er.matching.priors import LEVELS
from stream_er.view import View

_MENTIONS = 2_000


class FieldWeights(Struct, frozen=True):
    """Against strangers, for values of the usual rarity. A level that no sampled pair reached is left out."""

    type: str
    comparison: str
    levels: dict[str, float]


def field_weights(view: View) -> list[FieldWeights]:
    config, types = view.settings.config, mentions_by_type(view, excerpt(view, _MENTIONS))
    found = []
    for kind, model in trained_models(config, view.settings.model, types).items():
        sample = Sample(types[kind][1], config.matching, model)
        agreement, scorer = Pairs(sample, model).agreement, sample.scorer(model)
        nats = scorer.nats(agreement, np.full(len(agreement.levels), view.counters.mentions))
        for at, comparison in enumerate(sample.schema.comparisons):
            reached = ((level, nats[np.rint(agreement.levels[:, at]) == level, at]) for level in range(len(LEVELS)))
            levels = {
                LEVELS[level]: round(scorer.evidence(at, level, float(own.mean())), 2)
                for level, own in reached
                if len(own)
            }
            if levels:
                found.append(FieldWeights(kind, comparison.name, levels))
    return found
