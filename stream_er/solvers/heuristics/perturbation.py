"""Iterated local search: shake the parts around a random node, refine them, and keep what is no worse."""

import numpy as np

from stream_er.solvers.allowance import Allowance
from stream_er.solvers.heuristics.local_search import refine
from stream_er.solvers.incumbent import Incumbent
from stream_er.solvers.interface import Labels
from stream_er.solvers.partition_kernels import Nodes, Weights, restrict, weigh

_REGION = 80
_ROUND_WORK = 80


def _region(weights: Weights, labels: Labels, random: np.random.Generator) -> Nodes:
    """Whole parts, those most attracted to a random one first, in a random order that breaks ties afresh."""
    if len(labels) <= _REGION:
        return random.permutation(len(labels))
    centre = labels == labels[random.integers(len(labels))]
    attraction = np.bincount(labels, np.maximum(weights[centre], 0).sum(axis=0) + centre * 1e300)
    nearest = np.argsort(-attraction * random.random(len(attraction)), kind="stable")
    count = max(2, int(np.searchsorted(np.bincount(labels)[nearest].cumsum(), _REGION)))
    return random.permutation(np.flatnonzero(np.isin(labels, nearest[:count])))


def _shake(labels: Labels, random: np.random.Generator) -> Labels:
    """Sends a random share of the nodes to the parts of others, or off alone."""
    n = len(labels)
    moved = random.random(n) < random.uniform(0.05, 0.6)
    return np.where(moved, labels[random.integers(n, size=n)] if random.random() < 0.5 else n + np.arange(n), labels)


def perturb(best: Incumbent, allowance: Allowance, patience: int) -> None:
    """Goes on until `patience` rounds in a row have gained nothing."""
    random = np.random.default_rng(0)
    labels = best.labels.copy()
    idle = 0
    while idle < patience and allowance.work and not best.proven:
        nodes = _region(best.weights, labels, random)
        weights = restrict(best.weights, nodes)
        with allowance.steps() as steps_left:
            found = refine(weights, _shake(labels[nodes], random), best.positive, steps_left)
        allowance.spend(_ROUND_WORK)
        gain = weigh(weights, found) - weigh(weights, labels[nodes])
        if gain >= 0:
            labels[nodes] = found + len(labels)
            labels = np.unique(labels, return_inverse=True)[1]
        idle = 0 if gain > 0 and best.offer(labels) else idle + 1
