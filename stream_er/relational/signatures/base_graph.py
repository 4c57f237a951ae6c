"""The base graph of On et al.: which names have occurred in one group, and context graphs superimposed on it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations

from stream_er.relational.quasi_clique import Graph
from stream_er.relational.signatures.index_tables import COOCCURRENCES, add_counts
from stream_er.store.transaction import Transaction

CENTRE = 0
"""In a context graph, the entity itself."""


def update_base_graph(tx: Transaction, groups: Iterable[tuple[set[int], set[int]]]) -> None:
    """Takes the names that each changed group held before, and those that it holds now."""
    changes: Counter[int] = Counter()
    for before, after in groups:
        stayed = before & after
        for names, sign in ((after - before, 1), (before - after, -1)):
            for left, right in (*combinations(names, 2), *[(a, b) for a in names for b in stayed]):
                changes[_pair_key(left, right)] += sign
    add_counts(tx[COOCCURRENCES], changes)


def context_graph(tx: Transaction, names: Sequence[int]) -> Graph:
    """A star from the entity to the names around it, with every edge that the base graph has among those."""
    graph = {CENTRE: set(names)} | {name: {CENTRE} for name in names}
    pairs = list(combinations(names, 2))
    for (left, right), count in zip(pairs, tx[COOCCURRENCES].get_many([_pair_key(*p) for p in pairs]), strict=True):
        if count:
            graph[left].add(right)
            graph[right].add(left)
    return graph


def _pair_key(left: int, right: int) -> int:
    """Both are hashes already, so mixing them is enough."""
    return (min(left, right) * 0x9E3779B97F4A7C15 + max(left, right)) % 2**64
