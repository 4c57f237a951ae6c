"""Learning which candidates are not worth reading from the store."""

import numpy as np
from msgspec.structs import replace

from stream_er.matching.model import TypeModel
from stream_er.matching.pipeline import ALWAYS_COMPARED, STRONG_VOTE
from stream_er.matching.postings import Walk
from stream_er.matching.rows import Array

# The shares of the matches that each floor may skip. Such matches nearly always meet through a third mention,
# above all when there is a much better candidate.
_SKIPPED_BY_VOTE, _SKIPPED_BY_SHARE = 0.001, 0.008
_HIGHEST_VOTE, _HIGHEST_SHARE = 9.0, 0.4
_FEW_MATCHES = 300


def with_pruning(model: TypeModel, walk: Walk, entities: Array) -> TypeModel:
    arrivals, ranks = np.nonzero((walk.candidates >= 0) & (entities[walk.candidates] == entities[:, None]))
    if len(arrivals) < _FEW_MATCHES:
        return model
    votes, best = walk.votes[arrivals, ranks], np.maximum(walk.votes[arrivals, 0], 1)
    at_risk = (ranks >= ALWAYS_COMPARED) & (votes < STRONG_VOTE)
    least_vote = np.quantile(np.where(at_risk, votes, STRONG_VOTE), _SKIPPED_BY_VOTE)
    least_share = np.quantile(np.where(at_risk, votes / best, 1), _SKIPPED_BY_SHARE)
    return replace(
        model,
        least_vote=round(min(float(least_vote), _HIGHEST_VOTE), 2),
        least_share=round(float(np.clip(least_share, 0, _HIGHEST_SHARE)), 3),
    )
