"""Fitting a model's corrections to the labels of a sample."""

import numpy as np
from scipy import sparse

from stream_er.learning.sample import Pairs
from stream_er.learning.supervised.correction import Corrections
from stream_er.learning.supervised.merges import merges_of
from stream_er.learning.supervised.posterior import Examples, fit_posterior
from stream_er.learning.supervised.supervision import Supervision
from stream_er.matching.comparing.profile_rows import Array
from stream_er.matching.trained_model import TypeModel

_ROUNDS = 2
"""The merges depend on the model, so they are found again with what the labels have taught it."""
_MOST_EXAMPLES = 6_000


def corrected(model: TypeModel, pairs: Pairs, supervision: Supervision) -> TypeModel:
    corrections, found, moves = Corrections(pairs.sample, model), model, None
    for _ in range(_ROUNDS):
        weights = pairs.sample.scorer(found).uncapped(pairs.agreement, pairs.left)
        averaging, offsets, signs, counts = _labelled(pairs, weights, supervision)
        features = corrections.features(pairs.agreement, pairs.left, averaging)
        if moves is not None:
            offsets = offsets - features @ moves
        moves = fit_posterior(Examples(features, offsets, signs, counts)).mean
        found = corrections.model(moves)
    return found


def _labelled(pairs: Pairs, weights: Array, supervision: Supervision) -> tuple[sparse.csr_matrix, Array, Array, Array]:
    """Labelled entities speak of merges, and a labelled pair of itself. Each has a weight, a sign and a count."""
    same, counts = supervision.examples(pairs)
    alone = supervision.places(pairs)
    alone = alone[counts[alone] > 0]
    lines = [sparse.identity(len(weights), format="csr")[alone]]
    columns = [(weights[alone], np.where(same[alone], 1.0, -1.0), counts[alone])]
    counts[alone] = 0
    if counts.any():
        merges = merges_of(pairs, weights)
        labelled = merges.edges @ (counts > 0)
        for sign, votes in ((1.0, merges.edges @ (counts * same)), (-1.0, merges.edges @ (counts * ~same))):
            heard = np.flatnonzero(votes)
            lines.append(merges.edges[heard])
            columns.append((merges.weights[heard], np.full(len(heard), sign), votes[heard] / labelled[heard]))
    offsets, signs, counts = map(np.concatenate, zip(*columns, strict=True))
    # Those that the model is surest and right about teach it least.
    chosen = np.argsort(signs * offsets, kind="stable")[:_MOST_EXAMPLES]
    return sparse.vstack(lines, format="csr")[chosen], offsets[chosen], signs[chosen], counts[chosen]
