"""The matching stage: block on words, compare field by field."""

from collections import Counter
from collections.abc import Mapping, Sequence
from hashlib import blake2b

import numpy as np
from rapidfuzz.fuzz import token_sort_ratio

from stream_er.config.matching import MatchingConfig
from stream_er.matching.interface import Matcher, Matches, Numbered, PairScore
from stream_er.matching.model import Model
from stream_er.model import Mention
from stream_er.store.mentions import MENTIONS
from stream_er.store.table import BYTES, Table, packed
from stream_er.store.transaction import Transaction

BLOCKS: Table[bytes, list[int]] = Table(b"A", BYTES, packed(list[int]), logged=False, expansion=8)


def _keys(mention: Mention) -> list[bytes]:
    words = {word for value in mention.fields.values() if value for word in str(value).casefold().split()}
    return [blake2b(f"{mention.type} {word}".encode(), digest_size=8).digest() for word in sorted(words)]


class WordMatcher:
    def match(self, tx: Transaction, arrivals: Sequence[Numbered], also: Mapping[int, Sequence[int]]) -> Matches:
        pairs = []
        for number, mention in arrivals:
            others = sorted({*self._candidates(tx, mention), *also.get(number, ())})
            pairs += [(number, n, self.explain(tx, mention, tx[MENTIONS][n]).weight) for n in others]
            self.index(tx, [(number, mention)])
        return _matches(pairs, len(arrivals))

    def index(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        for number, mention in mentions:
            for key in _keys(mention):
                tx[BLOCKS].put(key, [*(tx[BLOCKS].get(key) or ())[-50:], number])

    def unindex(self, tx: Transaction, mentions: Sequence[Numbered]) -> None:
        for number, mention in mentions:
            for key in _keys(mention):
                tx[BLOCKS].put_many([(key, [n for n in tx[BLOCKS].get(key) or () if n != number] or None)])

    def probe(self, tx: Transaction, mention: Mention) -> Matches:
        others = self._candidates(tx, mention)
        return _matches([(-1, n, self.explain(tx, mention, tx[MENTIONS][n]).weight) for n in others], 1)

    def explain(self, tx: Transaction, left: Mention, right: Mention) -> PairScore:
        shared = [name for name, value in left.fields.items() if value and right.fields.get(name)]
        parts = {
            name: token_sort_ratio(str(left.fields[name]).casefold(), str(right.fields[name]).casefold())
            / (5 * len(shared))
            for name in shared
        }
        return PairScore(sum(parts.values()) - 14.0, -14.0, parts)

    def _candidates(self, tx: Transaction, mention: Mention) -> list[int]:
        votes: Counter[int] = Counter()
        for block in tx[BLOCKS].get_many(_keys(mention)):
            for number in block or ():
                votes[number] += 1000 // len(block or ())
        return [number for number, _ in votes.most_common(12)]


def _matches(pairs: list[tuple[int, int, float]], arrivals: int) -> Matches:
    table = np.array(pairs, dtype=np.float64).reshape(-1, 3)
    return Matches(table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2].copy(), np.ones(arrivals))


def create_matcher(config: MatchingConfig, model: Model | None) -> Matcher:
    return WordMatcher()
