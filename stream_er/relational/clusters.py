"""Clusters while a solver works on them. They only ever join where judgements and constraints allow."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

from stream_er.engine.graph import Graph
from stream_er.store.ties import CANNOT, EXCLUSIVE, GIVEN, MUST, SCORED, SELF

Binding = tuple[int, int, float, int]
"""A tie that overrides the solver: (mention, other mention or exclusion key, weight, kind)."""


def bindings(graph: Graph, numbers: Sequence[int]) -> list[Binding]:
    ties = graph.array(numbers)
    found, owner = [], 0
    for other, weight, kind in ties[ties["kind"] != SCORED].tolist():
        if kind == SELF:
            owner = other
        else:
            found.append((owner, other, weight, kind))
    return found


def bound_to(ties: Iterable[Binding], strictly: bool) -> list[int]:
    """The far ends of must-links and, unless `strictly`, of the user's positive edges."""
    return [other for _, other, weight, kind in ties if kind == MUST or (kind == GIVEN and weight > 0 and not strictly)]


class Clusters:
    """Each is known by one of its mentions, its root."""

    def __init__(self, groups: Iterable[Sequence[int]], ties: Sequence[Binding]) -> None:
        """Must-links come first, then the user's edges, and then each group as far as those allow it."""
        groups = list(groups)
        self.members = {number: [number] for group in groups for number in group}
        self.root = {number: number for number in self.members}
        self._claims: dict[int, set[Hashable]] = {root: set() for root in self.members}
        given, together = {}, []
        for number, other, weight, kind in ties:
            if kind == EXCLUSIVE:
                self._claims[self.root[number]].add(other)
            elif other in self.root and other < number:
                if kind == CANNOT:
                    self._keep_apart(number, other)
                elif kind == MUST:
                    together.append((number, other))
                else:
                    given[number, other] = weight
        for number, other in together:
            self.join(self.root[number], self.root[other])
        if given:
            self._follow(given)
        for group in groups:
            for number in group[1:]:
                self.unite(group[0], number)

    def may_join(self, left: int, right: int) -> bool:
        return self._claims[left].isdisjoint(self._claims[right])

    def join(self, kept: int, absorbed: int) -> None:
        if kept != absorbed:
            moved = self.members.pop(absorbed)
            self.members[kept] += moved
            self.root.update(dict.fromkeys(moved, kept))
            self._claims[kept] |= self._claims.pop(absorbed)

    def unite(self, left: int, right: int) -> bool:
        """Joins the clusters of two mentions if they may be joined, and says whether they are now one."""
        left, right = self.root[left], self.root[right]
        if left != right and not self.may_join(left, right):
            return False
        if len(self.members[left]) < len(self.members[right]):
            left, right = right, left
        self.join(left, right)
        return True

    def _keep_apart(self, left: int, right: int) -> None:
        for end in (left, right):
            self._claims[self.root[end]].add((left, right))

    def _follow(self, given: dict[tuple[int, int], float]) -> None:
        """The strongest edge first. A negative one that is left between two clusters keeps them apart."""
        edges: dict[int, list[tuple[int, float]]] = {}
        for (left, right), weight in given.items():
            edges.setdefault(left, []).append((right, weight))
            edges.setdefault(right, []).append((left, weight))
        for pair, weight in Counter(given).most_common():
            small, large = sorted([self.root[end] for end in pair], key=lambda root: len(self.members[root]))
            if weight > 0 and small != large:
                between = [w for n in self.members[small] for other, w in edges.get(n, ()) if self.root[other] == large]
                if sum(between) > 0:
                    self.unite(*pair)
        for (left, right), weight in given.items():
            if weight < 0 and self.root[left] != self.root[right]:
                self._keep_apart(left, right)
