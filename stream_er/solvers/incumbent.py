"""The best partition and the best bound found so far for one problem."""

from stream_er.solvers.interface import Labels, Solution
from stream_er.solvers.partition_kernels import TOLERANCE, Weights, connect, least_gain, positive_sum, weigh


class Incumbent:
    """Only ever improves, and keeps its partition on a tie. `labels` must join no forbidden pair."""

    def __init__(self, weights: Weights, labels: Labels) -> None:
        self.weights = weights
        self.labels: Labels = connect(weights, labels)
        self.objective: float = weigh(weights, self.labels)
        self.positive: float = positive_sum(weights)
        self.bound = self.positive
        self.tolerance = self.positive * TOLERANCE
        self.margin: float = least_gain(weights, self.tolerance)

    @property
    def proven(self) -> bool:
        return self.bound <= self.objective + self.margin

    def offer(self, labels: Labels) -> bool:
        """Takes the partition if it is better."""
        labels = connect(self.weights, labels)
        objective = weigh(self.weights, labels)
        if objective <= self.objective + self.tolerance:
            return False
        self.labels, self.objective = labels, objective
        return True

    def limit(self, bound: float) -> None:
        """Takes note that no partition of the problem as posed weighs more."""
        self.bound = min(self.bound, bound)

    def solution(self, method: str) -> Solution:
        return Solution(self.labels, self.objective, self.objective if self.proven else self.bound, self.proven, method)
