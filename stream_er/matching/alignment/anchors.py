"""Pairs of records, one from each of two sources, that are one entity whatever their columns mean.

Duplicates show which columns belong together: Bilke and Naumann, "Schema matching using duplicates" (ICDE 2005). They
rank pairs by TF-IDF cosine. Here a pair must share more than chance would give any pair, so that two unrelated
sources have none.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import chain
from math import log

from stream_er.matching.alignment.column_profiles import Column, tokens_of

_ENOUGH = 300
_MOST_HOLDERS = 20
"""A token that more records hold finds no candidates."""
_CANDIDATES = 3
_MARGIN = 2.0
"""In nats, above the information that singles out one pair among all."""


def find_anchors(theirs: Sequence[Column], ours: Sequence[Column]) -> list[tuple[int, int]]:
    """Their row and ours, for up to some hundred pairs."""
    left, right = _bags(theirs), _bags(ours)
    if not left or not right:
        return []
    counts, total = Counter(chain.from_iterable((*left, *right))), len(left) + len(right)
    holders: dict[str, list[int]] = defaultdict(list)
    for row, bag in enumerate(right):
        for token in bag:
            if counts[token] <= _MOST_HOLDERS:
                holders[token].append(row)
    # The two records themselves hold a shared token, which says nothing of how common it is.
    information = {token: log(total / (count - 1)) for token, count in counts.items() if count > 1}
    least, anchors, taken = log(len(left) * len(right)) + _MARGIN, [], set[int]()
    for row, bag in enumerate(left):
        votes = Counter(other for token in bag for other in holders.get(token, ()))
        scores = {
            other: sum(information[token] for token in sorted(shared))
            for other in sorted(votes, key=lambda other: (-votes[other], other))[:_CANDIDATES]
            if len(shared := bag & right[other]) > 1 and other not in taken
        }
        if scores and scores[best := max(scores, key=scores.__getitem__)] > least:
            anchors.append((row, best))
            taken.add(best)
            if len(anchors) == _ENOUGH:
                break
    return anchors


def _bags(columns: Sequence[Column]) -> list[frozenset[str]]:
    by_column = []
    for column in columns:
        tokens = {text: tokens_of(text, column.kind) for text in set(column.texts)}
        by_column.append(map(tokens.__getitem__, column.texts))
    return [frozenset[str]().union(*row) for row in zip(*by_column, strict=True)]
