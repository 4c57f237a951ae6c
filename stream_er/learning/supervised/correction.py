"""The ways in which labels may move a model. Each is a coefficient of a regression on top of the model's own odds."""

import numpy as np
from msgspec.structs import replace
from scipy import sparse

from stream_er.learning.sample import Sample
from stream_er.matching.comparing.agreement import Agreement
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.priors import ABSENT, KINDS, LEVELS
from stream_er.matching.scoring.scorer import ALTERNATIVES, CHANCE, SAME
from stream_er.matching.trained_model import NO_DATA, TypeModel

# How far each is expected to move, as a standard deviation: the threshold; all evidence; the log of a lookalike's rate.
_BIAS, _TRUST, _LOOKALIKE = 2.0, 0.1, 1.0
# Of one comparison: its evidence as a whole; agreeing against differing; being made at all; one level; a nat of rarity.
_EVIDENCE, _SLOPE, _PRESENCE, _LEVEL, _PER_NAT = 0.3, 0.5, 0.2, 0.3, 0.05
# And of all comparisons together.
_EVERY_SLOPE, _EVERY_NAT = 0.3, 0.05

_AGREEING = np.array([1, 0.7, 0.3, 0, -0.4, -1, -1, 0])
_NAT = np.eye(len(LEVELS) + 1)[-1]
_WIDEST_ODDS = 30.0
_LEAST_TRUST = 0.05


class Corrections:
    """`moves` are the coefficients in standard deviations. All zero, they give the model back."""

    def __init__(self, sample: Sample, model: TypeModel) -> None:
        self._model, self._comparisons, self._scorer = model, sample.schema.comparisons, sample.scorer(model)
        count, tables = len(self._comparisons), self._scorer.tables
        is_possible = np.array([(*KINDS[each.kind].same, 1) for each in self._comparisons]) < 1
        evidence = (tables[SAME] - tables[CHANCE]) * is_possible + _NAT
        own = np.vstack((_SLOPE * _AGREEING, _PRESENCE * (1 - _NAT), _PER_NAT * _NAT, _LEVEL * np.diag(1 - _NAT)[:-1]))
        self._tables = np.vstack(
            (
                np.kron(np.eye(count), own),
                _EVIDENCE * (np.eye(count)[:, :, None] * evidence).reshape(count, -1),
                np.tile(np.vstack((_EVERY_SLOPE * _AGREEING, _EVERY_NAT * _NAT)), count),
            )
        )

    def features(self, agreement: Agreement, sizes: Array, averaging: sparse.csr_matrix) -> Array:
        """What each move adds to the mean weight of the pairs in each line of `averaging`."""
        used = np.unique(averaging.indices)
        agreement, sizes, averaging = agreement.of(used), sizes[used], averaging[:, used]
        odds = self._scorer.odds(agreement, sizes)
        by_level = averaging @ _by_level(agreement.levels, self._scorer.nats(agreement, sizes))
        return np.column_stack(
            (
                np.full(averaging.shape[0], _BIAS),
                _TRUST * (averaging @ np.clip(odds.min(axis=1), -_WIDEST_ODDS, _WIDEST_ODDS)),
                _LOOKALIKE * (averaging @ np.eye(len(ALTERNATIVES))[odds.argmin(axis=1), 1:]),
                by_level.toarray() @ self._tables.T,
            )
        )

    def model(self, moves: Array) -> TypeModel:
        model, (bias, trust) = self._model, moves[:2].tolist()
        rarer, of_tables = np.split(moves[2:], [len(ALTERNATIVES) - 1])
        comparisons = dict(model.comparisons)
        for each, added in zip(self._comparisons, (of_tables @ self._tables).reshape(-1, len(_NAT)), strict=True):
            own = comparisons.get(each.name, NO_DATA)
            comparisons[each.name] = replace(own, correction=tuple((added + (own.correction or 0)).round(4).tolist()))
        rates = np.array(list(self._scorer.lookalikes.values())) * np.exp(-_LOOKALIKE * rarer)
        return replace(
            model,
            comparisons=comparisons,
            lookalikes=dict(zip(ALTERNATIVES[1:], np.clip(rates, 1e-6, 1e6).round(6).tolist(), strict=True)),
            bias=round(model.bias + _BIAS * bias, 4),
            trust=round(max(model.trust + _TRUST * trust, _LEAST_TRUST), 4),
        )


def _by_level(levels: Array, nats: Array) -> sparse.csr_matrix:
    """For each comparison, a column for each level and one for the information, as the scorer reads corrections."""
    pair, at = np.nonzero(levels != ABSENT)
    below, above = np.divmod(levels[pair, at], 1)
    column, (sharing, shared_at) = at * len(_NAT) + below.astype(int), np.nonzero(nats)
    rows = np.concatenate((pair, pair, sharing))
    columns = np.concatenate((column, column + 1, shared_at * len(_NAT) + len(LEVELS)))
    values = np.concatenate((1 - above, above, nats[sharing, shared_at]))
    return sparse.csr_matrix((values, (rows, columns)), (len(levels), levels.shape[1] * len(_NAT)))
