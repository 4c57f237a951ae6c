"""Setting the scoring rule from the sample alone: each field's importance, and how alike a match must be."""

from collections.abc import Mapping, Sequence
from math import log2

import numpy as np

from stream_er.config.matching import FieldConfig, FieldType
from stream_er.matching.rows import Array
from stream_er.matching.scoring import is_name
from stream_er.training.sample import Pairs, Sample

LEAST_ALIKE = 0.5

_DAMPING: dict[FieldType, float] = {"list": 0.3, "long_text": 0.3, "number": 0.5, "phone": 0.85}
_SPARE_BITS = 6.0
_LEAST_BITS = 5.0
_THRESHOLDS = np.arange(LEAST_ALIKE, 0.951, 0.025)
_WINDOW = 0.05
_USUAL, _ACROSS_SOURCES, _ONLY_COPIES = 0.65, 0.55, 0.975
_NEGLIGIBLE = 0.01
_MANY = 0.15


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
    if (main := main_name(sample.schema.fields, weights)) is not None:
        weights[main] = max(weights[main], filled[main])
    return [max(round(float(weight), 3), 0.001) for weight in weights]


def main_name(fields: Mapping[str, FieldConfig], weights: Sequence[float]) -> int | None:
    """The place of the field that names the entity: the weightiest name or title, or else the weightiest text."""
    texts = [at for at, field in enumerate(fields.values()) if field.type == "text"]
    names = [at for at, (name, field) in enumerate(fields.items()) if is_name(name, field)]
    return max(names + texts, key=lambda at: weights[at] * (3 if at in names else 1), default=None)


def evidence_needed(count: int, repeated: float = 1.0) -> float:
    """In bits. The more mentions there are, and the smaller the share that is `repeated`, the more must agree."""
    return round(max(log2(count / min(max(4 * repeated, 0.02), 1)) - _SPARE_BITS, _LEAST_BITS), 2)


def likeness_needed(pairs: Pairs, alike: Array, eligible: Array) -> float:
    """The valley in how alike the mentions are to their closest candidates.

    Namesakes thin out as likeness rises and duplicates grow denser, so the two meet where mentions are fewest.
    Where they never grow denser there are no duplicates, and a match must be more alike than all that were seen.
    """
    closest = np.zeros(len(pairs.sample.mentions))
    np.maximum.at(closest, pairs.left[eligible], alike[eligible])
    closest.sort()
    near = np.searchsorted(closest, _THRESHOLDS + _WINDOW + 1e-4) - np.searchsorted(closest, _THRESHOLDS - _WINDOW)
    fewest = near.min() + 2 * np.sqrt(near.min()) + 2  # within what chance would give
    # Of two valleys that are both low beside the matches above them, the first loses fewer of those.
    valley = int(np.argmax(near <= fewest + _NEGLIGIBLE * np.count_nonzero(closest > _THRESHOLDS[near.argmin()])))
    if _THRESHOLDS[valley] <= _USUAL or near[near.argmin() :].max() > fewest:
        return round(float(_THRESHOLDS[valley]), 3)
    if pairs.sample.sources.max() > 0 and np.mean(closest > _USUAL) > _MANY:
        return _ACROSS_SOURCES  # no valley, but sources that are being linked, and many close candidates between them
    return round(min(float(closest[-1]) + 0.01, _ONLY_COPIES), 3)
