"""What the records say of a result, read afresh in every column: also those that the state's model leaves out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from stream_er.config import Config
from stream_er.config.matching import MAX_FIELDS, FieldConfig
from stream_er.formats.column_names import fold, reserved_columns
from stream_er.learning.excerpt import excerpt, joined_pairs, mentions_by_type, trained_models
from stream_er.learning.field_choice import choose_fields
from stream_er.learning.quality.stability import MARGIN
from stream_er.learning.sample import Sample, representatives
from stream_er.learning.type_fit import Fit, first_fit
from stream_er.learning.unsupervised.checks import decoy_weights
from stream_er.matching.comparing.agreement import Agreement
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.extensions import LastWord
from stream_er.matching.priors import ABSENT, FAINT, HALF, KINDS
from stream_er.matching.schema import in_full
from stream_er.matching.selection import with_a_name
from stream_er.matching.trained_model import TypeModel
from stream_er.model import Mention
from stream_er.values.aligner import Aligner
from stream_er.view import View

_MOST_MENTIONS = 4_000
_PAIRS = 2_000
_FEW_PAIRS = 10
_OFTEN_FILLED = 0.2
_TELLING = 0.5
"""A field on which strangers agree more often than this is no witness."""
_ONE_OF = ("given_name", "name", "birth", "own_id", "suffix", "sex")


class FieldMeasures(NamedTuple):
    """Each is None where there were too few pairs to measure it."""

    is_supervised: bool
    by_chance: float | None
    """Matches among decoys, for each real one."""
    witnesses: list[tuple[str, float]]
    """How often joined pairs agree on each field beyond chance, against how often true matches do. The best first."""
    conflicting: float | None
    """The share of the joined pairs that a model trained afresh rejects."""
    conflict_field: str | None
    missed: float | None
    """The share of that model's sure pairs that are apart."""


def measure_fields(view: View) -> dict[str, FieldMeasures]:
    numbers, config = excerpt(view, _MOST_MENTIONS), view.settings.config
    types, growth = mentions_by_type(view, numbers), view.counters.mentions / max(len(numbers), 1)
    models, found = trained_models(config, view.settings.model, types), {}
    for kind, (own, mentions) in types.items():
        if len(mentions) > 1 and (fields := _every_field(mentions, config, models.get(kind))):
            entities = np.unique(view.homes_of(own.tolist()), return_inverse=True)[1]
            model = models.get(kind)
            by_chance = _by_chance(mentions, config, model, entities, growth) if model else None
            plain = replace(config.matching, scorer=None, blocking=())
            opinion = _second_opinion(first_fit(mentions, plain, fields, None), entities, growth)
            found[kind] = FieldMeasures(bool(model and model.is_supervised), by_chance, *opinion)
    return found


def _every_field(mentions: Sequence[Mention], config: Config, model: TypeModel | None) -> dict[str, FieldConfig]:
    """The user's word on what a column means is taken, but not on how much it counts."""
    given = {name: field.config for name, field in model.fields} if model else in_full(config.matching.fields)
    aligned = Aligner(config.matching.sources)
    mentions = [replace(mention, fields=aligned(mention.fields)) for mention in mentions]
    held = {fold(column) for mention in mentions for column in mention.fields}
    given = {
        name: replace(field, importance=None, compare=())
        for name, field in in_full(given).items()
        if held.intersection(map(fold, field.columns))
    }
    taken = {fold(column) for field in given.values() for column in field.columns}
    guessed = in_full(choose_fields(mentions, None, reserved_columns(config))[0])
    further = {name: field for name, field in guessed.items() if taken.isdisjoint(map(fold, field.columns))}
    fields = dict(
        list((given | {name: field for name, field in further.items() if name not in given}).items())[:MAX_FIELDS]
    )
    return with_a_name(fields)


def _by_chance(
    mentions: Sequence[Mention], config: Config, model: TypeModel, entities: Array, growth: float
) -> float | None:
    joined = growth * (len(entities) - int(entities.max()) - 1)
    if joined < _FEW_PAIRS or config.matching.scorer:
        return None
    one_each = [mentions[at] for at in representatives(entities, np.random.default_rng(0)).tolist()]
    weights, scale = decoy_weights(model, Sample(one_each, config.matching, model), np.arange(len(one_each)), growth)
    count = int(np.count_nonzero(LastWord(config.matching)(weights, lambda: ([], [])) > 0))
    # In a large store one decoy stands for many pairs, so only what is beyond the noise of the count is taken.
    return round(min(max(count - 2 * count**0.5, 0) * scale / joined, 1.0), 4) if scale else None


def _second_opinion(
    fit: Fit, entities: Array, growth: float
) -> tuple[list[tuple[str, float]], float | None, str | None, float | None]:
    sample, chance = fit.pairs.sample, np.random.default_rng(0)
    pipeline, count = sample.pipeline(fit.model), len(entities)

    def compare(left: Array, right: Array) -> Agreement:
        return pipeline.compare(fit.pairs.profiles, left, right, lambda: sample.mentions)

    sure = joined_pairs(fit.pairs.cluster(fit.weights - MARGIN - np.log(growth)), _PAIRS, chance)
    missed = _share(entities[sure[0]] != entities[sure[1]])
    (left, right), lenient = joined_pairs(entities, _PAIRS, chance), fit.pairs.cluster(fit.weights + MARGIN)
    joined, at_random = compare(left, right), compare(*chance.integers(count, size=(2, _PAIRS)))
    rejected = (lenient[left] != lenient[right]) & (
        pipeline.scorer.weights(joined, np.full(len(left), count)) < -MARGIN
    )
    names = [list(sample.schema.fields)[slot.fields[0]] for slot in sample.schema.slots]
    witnesses: dict[str, float] = {}
    conflicts: dict[str, int] = {}
    for name, slot, column in zip(names, sample.schema.slots, sample.schema.table["comparison"], strict=True):
        inside, outside = (
            levels[levels != ABSENT] for levels in (joined.levels[:, column], at_random.levels[:, column])
        )
        if slot.kind in _ONE_OF and (differing := np.count_nonzero(joined.levels[rejected, column] > FAINT)):
            conflicts[name] = int(differing)
        by_chance = float(np.mean(outside <= HALF)) if len(outside) else 0.0
        if slot.kind != "source" and len(inside) >= max(_FEW_PAIRS, _OFTEN_FILLED * len(left)) and by_chance < _TELLING:
            expected = sum(rate for rate in KINDS[slot.kind].same[: HALF + 1] if rate < 1)
            share = (np.mean(inside <= HALF) - by_chance) / (expected - by_chance)
            witnesses[name] = max(witnesses.get(name, 0.0), round(float(np.clip(share, 0, 1)), 4))
    ranked = sorted(witnesses.items(), key=lambda item: -item[1])
    return ranked, _share(rejected), max(conflicts, key=conflicts.__getitem__, default=None), missed


def _share(among: Array) -> float | None:
    return round(float(among.mean()), 4) if len(among) >= _FEW_PAIRS else None
