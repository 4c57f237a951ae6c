"""How mentions of different entities agree: at random, and when they already share another value."""

import numpy as np
from msgspec.structs import replace

from stream_er.learning.sample import Pairs, representatives
from stream_er.learning.unsupervised.levels import count_levels
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.priors import ABSENT, FAINT, FURTHER, GOES_WITH, KINDS, NEAR, PHRASE
from stream_er.matching.schema import NAME_KINDS
from stream_er.matching.trained_model import NO_DATA, TypeModel

_RANDOM_PAIRS = 20_000
_SHARING_PAIRS = 2_000
_PRIOR_PAIRS = 30
_BY_ACCIDENT = 2
"""So many agreeing pairs may be duplicates that were missed."""
_NEGLIGIBLE = 1e-3


def with_chance(model: TypeModel, pairs: Pairs, entities: Array) -> TypeModel:
    sample, schema, chance = pairs.sample, pairs.sample.schema, np.random.default_rng(0)
    pipeline, one_each = sample.pipeline(model), representatives(entities, chance)

    def levels_of(left: Array, right: Array) -> Array:
        apart = left != right
        return pipeline.compare(pairs.profiles, left[apart], right[apart], lambda: sample.mentions).levels

    at_random = levels_of(*chance.choice(one_each, (2, min(_RANDOM_PAIRS, len(one_each) ** 2 // 2))))
    agree, compared = _agreeing(at_random)
    counts, usual = count_levels(at_random, np.ones(len(at_random))), agree / (compared + 1)
    goes_with: list[dict[str, float]] = [{} for _ in schema.comparisons]
    for slot, first in enumerate(schema.table["comparison"]):
        leader = schema.comparisons[first]
        # Strangers who share these are mostly missed duplicates.
        if leader.kind in (*NAME_KINDS, "own_id", "birth", "source"):
            continue
        agree, compared = _agreeing(levels_of(*_sharing(sample.values(slot)[one_each], one_each, chance)))
        for at, each in enumerate(schema.comparisons):
            prior = GOES_WITH.get((leader.kind, each.kind), 0.0)
            excess = max(agree[at] - usual[at] * compared[at] - _BY_ACCIDENT, 0) / (1 - usual[at])
            link = min((excess + prior * _PRIOR_PAIRS) / (compared[at] + _PRIOR_PAIRS), 1.0)
            is_own = each.kind in ("given_name", "name", "own_id", "birth") or KINDS[each.kind].method == FURTHER
            if at != first and not is_own and (prior or link > _NEGLIGIBLE):
                goes_with[at][leader.name] = round(float(link), 4)
    learnt = {
        each.name: replace(
            model.comparisons.get(each.name, NO_DATA), chance=_chance(each.kind, counts[at]), goes_with=goes_with[at]
        )
        for at, each in enumerate(schema.comparisons)
    }
    return replace(model, comparisons=learnt)


def _chance(kind: str, counts: Array) -> tuple[float, ...]:
    """Near misses are never taken for rarer than the prior says: those of relatives are not found at random."""
    prior = KINDS[kind]
    rates = np.array(prior.chance, float)
    if prior.method >= PHRASE:
        return ()
    found = (counts + _PRIOR_PAIRS * np.minimum(rates, 1)) / (counts.sum() + _PRIOR_PAIRS)
    measured = rates < 1
    measured[FAINT + 1 :] = True
    floor = np.where(np.arange(len(rates)) > FAINT, 0, rates) if kind != "source" else 0
    return tuple(np.where(measured, np.maximum(np.maximum(found, floor), 1e-4), rates).round(5).tolist())


def _agreeing(levels: Array) -> tuple[Array, Array]:
    """For each comparison: in how many pairs it agrees, and in how many it is made."""
    return ((levels != ABSENT) & (levels <= NEAR)).sum(axis=0), (levels != ABSENT).sum(axis=0)


def _sharing(values: Array, mentions: Array, chance: np.random.Generator) -> tuple[Array, Array]:
    """Pairs of these mentions with equal values, as a random pair that has them would be."""
    order = np.flatnonzero(values)
    order = order[np.argsort(values[order], kind="stable")]
    _, firsts, sizes = np.unique(values[order], return_index=True, return_counts=True)
    if not (total := int((sizes * (sizes - 1)).sum())):
        return order[:0], order[:0]
    chosen = chance.choice(len(sizes), min(_SHARING_PAIRS, total // 2), p=sizes * (sizes - 1) / total)
    one = chance.integers(sizes[chosen])
    other = (one + chance.integers(1, sizes[chosen])) % sizes[chosen]
    return mentions[order[firsts[chosen] + one]], mentions[order[firsts[chosen] + other]]
