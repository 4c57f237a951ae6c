"""Bayesian logistic regression, in Laplace's approximation, for labels of which a few are wrong.

The coefficients are normal around zero. Their scale is learnt too, so labels that bear the model out leave it alone,
and labels that keep contradicting it can move it far.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_expit, softmax

from stream_er.matching.comparing.profile_rows import Array

_SCALES = np.array([0.5, 1.0, 2.0, 4.0])
_WRONG = 0.05
"""The share of labels that is taken to be wrong."""


class Examples(NamedTuple):
    features: Array
    offsets: Array
    """The log-odds with all coefficients at zero."""
    signs: Array
    """1 for a match, and -1 for none."""
    counts: Array


class Posterior(NamedTuple):
    """Its covariance is `scale² (I − explained' explained)`."""

    mean: Array
    scale: float
    explained: Array

    def covariance(self, one: Array, other: Array) -> Array:
        """Between the log-odds of two lists of features."""
        return np.asarray(self.scale**2 * (one @ other.T - (one @ self.explained.T) @ (other @ self.explained.T).T))

    def variance(self, features: Array) -> Array:
        return np.asarray(
            self.scale**2 * ((features**2).sum(axis=1) - ((features @ self.explained.T) ** 2).sum(axis=1))
        )


def fit_posterior(examples: Examples) -> Posterior:
    count, width = examples.features.shape
    if not count:
        return Posterior(np.zeros(width), 1.0, np.zeros((0, width)))
    # A few examples span a few directions, and say nothing of the others.
    span = np.linalg.qr(examples.features.T)[0].T if count < width else np.eye(width)
    examples = examples._replace(features=examples.features @ span.T)
    modes, curvatures, evidence = zip(*(_at_scale(examples, scale) for scale in _SCALES), strict=True)
    shares = softmax(np.array(evidence) - np.log(_SCALES) ** 2 / 2)
    scale = float(np.sqrt(shares @ _SCALES**2))
    gains, directions = np.linalg.eigh(scale**2 * np.tensordot(shares, curvatures, 1))
    gains = np.maximum(gains, 0)
    return Posterior(shares @ modes @ span, scale, (directions * np.sqrt(gains / (1 + gains))).T @ span)


def _at_scale(examples: Examples, scale: float) -> tuple[Array, Array, float]:
    """The mode, the curvature of the likelihood there, and the log of the evidence for this scale."""
    features, offsets, signs, counts = examples

    def likelihood(moves: Array, wrong: float) -> tuple[Array, Array, Array]:
        """Of each label: its log, how far it is believed, and how likely the model finds it."""
        margins = signs * (offsets + scale * (features @ moves))
        right = np.log1p(-2 * wrong) + log_expit(margins)
        either = np.logaddexp(right, np.log(wrong)) if wrong else right
        return either, np.exp(right - either), expit(margins)

    def loss(moves: Array, wrong: float) -> tuple[float, Array]:
        logs, believed, likely = likelihood(moves, wrong)
        return moves @ moves / 2 - counts @ logs, moves - scale * (counts * signs * believed * (1 - likely)) @ features

    def descend(start: Array, wrong: float) -> tuple[float, Array]:
        found = minimize(loss, start, (wrong,), "L-BFGS-B", jac=True, options={"maxiter": 100, "ftol": 1e-6})
        return found.fun, found.x

    # From zero, labels that the model is far from all look like mistakes. So they are also taken at their word first.
    zero = np.zeros(features.shape[1])
    least, mode = min(descend(zero, _WRONG), descend(descend(zero, 0.0)[1], _WRONG), key=lambda found: found[0])
    _, believed, likely = likelihood(mode, _WRONG)
    curvature = (features.T * (counts * believed * likely * (1 - likely))) @ features
    return scale * mode, curvature, -least - np.linalg.slogdet(np.eye(len(mode)) + scale**2 * curvature)[1] / 2
