"""Judgements, edges and exclusions as constraints, and clusters that only ever join where those allow."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

from stream_er.engine.graph import Graph
from stream_er.store.tables.ties import CANNOT, EXCLUSIVE, GIVEN, MUST, SCORED, SELF

Constraint = tuple[int, int, float, int]
"""A tie that overrides the solver: (mention, other mention or exclusion key, weight, kind)."""


def constraints_on(graph: Graph, numbers: Sequence[int]) -> list[Constraint]:
    ties = graph.array(numbers)
    found, owner = [], 0
    for other, weight, kind in ties[ties["kind"] != SCORED].tolist():
        if kind == SELF:
            owner = other
        else:
            found.append((owner, other, weight, kind))
    return found


def linked_by(ties: Iterable[Constraint], strictly: bool) -> list[int]:
    """The far ends of must-links and, unless `strictly`, of the user's positive edges."""
    return [other for _, other, weight, kind in ties if kind == MUST or (kind == GIVEN and weight > 0 and not strictly)]


class Clusters:
    """Each is known by one of its mentions, its root."""

    def __init__(self, groups: Iterable[Sequence[int]], ties: Sequence[Constraint]) -> None:
        """Must-links come first, then the user's edges, and then each group as far as those allow it."""
        keys: dict[int, list[int]] = defaultdict(list)
        for number, key, _, kind in ties:
            if kind == EXCLUSIVE:
                keys[number].append(key)
        pairs = [tie for tie in ties if tie[3] != EXCLUSIVE]
        judged = {number for number, _, _, _ in pairs}
        self.members: dict[int, list[int]] = {}
        self._claims: dict[int, set[Hashable]] = {}
        doubtful = []
        for group in groups:
            held = keys[group[0]] if len(group) == 1 else [key for number in group for key in keys[number]]
            if len(group) == 1 or (judged.isdisjoint(group) and len(set(held)) == len(held)):
                self.members[group[0]], self._claims[group[0]] = list(group), set(held)
            else:
                doubtful.append(group)
                self.members |= {number: [number] for number in group}
                self._claims |= {number: set(keys[number]) for number in group}
        self.root = {number: root for root, members in self.members.items() for number in members}
        if pairs:
            self._obey(pairs)
        for group in doubtful:
            for number in group[1:]:
                self.unite(group[0], number)

    def may_join(self, left: int, right: int) -> bool:
        return self._claims[left].isdisjoint(self._claims[right])

    def may_join_all(self, roots: Sequence[int]) -> bool:
        claims = [self._claims[root] for root in roots]
        return len(set().union(*claims)) == sum(map(len, claims))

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

    def _obey(self, pairs: Sequence[Constraint]) -> None:
        given = {}
        for number, other, weight, kind in pairs:
            if other in self.root and other < number:
                if kind == CANNOT:
                    self._keep_apart(number, other)
                elif kind == MUST:
                    self.join(*sorted((self.root[number], self.root[other]), key=lambda root: -len(self.members[root])))
                else:
                    given[number, other] = weight
        self._follow(given)

    def _keep_apart(self, left: int, right: int) -> None:
        for end in (left, right):
            self._claims[self.root[end]].add((left, right))

    def _follow(self, given: dict[tuple[int, int], float]) -> None:
        """The strongest edge first. A negative one that is left between two clusters keeps them apart."""
        edges: dict[int, list[tuple[int, float]]] = {}
        for (left, right), weight in given.items():
            edges.setdefault(left, []).append((right, weight))
            edges.setdefault(right, []).append((left, weight))
        for pair, weight in sorted(given.items(), key=lambda edge: (-edge[1], edge[0])):
            small, large = sorted([self.root[end] for end in pair], key=lambda root: len(self.members[root]))
            if weight > 0 and small != large:
                between = [w for n in self.members[small] for other, w in edges.get(n, ()) if self.root[other] == large]
                if sum(between) > 0:
                    self.unite(*pair)
        for (left, right), weight in given.items():
            if weight < 0 and self.root[left] != self.root[right]:
                self._keep_apart(left, right)
