"""The matching stage for the relational solvers: it indexes signatures, and keeps a few edges to explain them by."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from heapq import nlargest

import numpy as np

from stream_er.matching.interface import Matches, Numbered, PairScore
from stream_er.model import Mention
from stream_er.relational.reference_graph import Surroundings
from stream_er.relational.signatures.attribute_similarity import UNLIKE, Comparer
from stream_er.relational.signatures.encoder import Describer
from stream_er.relational.signatures.frequencies import namesakes
from stream_er.relational.signatures.signature_index import Index, find_similar
from stream_er.store.transaction import Transaction

EDGES_EACH = 4
MAX_PROBED = 2_000
_COVERAGE = 1e-9
"""Namesakes are compared through their signature, so a pair without an edge is not thereby unlike."""


class SignatureStage:
    """A weight is the log-odds by attributes alone: about 6 for a rare name, and about 0 for a common one."""

    def __init__(self, describer: Describer) -> None:
        self._describer = describer
        self._least = describer.config.relational.namesakes
        self._index = Index(describer)

    def match(self, tx: Transaction, arrivals: Sequence[Numbered], also: Mapping[int, Sequence[int]]) -> Matches:
        self._index.add(tx, arrivals)
        around, numbers = Surroundings(tx, self._describer), [number for number, _ in arrivals]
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
        around = Surroundings(tx, self._describer)
        signature, _ = self._describer.describe(mention)
        similar = find_similar(tx, self._describer, signature)
        own = namesakes(tx, signature, self._least)
        edges = [
            (-1, number, similar[other] - math.log(max(own, around.namesakes(other))))
            for other in sorted(similar, key=lambda other: -similar[other])
            for number in around.bearers(other)
        ]
        return _matches(edges[:MAX_PROBED], 1)

    def explain(self, tx: Transaction, left: Mention, right: Mention) -> PairScore:
        """Equal names are worth their rarity, which is credited to the name. The base is the user's last word."""
        pair = [self._describer.describe(mention)[0] for mention in (left, right)]
        form, other = map(self._describer.form_of, pair)
        comparer, ends = Comparer(tx, self._describer), (np.array([0]), np.array([1]))
        name, shares, base = UNLIKE["text"], {}, 0.0
        if form.layout == other.layout:
            names, attributes = comparer.parts(form, pair, *ends)
            name, shares = float(names[0]), form.schema.by_field(attributes[0].tolist(), (left, right))
            evidence = names + attributes.sum(axis=1)
            base = float((comparer.last_word(form, pair, *ends, evidence) - evidence)[0])
        name -= math.log(max(namesakes(tx, signature, self._least) for signature in pair))
        for column in form.entry.name:
            shares[column] = shares.get(column, 0.0) + name / len(form.entry.name)
        contributions = {field: share for field, share in shares.items() if share or field in form.entry.name}
        return PairScore(base + sum(contributions.values()), base, contributions)


def _matches(edges: Sequence[tuple[int, int, float]], arrivals: int) -> Matches:
    newer, older, weights = zip(*edges, strict=True) if edges else ((), (), ())
    return Matches(
        np.array(newer, np.int64), np.array(older, np.int64), np.array(weights, float), np.full(arrivals, _COVERAGE)
    )
