"""F-MWSP: set packing by column generation (Lokhande, Wang, Singh and Yarkony, AAAI 2020).

It goes beyond the paper twice. Prices read off the current entities are tried before the LP's. And where the LP
leaves a gap, every column that could close it is listed and packed, which makes the method exact.
"""

import numpy as np

from stream_er.config.solver import SolverConfig
from stream_er.solvers.allowance import Allowance
from stream_er.solvers.exact.column_generation.integer_packing import (
    COLUMN_WORK,
    pack_all,
    pack_master,
    repair_overlaps,
)
from stream_er.solvers.exact.column_generation.master import Master, Relaxation, make_column
from stream_er.solvers.exact.column_generation.pricing import Pricing, Proof
from stream_er.solvers.exact.column_generation.subsets import Prices
from stream_er.solvers.exact.cycles import pack_cycles
from stream_er.solvers.exact.reductions import forbid_hopeless
from stream_er.solvers.incumbent import Incumbent
from stream_er.solvers.interface import Labels
from stream_er.solvers.partition_kernels import Nodes, Weights, parts_of, weigh

_MOST_NEAR_COLUMNS = 50_000
_TRIES = 3


def generate_columns(best: Incumbent, config: SolverConfig, allowance: Allowance) -> None:
    allowance.spend(best.weights.size / 10)  # to rank the neighbourhoods
    if allowance.work:
        _Generation(best, config, allowance).run()


def _variants(weights: Weights, labels: Labels) -> list[Nodes]:
    """Each lone node, as a new mention is, with the part that draws it most. The strongest pull comes first."""
    variants = []
    for node in np.flatnonzero(np.bincount(labels)[labels] == 1):
        pull = np.bincount(labels, weights[node])
        if pull.max() > 0:
            members = labels == pull.argmax()
            members[node] = True
            variants.append((pull.max(), np.flatnonzero(members)))
    return [members for _, members in sorted(variants, key=lambda variant: -variant[0])]


class _Generation:
    def __init__(self, best: Incumbent, config: SolverConfig, allowance: Allowance) -> None:
        self._best = best
        self._allowance = allowance
        self._weights = forbid_hopeless(best.weights)
        self._pricing = Pricing(self._weights, best.tolerance, config.columns_per_round)
        self._master = Master(self._weights, config.inequalities, config.thresholds)
        self._known: set[bytes] = set()
        self._proof: Proof | None = None

    def run(self) -> None:
        best = self._best
        start = best.labels
        variants = _variants(self._weights, start)
        if variants:
            labels = start.copy()
            labels[variants[0]] = len(labels)
            best.offer(labels)
        first = self._price_incumbent()
        if best.proven:
            return
        self._add(parts_of(start) + variants + first)
        while self._allowance.work and not best.proven:
            relaxation = self._master.solve(self._allowance)
            if relaxation is None or not self._extend(relaxation):
                break
        if not best.proven and self._allowance.work:
            pack_master(self._master, best, self._allowance.share(0.1, 200_000))
        if not best.proven and self._proof:
            self._close_gap(self._proof)

    def _extend(self, relaxation: Relaxation) -> bool:
        """One round: rounds the LP's solution, then prices. Says whether it found a new column."""
        columns = self._master.columns
        used = [columns[place].members for place in np.flatnonzero(relaxation.shares > 1e-6)]
        chosen = [columns[place].members for place in np.flatnonzero(relaxation.shares > 0.5)]
        if self._best.offer(repair_overlaps(self._weights, chosen)):
            self._add(self._price_incumbent())
        if self._best.proven:
            return False
        for _ in range(_TRIES):
            if self._add(self._pricing.heuristic(relaxation.prices, used, self._allowance)):
                return True
        return self._add(self._price_exactly(relaxation.prices, self._allowance)) or len(columns) > len(
            relaxation.shares
        )

    def _price_incumbent(self) -> list[Nodes]:
        """Shares out the current entities' weight as prices. If no column is worth more, they are optimal.

        A node gets half its weight in its entity, and more where it lies inside conflicted cycles than at their ends.
        """
        labels = self._best.labels
        together = labels[:, None] == labels
        weights = np.maximum(self._best.weights, -self._best.positive)
        with self._allowance.share(0.1).steps() as steps_left:
            spare, gap = pack_cycles(weights, labels, steps_left)
        prices = np.maximum(np.where(together, weights, weights - spare).sum(axis=1) / 2, 0)
        found = self._price_exactly(prices, self._allowance.share(0.1, 20 * len(labels)))
        self._best.limit(weigh(weights, labels) + gap)  # stands in where the neighbourhoods are too large to price
        return found

    def _price_exactly(self, prices: Prices, allowance: Allowance) -> list[Nodes]:
        found, proof = self._pricing.exact(prices, allowance)
        if proof and (self._proof is None or proof.bound < self._proof.bound):
            self._proof = proof
            self._best.limit(proof.bound)
        return found

    def _close_gap(self, proof: Proof) -> None:
        """A partition weighs the sum of the prices less its parts' shortfalls, so a better one has no large one."""
        slack = proof.bound - self._best.objective - self._best.margin + 2 * self._best.tolerance
        most = min(_MOST_NEAR_COLUMNS, self._allowance.work // (2 * COLUMN_WORK))
        columns = self._pricing.near(proof, slack, most, self._allowance)
        if columns is not None:
            pack_all(columns, self._best, self._allowance)

    def _add(self, candidates: list[Nodes]) -> bool:
        count = len(self._master.columns)
        for members in candidates:
            if members.tobytes() not in self._known:
                self._known.add(members.tobytes())
                column = make_column(self._weights, members)
                if column.weight > 0:
                    self._master.columns.append(column)
        return len(self._master.columns) > count
