"""Sources that list an entity once: a mention's candidates in another source compete for it."""

from math import sqrt

import numpy as np

from stream_er.learning.sample import Sample
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.priors import DIFFERENT, EQUAL, MOST_LINKED
from stream_er.matching.trained_model import NO_DATA, TypeModel

_SWEEPS = 8
_SELDOM = 0.25
"""Of the rate at which strangers have the same value."""


def sources_that_seldom_repeat(model: TypeModel, sample: Sample) -> Array:
    """Each mention's value in a column in which matches differ far more often than strangers do, or all -1."""
    for at, slot in enumerate(sample.schema.slots):
        learnt = model.comparisons.get(slot.name, NO_DATA)
        if (
            slot.kind in ("source", "category")
            and learnt.same
            and learnt.same[EQUAL] < _SELDOM * (1 - learnt.chance[DIFFERENT])
        ):
            return np.unique(sample.values(at), return_inverse=True)[1]
    return np.full(len(sample.mentions), -1)


def best_of_source(odds: Array, left: Array, right: Array, sources: Array) -> Array:
    """Each pair's log-odds once the other candidates of its ends are heard, by belief propagation."""
    width = sources.max() + 2
    wanted = np.concatenate((left * width + sources[right], right * width + sources[left]))
    places = np.unique(wanted, return_inverse=True)[1]
    ends, plain = places.reshape(2, -1), np.exp(np.minimum(odds, 30))
    free = np.ones(ends.shape)  # how far each end is left free by its other candidates
    for _ in range(_SWEEPS):
        offers = plain * free[::-1]
        free = 1 / (1 + np.maximum(np.bincount(places, offers.ravel())[ends] - offers, 0))
    return np.asarray(np.minimum(odds, 30) + np.log(free).sum(axis=0))


def linked_share(match: Array, left: Array, right: Array, sources: Array) -> float:
    """The share s for which (1 - s)² of the pairs across sources have both ends unmatched in the other's source."""
    numbers = np.unique(sources, return_inverse=True)[1]
    sizes, ends = np.bincount(numbers), np.sort((numbers[left], numbers[right]), axis=0)
    codes, places = np.unique(ends[0] * len(sizes) + ends[1], return_inverse=True)
    one, other = sizes[codes // len(sizes)], sizes[codes % len(sizes)]
    linked = np.bincount(places, match, len(codes))
    free = [np.maximum(size - linked, (1 - MOST_LINKED) * size) for size in (one, other)]
    across = (sizes.sum() ** 2 - sizes @ sizes) / 2
    return round(min(1 - sqrt(max(1 - (one * other - free[0] * free[1]).sum() / across, 0)), MOST_LINKED), 4)
