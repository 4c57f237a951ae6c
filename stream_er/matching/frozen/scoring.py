"""From measures to weights. A rule that needs no training does most of it, and a learnt linear term corrects it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from stream_er.config.matching import FieldConfig, FieldType
from stream_er.matching.frozen.guess import is_title
from stream_er.matching.frozen.measures import BITS, EVIDENCE, PRESENT, SIMILARITY
from stream_er.matching.frozen.model import FieldModel, TypeModel
from stream_er.matching.frozen.rows import Array
from stream_er.matching.frozen.schema import Schema

MAX_WEIGHT = 12.0
STEEPNESS = 20.0
"""The rule's weight for the whole range of likeness."""
RULE_LIMIT = 8.0
EVIDENCE_SLACK = 2.0
"""How many bits short of the rule's demand a pair may be, and still be matched by what was learnt."""

_UNSUPPORTED = -1.0
"""The most that a pair weighs if all that both have is one field that merely describes, such as a town."""
_DESCRIPTIVE = ("text", "category", "date", "number")
_TITLE = 1.5
_IMPORTANCE: dict[FieldType, float] = {
    "person": 1.0,
    "organisation": 1.0,
    "address": 0.7,
    "text": 0.4,
    "list": 0.3,
    "long_text": 0.3,
    "email": 0.9,
    "phone": 0.7,
    "identifier": 0.6,
    "category": 0.1,
    "date": 0.6,
    "number": 0.15,
    "coordinates": 0.7,
}
# Until training shows otherwise: members of a household share much, but no given name, birthday or mailbox.
_WEIGHTS: dict[FieldType, dict[str, float]] = {
    "person": {"conflict": -11.0},
    "organisation": {"conflict": -6.0},
    "date": {"present": -1.0, "evidence": 5.0},
    "email": {"present": -1.0, "exact": 3.0},
}
Floats = NDArray[np.float64]


def _importance(name: str, field: FieldConfig) -> float:
    return _TITLE if field.type == "text" and is_title(name) else _IMPORTANCE[field.type]


def is_name(name: str, field: FieldConfig) -> bool:
    """Whether the field is one that names an entity."""
    return field.type in ("person", "organisation") or (field.type == "text" and is_title(name))


def _supports(fields: Mapping[str, FieldConfig]) -> list[float]:
    """A match needs 1 in all. Where no field is known to be the name, any may be."""
    names = {name for name, field in fields.items() if is_name(name, field)}
    return [
        0.5 if names and name not in names and field.type in _DESCRIPTIVE else 1.0 for name, field in fields.items()
    ]


def default_weights(field: FieldConfig) -> dict[str, float]:
    return _WEIGHTS.get(field.type, {})


def untrained(fields: Mapping[str, FieldConfig]) -> TypeModel:
    return TypeModel(
        fields=tuple(
            (name, FieldModel(field, _importance(name, field), default_weights(field)))
            for name, field in fields.items()
        )
    )


class Scorer:
    def __init__(self, schema: Schema, model: TypeModel) -> None:
        self.model = model
        fields, width = dict(model.fields), len(schema.features)
        # A line for each sum over a pair's features that its weight is made of.
        self._sums = np.zeros((5, width))
        importance = [schema.fields[name].importance or field.importance for name, field in fields.items()]
        self._sums[0, schema.columns[:, SIMILARITY]] = self._sums[1, schema.columns[:, PRESENT]] = importance
        self._sums[2, schema.columns[:, EVIDENCE]] = BITS
        self._sums[3] = [fields[name].weights.get(measure, 0.0) for name, measure in schema.features]
        self._sums[4, schema.columns[:, PRESENT]] = _supports(schema.fields)
        self._first_columns = schema.columns[:, PRESENT]

    def likeness(self, features: Array) -> tuple[Floats, Floats, Floats]:
        """For each pair: the mean similarity of its fields, their importance in all, and its bits of evidence."""
        similar, present, bits, _, _ = self._add_up(features)
        return similar / (present + 1e-9), present, bits

    def rule(self, alike: Floats, bits: Floats) -> Floats:
        """Positive when two mentions are mostly alike, and share too much for chance."""
        weights = np.minimum(STEEPNESS * (alike - self.model.alike), bits - self.model.evidence)
        return np.minimum(np.maximum(weights, -RULE_LIMIT), RULE_LIMIT)

    def weights(self, features: Array) -> Floats:
        model = self.model
        similar, present, bits, learnt, support = self._add_up(features)
        weights = model.bias + learnt + model.trust * self.rule(similar / (present + 1e-9), bits)
        most = np.minimum(bits + (EVIDENCE_SLACK - model.evidence), np.where(support < 1, _UNSUPPORTED, MAX_WEIGHT))
        return np.asarray(np.maximum(np.minimum(weights, most), -MAX_WEIGHT))

    def contributions(self, features: Array) -> Floats:
        """Each field's part in one pair's weight, before that is limited."""
        similar, present, _, learnt, _ = np.add.reduceat(self._sums * features, self._first_columns, axis=1)
        by_rule = STEEPNESS * (similar - self.model.alike * present) / (present.sum() + 1e-9)
        within_limit = RULE_LIMIT / max(abs(by_rule.sum()), RULE_LIMIT)
        return np.asarray(learnt + self.model.trust * within_limit * by_rule)

    def _add_up(self, features: Array) -> Floats:
        # Not a matrix product, whose rounding would depend on the size of the batch.
        return np.asarray(np.einsum("pf,sf->sp", features, self._sums.astype(np.float32)), np.float64)
