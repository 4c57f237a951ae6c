"""The matching stage for the relational solvers: it indexes signatures, and keeps a few edges to explain them by."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from heapq import nlargest

import numpy as np

from stream_er.matching.interface import Matches, Numbered, PairScore
from stream_er.model import Mention
from stream_er.relational.reference_graph import ReferenceGraph
from stream_er.relational.signatures.attribute_similarity import UNLIKE, Comparer
from stream_er.relational.signatures.encoder import Encoder
from stream_er.relational.signatures.frequencies import namesakes
from stream_er.relational.signatures.signature_index import SignatureIndex, find_similar
from stream_er.store.transaction import Transaction

EDGES_EACH = 4
MAX_PROBED = 2_000
_COVERAGE = 1e-9
"""Namesakes are compared through their signature, so a pair without an edge is not thereby unlike."""


class SignatureMatcher:
    """A weight is the log-odds by attributes alone: about 6 for a rare name, and about 0 for a common one."""

    def __init__(self, encoder: Encoder) -> None:
        self._encoder = encoder
        self._least = encoder.config.relational.namesakes
        self._index = SignatureIndex(encoder)

    def match(self, tx: Transaction, arrivals: Sequence[Numbered], also: Mapping[int, Sequence[int]]) -> Matches:
        self._index.add(tx, arrivals)
        graph, numbers = ReferenceGraph(tx, self._encoder), [number for number, _ in arrivals]
        edges = []
        for number, signature in zip(numbers, graph.signatures(numbers), strict=True):
            similar = graph.similar(signature)
            for other in nlargest(EDGES_EACH, similar, key=similar.__getitem__) if len(similar) > 1 else similar:
                mentions = graph.mentions_with(other)
                if older := bisect_left(mentions, number):
                    edges.append((number, mentions[older - 1], graph.log_odds(signature, other, similar[other])))
        return _matches(edges, len(arrivals))

    def index(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        self._index.add(tx, mentions)

    def unindex(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        self._index.remove(tx, mentions)

    def probe(self, tx: Transaction, mention: Mention) -> Matches:
        graph = ReferenceGraph(tx, self._encoder)
        signature, _ = self._encoder.encode(mention)
        similar = find_similar(tx, self._encoder, signature)
        own = namesakes(tx, signature, self._least)
        edges = [
            (-1, number, similar[other] - math.log(max(own, graph.namesakes(other))))
            for other in sorted(similar, key=lambda other: -similar[other])
            for number in graph.mentions_with(other)
        ]
        return _matches(edges[:MAX_PROBED], 1)

    def explain(self, tx: Transaction, left: Mention, right: Mention) -> PairScore:
        """Equal names are worth their rarity, which is credited to the name. The base is the user's last word."""
        pair = [self._encoder.encode(mention)[0] for mention in (left, right)]
        mention_type, other = map(self._encoder.type_of, pair)
        comparer, ends = Comparer(tx, self._encoder), (np.array([0]), np.array([1]))
        name, shares, base = UNLIKE["text"], {}, 0.0
        if mention_type.layout == other.layout:
            names, attributes = comparer.parts(mention_type, pair, *ends)
            name, shares = float(names[0]), mention_type.schema.by_field(attributes[0].tolist(), (left, right))
            evidence = names + attributes.sum(axis=1)
            base = float((comparer.last_word(mention_type, pair, *ends, evidence) - evidence)[0])
        name -= math.log(max(namesakes(tx, signature, self._least) for signature in pair))
        for column in mention_type.entry.name:
            shares[column] = shares.get(column, 0.0) + name / len(mention_type.entry.name)
        contributions = {field: share for field, share in shares.items() if share or field in mention_type.entry.name}
        return PairScore(base + sum(contributions.values()), base, contributions)


def _matches(edges: Sequence[tuple[int, int, float]], arrivals: int) -> Matches:
    newer, older, weights = zip(*edges, strict=True) if edges else ((), (), ())
    return Matches(
        np.array(newer, np.int64), np.array(older, np.int64), np.array(weights, float), np.full(arrivals, _COVERAGE)
    )
