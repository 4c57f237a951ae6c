"""Greedy relational clustering of one canopy, from a priority queue of cluster pairs."""

from collections.abc import Callable
from heapq import heapify, heappop, heappush

import numpy as np

from stream_er.relational.collective.cluster_similarity import ClusterSimilarity


def agglomerate(similarity: ClusterSimilarity, join: Callable[[int, int], bool]) -> None:
    """Offers the most similar pair to `join`, which may refuse it for good, until none reaches the threshold.

    The queue holds each cluster's best pair. An entry that a merge has made stale is put back at its new place.
    """
    threshold = similarity.config.threshold
    scores = similarity.between(slice(None))
    refused = np.zeros(scores.shape, bool)
    queue = [(-best, row) for row, best in enumerate(scores.max(axis=1).tolist()) if best >= threshold]
    heapify(queue)
    while queue:
        priority, kept = heappop(queue)
        absorbed = int(scores[kept].argmax())
        if scores[kept, absorbed] >= -priority:
            if join(kept, absorbed):
                similarity.merge(kept, absorbed)
                refused[kept] = refused[:, kept] = refused[kept] | refused[absorbed]
                scores[absorbed] = scores[:, absorbed] = -np.inf
                merged = similarity.between(slice(kept, kept + 1))[0]
                scores[kept] = scores[:, kept] = np.where(refused[kept], -np.inf, merged)
            else:
                refused[kept, absorbed] = refused[absorbed, kept] = True
                scores[kept, absorbed] = scores[absorbed, kept] = -np.inf
        if (best := scores[kept].max()) >= threshold:
            heappush(queue, (-best, kept))
