"""xER: list the maximal cliques of the pairs that may join, then carve disjoint parts from them with CP-SAT.

The paper's constraint (10), z[i, j] = sum of y[i] * y[j] over the parts, is quadratic. Here it is clauses: a
positive z needs both nodes in the same part, and a negative z follows from that.
"""

import math
from collections import defaultdict
from itertools import islice, pairwise

import networkx as nx
import numpy as np
from ortools.sat.python import cp_model

from stream_er.config.solver import SolverConfig
from stream_er.solvers.allowance import Allowance
from stream_er.solvers.exact.cp_sat import maximise
from stream_er.solvers.exact.reductions import forbid_hopeless
from stream_er.solvers.incumbent import Incumbent
from stream_er.solvers.interface import Labels
from stream_er.solvers.partition_kernels import Weights, parts_of, restrict

_CLAUSE_WORK = 8
_MOST_CLAUSES = 400_000


def maximal_cliques(weights: Weights, most: int) -> list[list[int]]:
    """Up to `most` maximal cliques of the finite weights, by NetworkX's Bron-Kerbosch with pivoting."""
    graph = nx.Graph(np.argwhere(np.triu(np.isfinite(weights), 1)).tolist())
    return [sorted(clique) for clique in islice(nx.find_cliques(graph), most)]


def above_threshold(weights: Weights, config: SolverConfig) -> Weights:
    return weights if config.threshold is None else np.where(weights < config.threshold, -np.inf, weights)


def pack_cliques(best: Incumbent, config: SolverConfig, allowance: Allowance) -> bool:
    """Says whether the packing was solved to its end. Its bound counts only if T, M and the cap cut nothing off."""
    whole = forbid_hopeless(best.weights)
    weights = above_threshold(whole, config)
    most_clauses = min(allowance.work // _CLAUSE_WORK, _MOST_CLAUSES)
    if np.isfinite(weights).sum() // 2 > most_clauses:
        return False
    cliques = maximal_cliques(weights, config.max_cliques + 1)
    complete = len(cliques) <= config.max_cliques and np.array_equal(weights, whole)
    cliques = cliques[: config.max_cliques]
    allowance.spend(weights.size + 40 * len(cliques))
    needed = [_parts_needed(weights, clique) for clique in cliques]
    counts = [min(count, config.max_parts) for count in needed]
    clauses = sum(count * len(clique) ** 2 // 2 for clique, count in zip(cliques, counts, strict=True))
    if not 0 < clauses <= most_clauses:
        return False
    allowance.spend(clauses * _CLAUSE_WORK)

    packing = _Packing(weights, cliques, counts)
    packing.add_triangles(allowance.share(0.25, _MOST_CLAUSES * _CLAUSE_WORK))
    packing.hint(best.labels)
    values = np.array([weights[pair] for pair in packing.together])
    solver, bound = maximise(packing.model, list(packing.together.values()), values, allowance)
    if solver is None:
        return False
    best.offer(packing.labels(solver))
    if complete and counts == needed:
        best.limit(bound)
    return solver.objective_value == solver.best_objective_bound


def _parts_needed(weights: Weights, clique: list[int]) -> int:
    """Some best partition takes no more from this clique: each part has a pair, and every two parts a negative one."""
    inside = restrict(weights, np.array(clique))
    attracted = int((inside > 0).any(axis=1).sum())
    negative = int((inside < 0).sum()) // 2
    return min(attracted // 2, (1 + math.isqrt(1 + 8 * negative)) // 2)


class _Packing:
    """The model. `together` is the paper's z; each of a clique's `slots` is a part, with the y of each node."""

    def __init__(self, weights: Weights, cliques: list[list[int]], counts: list[int]) -> None:
        self.model = cp_model.CpModel()
        self.together: dict[tuple[int, int], cp_model.IntVar] = {}
        self._weights = weights
        self._slots = [self._carve(clique, count) for clique, count in zip(cliques, counts, strict=True) if count]
        places: dict[int, list[dict[int, cp_model.IntVar]]] = defaultdict(list)
        for slots in self._slots:
            for slot in slots:
                for node in slot:
                    places[node].append(slot)
        for u, slots in places.items():
            self.model.add_at_most_one(slot[u] for slot in slots)
            for v in sorted({v for slot in slots for v in slot if v > u}):
                self._link(u, v, [slot for slot in slots if v in slot])

    def _carve(self, clique: list[int], count: int) -> list[dict[int, cp_model.IntVar]]:
        """Parts are ordered by their first nodes, which breaks their symmetry."""
        slots = [{node: self.model.new_bool_var("") for node in clique[place:]} for place in range(count)]
        for earlier, later in pairwise(slots):
            for node, chosen in later.items():
                self.model.add_bool_or([~chosen, *(earlier[other] for other in earlier if other < node)])
        return slots

    def _link(self, u: int, v: int, shared: list[dict[int, cp_model.IntVar]]) -> None:
        self.together[u, v] = pair = self.model.new_bool_var("")
        if self._weights[u, v] > 0:
            self.model.add_bool_or([~pair, *(slot[u] for slot in shared)])
            for slot in shared:
                self.model.add_bool_or([~pair, ~slot[u], slot[v]])
        else:
            for slot in shared:
                self.model.add_bool_or([pair, ~slot[u], ~slot[v]])

    def add_triangles(self, allowance: Allowance) -> None:
        """Transitivity on z where two positive pairs meet. It is implied, but the LP bound is weak without it."""
        pairs = self.together | {(v, u): pair for (u, v), pair in self.together.items()}
        for middle, row in enumerate(self._weights):
            if not allowance.work:
                return
            ends = np.array([end for end in np.flatnonzero(row > 0).tolist() if (middle, end) in pairs], np.int64)
            opposed = ends[np.argwhere(np.triu(restrict(self._weights, ends) < 0))][: allowance.work // _CLAUSE_WORK]
            allowance.spend(len(opposed) * _CLAUSE_WORK)
            for u, v in opposed.tolist():
                closing = [pairs[u, v]] if (u, v) in pairs else []
                self.model.add_bool_or([~pairs[middle, u], ~pairs[middle, v], *closing])

    def hint(self, labels: Labels) -> None:
        """Puts each current entity in the first free slot of a clique that holds it."""
        waiting = [set(members.tolist()) for members in parts_of(labels)]
        placed: dict[int, set[int]] = {}
        for slots in self._slots:
            for slot in slots:
                members = next((part for part in waiting if part <= slot.keys()), set())
                if members:
                    waiting.remove(members)
                    placed |= dict.fromkeys(members, members)
                for node, chosen in slot.items():
                    self.model.add_hint(chosen, node in members)
        for (u, v), pair in self.together.items():
            self.model.add_hint(pair, v in placed.get(u, ()))

    def labels(self, solver: cp_model.CpSolver) -> Labels:
        labels = np.arange(len(self._weights))
        for slots in self._slots:
            for slot in slots:
                members = [node for node, chosen in slot.items() if solver.value(chosen)]
                labels[members] = members[:1]
        return labels
