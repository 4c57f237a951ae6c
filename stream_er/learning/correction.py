"""What labels add to a model: a logistic regression on top of its odds, drawn towards leaving them as they are."""

import numpy as np
from msgspec.structs import replace
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import expit

from stream_er.learning.sample import Pairs
from stream_er.matching.comparing.rows import Array
from stream_er.matching.model import NO_DATA, TypeModel
from stream_er.matching.priors import ABSENT, LEVELS

_MOST_EXAMPLES = 100_000
_WIDEST_ODDS = 30.0
# How far each kind of coefficient is expected to move, as a standard deviation.
_TRUST, _BIAS, _LEVEL, _PER_NAT = 0.2, 3.0, 1.5, 0.2
_LEAST_TRUST = 0.05


def corrected(model: TypeModel, pairs: Pairs, same: Array, counts: Array) -> TypeModel:
    """Each pair is an example `counts` times."""
    chosen = np.flatnonzero(counts)
    chosen = chosen[:: len(chosen) // _MOST_EXAMPLES + 1]
    schema, agreement, sizes = pairs.sample.schema, pairs.agreement.of(chosen), pairs.left[chosen]
    scorer, signs, counts = pairs.sample.scorer(model), np.where(same[chosen], 1.0, -1.0), counts[chosen]
    odds = np.clip(scorer.odds(agreement, sizes).min(axis=1), -_WIDEST_ODDS, _WIDEST_ODDS)
    spread = np.concatenate(([_TRUST, _BIAS], np.tile([*[_LEVEL] * len(LEVELS), _PER_NAT], len(schema.comparisons))))
    design = sparse.hstack(
        (np.column_stack((odds, np.ones(len(odds)))), _by_level(agreement.levels, scorer.nats(agreement, sizes)))
    )
    design = (design @ sparse.diags(spread)).tocsr()

    start = odds + model.bias + scorer.lack_of_rivals(sizes)

    def loss(moves: Array) -> tuple[float, Array]:
        margins = signs * (start + design @ moves)
        return counts @ np.logaddexp(0, -margins) + moves @ moves / 2, moves - (
            counts * signs * expit(-margins)
        ) @ design

    bounds = [((_LEAST_TRUST - 1) / _TRUST, None), *[(None, None)] * (len(spread) - 1)]
    found = minimize(loss, np.zeros(len(spread)), jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 200})
    trust, bias, *by_level = (found.x * spread).round(4).tolist()
    tables = np.reshape(by_level, (len(schema.comparisons), -1)).tolist()
    comparisons = {
        each.name: replace(model.comparisons.get(each.name, NO_DATA), correction=tuple(table))
        for each, table in zip(schema.comparisons, tables, strict=True)
    }
    return replace(model, comparisons=comparisons, trust=1 + trust, bias=model.bias + bias)


def _by_level(levels: Array, nats: Array) -> sparse.coo_matrix:
    """For each comparison, a column for each level and one for the information, as the scorer reads corrections."""
    pair, at = np.nonzero(levels != ABSENT)
    below, above = np.divmod(levels[pair, at], 1)
    column, (sharing, shared_at) = at * (len(LEVELS) + 1) + below.astype(int), np.nonzero(nats)
    rows = np.concatenate((pair, pair, sharing))
    columns = np.concatenate((column, column + 1, shared_at * (len(LEVELS) + 1) + len(LEVELS)))
    values = np.concatenate((1 - above, above, nats[sharing, shared_at]))
    return sparse.coo_matrix((values, (rows, columns)), (len(levels), levels.shape[1] * (len(LEVELS) + 1)))
