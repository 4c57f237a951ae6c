"""The matching stage of the relational solvers. It compares signatures, and keeps a few edges to explain them by."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from heapq import nlargest

import numpy as np

from stream_er.config import Config
from stream_er.matching.interface import Matches, Numbered, PairScore
from stream_er.model import Mention
from stream_er.relational.frequencies import namesakes
from stream_er.relational.indexing import Index, find_similar
from stream_er.relational.surroundings import Surroundings
from stream_er.store.transaction import Transaction

EDGES_EACH = 4
MAX_PROBED = 2_000
_COVERAGE = 1e-9
"""Namesakes are compared through their signature, so a pair without an edge is not thereby unlike."""


class NameMatcher:
    """A weight is the log-odds by attributes alone: about 6 for a rare name, and about 0 for a common one."""

    def __init__(self, config: Config) -> None:
        self._config = config.relational
        self._index = Index(config)

    def match(self, tx: Transaction, arrivals: Sequence[Numbered], also: Mapping[int, Sequence[int]]) -> Matches:
        self._index.add(tx, arrivals)
        around, numbers = Surroundings(tx, self._config), [number for number, _ in arrivals]
        edges = []
        for number, signature in zip(numbers, around.signatures(numbers), strict=True):
            similar = around.similar(signature)
            for other in nlargest(EDGES_EACH, similar, key=similar.__getitem__) if len(similar) > 1 else similar:
                bearers = around.bearers(other)
                if older := bisect_left(bearers, number):
                    edges.append((number, bearers[older - 1], around.log_odds(signature, other, similar[other])))
        return _matches(edges, len(arrivals))

    def index(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        self._index.add(tx, mentions)

    def unindex(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        self._index.remove(tx, mentions)

    def probe(self, tx: Transaction, mention: Mention) -> Matches:
        around = Surroundings(tx, self._config)
        signature, _ = self._index.describer.describe(mention)
        similar = find_similar(tx, around.comparer, signature, around.comparer.blocking_keys(signature))
        own = namesakes(tx, signature, self._config.namesakes)
        edges = [
            (-1, number, similar[other] - math.log(max(own, around.namesakes(other))))
            for other in sorted(similar, key=lambda other: -similar[other])
            for number in around.bearers(other)
        ]
        return _matches(edges[:MAX_PROBED], 1)

    def explain(self, tx: Transaction, left: Mention, right: Mention) -> PairScore:
        comparer, describer = Surroundings(tx, self._config).comparer, self._index.describer
        (ours, _), (theirs, _) = describer.describe(left), describer.describe(right)
        fields = describer.type_of(left).name
        shares = dict.fromkeys(fields, comparer.name_evidence(ours, theirs) / len(fields))
        shares |= comparer.attribute_evidence(ours, theirs) if left.type == right.type else {}
        # Equal names are worth their rarity, so that is credited to the name and the base is 0.
        rarity = -math.log(max(namesakes(tx, side, self._config.namesakes) for side in (ours, theirs)))
        contributions = {field: share + rarity / len(fields) * (field in fields) for field, share in shares.items()}
        return PairScore(sum(contributions.values()), 0.0, contributions)


def _matches(edges: Sequence[tuple[int, int, float]], arrivals: int) -> Matches:
    newer, older, weights = zip(*edges, strict=True) if edges else ((), (), ())
    return Matches(
        np.array(newer, np.int64), np.array(older, np.int64), np.array(weights, float), np.full(arrivals, _COVERAGE)
    )
