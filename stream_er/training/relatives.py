"""Telling relatives from duplicates: members of a household, or firms in one building, agree in most fields too.

Errors strike the fields of a duplicate one at a time. Relatives differ in their name and other fields all at once.
"""

import numpy as np

from stream_er.matching.guess import is_given_name
from stream_er.matching.measures import PRESENT, SIMILARITY
from stream_er.matching.model import TypeModel
from stream_er.matching.rows import Array
from stream_er.training.rule import main_name
from stream_er.training.sample import Pairs

_FEW = 15
_TELLING = 0.3  # the importance below which a field is not heard
_MOSTLY, _SELDOM = 0.8, 0.3
_TOO_OFTEN_FOR_ERRORS = 0.4


def find_relatives(pairs: Pairs, model: TypeModel, matched: Array) -> Array:
    """Which of the `matched` pairs are relatives."""
    schema = pairs.sample.schema
    present, similar = (
        pairs.features[np.ix_(matched, schema.columns[:, measure])] for measure in (PRESENT, SIMILARITY)
    )
    kinds = np.array([field.type for field in schema.fields.values()])
    importance = np.array([field.importance for _, field in model.fields])
    agrees = similar >= np.where(np.isin(kinds, ("person", "email")), 0.7, 0.55)
    differs = (present > 0) & ~agrees
    others = (kinds != "person") & (importance >= _TELLING)
    given = [at for at, name in enumerate(schema.fields) if kinds[at] == "person" and is_given_name(name)]
    main = main_name(schema.fields, importance.tolist())
    relatives = np.zeros(len(present), bool)
    for name in given or ([] if main is None else [main]):
        renamed = differs[:, name]
        if renamed.sum() < _FEW:
            continue
        along = (
            others
            & (_rate(differs, present, renamed) >= _MOSTLY)
            & (_rate(differs, present, agrees[:, name]) <= _SELDOM)
        )
        along[name] = False
        if along.any() or (kinds[name] == "person" and renamed.sum() >= _TOO_OFTEN_FOR_ERRORS * present[:, name].sum()):
            relatives |= renamed & ~agrees[:, along | (others & (kinds == "date"))].any(axis=1)
    found = np.zeros(len(matched), bool)
    found[matched] = relatives
    return found


def _rate(differs: Array, present: Array, among: Array) -> Array:
    """For each field, the share of these pairs in which it differs; a half where too few have it."""
    return np.asarray((differs[among].sum(axis=0) + 1) / (present[among].sum(axis=0) + 2))
