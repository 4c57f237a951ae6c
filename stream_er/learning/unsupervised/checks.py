"""Checks of a model that need no labels: decoys, and agreement on a field that was left out."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import expit

from stream_er.learning.sample import Pairs, Sample, joined, representatives
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.priors import ABSENT, CLOSE, KINDS, MAX_WEIGHT, NEAR
from stream_er.matching.trained_model import TypeModel

_WITNESSES = ("given_name", "name", "birth", "own_id")
"""Kinds that one entity keeps and its lookalikes do not all share."""
_FEW = 20
_BY_CHANCE = 0.1
"""How often a lookalike agrees on a witness."""
_MATTERS = 0.1
"""Nats for each pair. A smaller loss is no reason to give up all that was learnt."""
_MOST_PAIRS = 200_000
_MOST_DECOYS = 10_000
_DEPENDENT = 0.3
"""Fields that go together this often are shuffled together."""
_STEP = 0.5
_COST_OF_A_DECOY = 4
"""A false match is one true match less and one error more, and decoys, which have no relatives, show half of them."""
_LIKELY, _SURELY = 2.0, 3.0
"""Standard deviations."""


class Decoys(NamedTuple):
    matches: float
    """How many pairs of the sample would match by chance."""
    excess: float
    """How far the odds must be lowered for the weakest matches to be real more often than not."""


def decoy_weights(model: TypeModel, sample: Sample, entities: Array, growth: float = 1.0) -> tuple[Array, float]:
    """Shuffles the columns of one mention for each entity. Whatever matches then, matches by chance.

    Gives the weights, and how many pairs each stands for in a store that is `growth` times the sample.
    """
    chance = np.random.default_rng(0)
    groups, one_each = _dependent_fields(sample, model), representatives(entities, chance)
    chosen = chance.permutation(one_each)[:_MOST_DECOYS]
    if not groups.any() or len(chosen) < _FEW or any(field.compare for field in sample.schema.fields.values()):
        return np.zeros(0), 0.0
    donors = np.array([chance.permutation(chosen) for _ in range(groups.max() + 1)]).T
    shuffled = [[sample.fields[donor][field] for field, donor in enumerate(row)] for row in donors[:, groups].tolist()]
    decoys = Pairs(sample, model, decoys=(chosen, joined(sample.schema.within_bounds(row) for row in shuffled)))
    # Words are found across fields, so two decoys that have parts of one mention are not alike by chance.
    related = (donors[decoys.left, :, None] == donors[decoys.right, None, :]).any(axis=(1, 2))
    # And a title keeps its true duplicates wherever it goes.
    titles = [at for at, each in enumerate(sample.schema.comparisons) if each.kind == "name"]
    related |= (np.abs(decoys.agreement.levels[:, titles] - CLOSE) <= NEAR - CLOSE).any(axis=1)
    sizes = decoys.left * growth * (len(entities) / len(chosen) if growth > 1 else 1)
    by_chance = sample.scorer(model).weights(decoys.agreement, sizes)[decoys.allowed & ~related]
    # Any two entities may meet by chance, unless either has its match in the other's duplicate-free source.
    free = 1 - model.linked * bool(sample.config.duplicate_free)
    return by_chance, (free * growth * len(one_each) / len(chosen)) ** 2


def check_decoys(model: TypeModel, pairs: Pairs, weights: Array, entities: Array) -> Decoys:
    by_chance, scale = decoy_weights(model, pairs.sample, entities)
    # A mention's best edge to an earlier one is what joins it to an entity.
    real = np.zeros(len(entities))
    np.maximum.at(real, pairs.left[pairs.allowed], weights[pairs.allowed])
    cuts = np.arange(0, MAX_WEIGHT, _STEP)
    false = np.array([np.count_nonzero(by_chance > cut) for cut in cuts])
    worth = np.array([np.count_nonzero(real > cut) for cut in cuts]) - _COST_OF_A_DECOY * scale * false
    best = worth.argmax()
    is_better = worth[best] - worth[0] > _LIKELY * _COST_OF_A_DECOY * scale * sqrt(false[0] - false[best])
    return Decoys(scale * false[0], float(cuts[best]) if is_better else 0.0)


def does_harm(learnt: TypeModel, prior: TypeModel, pairs: Pairs) -> str | None:
    """The slot, if any, by whose witness the learnt model is surely worse.

    Matches that are found without a field should agree on it. So each model's odds without the field foretell how
    often a pair agrees on it, and the learnt model must not foretell that worse than the priors do.
    """
    schema, chosen = pairs.sample.schema, np.flatnonzero(pairs.allowed)
    chosen = chosen[:: len(chosen) // _MOST_PAIRS + 1]
    gains: dict[str, Array] = {}
    for at, slot in enumerate(schema.slots):
        if slot.kind not in _WITNESSES:
            continue
        column = schema.table["comparison"][at]
        heard = chosen[pairs.agreement.levels[chosen, column] != ABSENT]
        agreement = pairs.agreement.of(heard)
        agrees = agreement.levels[:, column] <= NEAR
        odds = np.array(
            [pairs.sample.scorer(each, at).odds(agreement, pairs.left[heard]).min(axis=1) for each in (learnt, prior)]
        )
        # The other pairs were found by this very field, and so agree on it far more often than chance would have it.
        disputed = odds.max(axis=0) > 0
        in_matches = sum(rate for rate in KINDS[slot.kind].same[: NEAR + 1] if rate < 1)
        foretold = _BY_CHANCE + (in_matches - _BY_CHANCE) * expit(odds[:, disputed])
        new, old = np.log(np.where(agrees[disputed], foretold, 1 - foretold))
        gains[slot.name] = new - old
    each_pair = np.concatenate([np.zeros(0), *gains.values()])
    is_worse = each_pair.sum() < -max(_SURELY * np.linalg.norm(each_pair), _MATTERS * len(each_pair))
    return min(gains, key=lambda name: gains[name].sum()) if is_worse else None


def _dependent_fields(sample: Sample, model: TypeModel) -> Array:
    """A number for each field. Those that fill one slot, or that go together, have the same."""
    schema = sample.schema
    linked = np.eye(len(schema.fields), dtype=bool)
    filling = {each.name: schema.slots[each.slot].fields for each in schema.comparisons}
    for name, own in filling.items():
        goes_with = model.comparisons[name].goes_with if name in model.comparisons else {}
        for other in (other for other, link in goes_with.items() if link > _DEPENDENT):
            linked[np.ix_(own, filling[other])] = True
    mains = np.array([next(iter(slots.values())) for slots in schema.slots_of])
    return np.asarray(connected_components(linked | (mains[:, None] == mains), directed=False)[1])
