"""Setting the scoring rule from the sample alone: each field's importance, and how alike a match must be."""

from math import log2

import numpy as np

from stream_er.config.matching import FieldType
from stream_er.matching.rows import Array
from stream_er.training.sample import Pairs, Sample

_DAMPING: dict[FieldType, float] = {"list": 0.3, "long_text": 0.3, "number": 0.5}
_NAMING: tuple[FieldType, ...] = ("person", "organisation", "text")
_SPARE_BITS = 6.0
_LEAST_BITS = 5.0
_THRESHOLDS = np.arange(0.5, 0.951, 0.025)
_WINDOW = 0.05


def importance(sample: Sample) -> list[float]:
    """A field counts for more the more its values vary and the fuller it is. The main name counts in full."""
    count, kinds = len(sample.mentions), [field.type for field in sample.schema.fields.values()]
    values = sample.rows[sample.rows["words"] > 0]
    weights, filled = [], []
    for index, kind in enumerate(kinds):
        counts = np.unique(values["hash"][values["field"] == index], return_counts=True)[1]
        shares = counts / max(counts.sum(), 1)
        variety = -(shares * np.log2(shares)).sum() / log2(max(count, 2))
        filled.append(counts.sum() / count)
        weights.append(variety**2 * filled[-1] ** 0.5 * _DAMPING.get(kind, 1.0))
    if names := [index for index, kind in enumerate(kinds) if kind in _NAMING]:
        main = max(names, key=weights.__getitem__)
        weights[main] = max(weights[main], filled[main])
    return [max(round(float(weight), 3), 0.001) for weight in weights]


def evidence_needed(count: int) -> float:
    """In bits. Among more mentions, more must agree before it is no coincidence."""
    return round(max(log2(count) - _SPARE_BITS, _LEAST_BITS), 2)


def likeness_needed(pairs: Pairs, alike: Array, eligible: Array) -> float:
    """The valley in how alike the mentions are to their closest candidates.

    Namesakes thin out as likeness rises and duplicates grow denser, so the two meet where mentions are fewest.
    In a sample without duplicates that is at the very top.
    """
    closest = np.zeros(len(pairs.sample.mentions))
    np.maximum.at(closest, pairs.left[eligible], alike[eligible])
    closest.sort()
    near = np.searchsorted(closest, _THRESHOLDS + _WINDOW + 1e-4) - np.searchsorted(closest, _THRESHOLDS - _WINDOW)
    as_good_as_fewest = near <= near.min() + 2 * np.sqrt(near.min()) + 2
    return round(float(_THRESHOLDS[np.argmax(as_good_as_fewest)]), 3)
