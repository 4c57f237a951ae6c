"""Logistic regression that is drawn towards given coefficients rather than towards zero, by Newton's method."""

import numpy as np

from stream_er.matching.rows import Array

_STEPS = 25
_CONVERGED = 0.01


def fit_logistic(features: Array, same: Array, counts: Array, prior: Array, stiffness: Array) -> Array:
    """Minimises the log loss, with each pair taken `counts` times, plus stiffness / 2 * (coefficients - prior) ** 2."""
    signs = np.where(same, 1.0, -1.0)

    def margins_and_loss(coefficients: Array) -> tuple[Array, float]:
        margins = signs * (features @ coefficients.astype(np.float32))
        return margins, float(counts @ np.logaddexp(0, -margins) + stiffness @ (coefficients - prior) ** 2 / 2)

    coefficients = prior.copy()
    margins, loss = margins_and_loss(coefficients)
    for _ in range(_STEPS):
        wrong = np.exp(-np.logaddexp(0, margins))
        gradient = stiffness * (coefficients - prior) - (counts * signs * wrong).astype(np.float32) @ features
        curvature = counts * wrong * (1 - wrong)
        unsure = curvature > 1e-4
        scaled = features[unsure] * np.sqrt(curvature[unsure])[:, None]
        step = np.linalg.solve(scaled.T @ scaled + np.diag(stiffness), gradient)
        while (tried := margins_and_loss(coefficients - step))[1] > loss and np.abs(step).max() > _CONVERGED:
            step /= 2
        coefficients, (margins, loss) = coefficients - step, tried
        if np.abs(step).max() <= _CONVERGED:
            break
    return coefficients
