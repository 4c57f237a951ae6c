"""The model as a table: what each level of agreement in each field adds to a pair's weight."""

import numpy as np
from msgspec import Struct

from stream_er.learning.excerpt import excerpt, mentions_by_type, trained_models
from stream_er.learning.sample import Pairs, Sample
from stream_er.matching.priors import LEVELS
from stream_er.matching.schema import Comparison, Schema
from stream_er.view import View

_MENTIONS = 2_000
_FEW_PAIRS = 3
_PARTS = {"addition": "extra words"}


class FieldWeights(Struct, frozen=True):
    """Against strangers, for values of the usual rarity. A level that hardly any sampled pair reached is left out."""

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
                if len(own) >= _FEW_PAIRS
            }
            if levels:
                found.append(FieldWeights(kind, _title(sample.schema, comparison), levels))
    return found


def _title(schema: Schema, comparison: Comparison) -> str:
    """The fields that are compared, and the part of them where they have several."""
    slot = schema.slots[comparison.slot]
    fields = " / ".join(list(schema.fields)[field] for field in slot.fields)
    is_part = comparison.kind != slot.kind or any(len(schema.slots_of[field]) > 1 for field in slot.fields)
    is_main = comparison.kind == slot.kind and slot.kind in ("name", "street", "email")
    part = _PARTS.get(comparison.kind, comparison.kind.replace("_", " "))
    return f"{fields} ({part})" if is_part and not is_main else fields
