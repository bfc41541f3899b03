"""How well the data fix each value."""

from typing import NamedTuple

import numpy as np

from slsim.native.formula import Vector
from slsim.studies.fit.problem import Trials
from slsim.studies.fit.quality import LEAST_NOISE, chi_squared, inliers, scatter
from slsim.studies.fit.search import continuous, jacobian

DEGENERATE = 1e-3
"""A combination of keys with less than DEGENERATE times the strongest one's effect is lost in the slopes' error."""

RIVAL = 9.0
"""A trial whose χ² is less than this above the best one's is within three standard deviations of it."""


class Uncertainty(NamedTuple):
    """`errors` are standard deviations of the positions. One of 1 spans the bounds, and none is larger."""

    errors: Vector
    correlations: Vector


def uncertainty(trials: Trials, searched: Trials, best: Vector) -> Uncertainty:
    """Propagate the residuals through the local slopes, and widen the errors to cover rivals in `searched`."""
    trials, searched = trials.weighted(best), searched.weighted(best)
    free, (residuals,) = continuous(trials), trials([best])
    covariance, inflation = np.zeros((best.size, best.size)), _inflation(residuals[inliers(residuals)])
    if free.size:
        covariance[np.ix_(free, free)] = _covariance(jacobian(trials, best), residuals, inflation)
    errors = np.sqrt(np.diag(covariance))
    correlations = covariance / np.outer(*[np.where(errors > 0, errors, 1.0)] * 2)
    np.fill_diagonal(correlations, 1.0)
    return Uncertainty(np.minimum(np.maximum(errors, _reach(searched, best, inflation)), 1.0), correlations.clip(-1, 1))


def _covariance(slopes: Vector, residuals: Vector, inflation: float) -> Vector:
    """Return the sandwich estimate HC3 (MacKinnon and White, 1985), which lets each point have its own noise."""
    kept = inliers(residuals)
    sizes = np.maximum(np.linalg.norm(slopes[kept], axis=0), LEAST_NOISE**2)
    left, strengths, right = np.linalg.svd(slopes[kept] / sizes, full_matrices=False)
    leverages = (left[:, strengths > DEGENERATE] ** 2).sum(axis=1)
    # A point that alone fixes a value has no residual, so it is given the common scatter in proportion.
    variances = residuals[kept] ** 2 / np.maximum(1 - leverages, 0.1) + leverages * scatter(residuals) ** 2
    influence = right.T / np.where(strengths > DEGENERATE, strengths, np.inf) @ left.T / sizes[:, None]
    lost = np.where(np.abs(right) > 30 * DEGENERATE, right, 0.0)[strengths <= DEGENERATE] / sizes
    lost /= np.abs(np.where(lost, lost, np.inf)).min(axis=1, keepdims=True)  # so that each of its keys spans its bounds
    covariance = inflation * influence * np.maximum(variances, LEAST_NOISE**2) @ influence.T
    # The bounds count as a weak prior, or a key that they hold tightly would spoil the errors of the others.
    return np.asarray(np.linalg.solve(np.eye(len(sizes)) + covariance, covariance) + lost.T @ lost)


def _inflation(residuals: Vector) -> float:
    """Return how many points count as one independent point, (1 + ρ)/(1 − ρ), if neighbours are correlated by ρ."""
    rho = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals + residuals.size * LEAST_NOISE**2))
    return min((1 + rho) / (1 - rho), residuals.size) if rho > 2 / np.sqrt(residuals.size) else 1.0


def _reach(trials: Trials, best: Vector, inflation: float) -> Vector:
    """Return the least errors that agree with the other trials: one at a distance d implies at least d/√Δχ².

    Slopes know nothing of other minima, of curved valleys or of whole numbers.
    """
    parameters = trials.problem.parameters
    for index, parameter in enumerate(parameters):
        if parameter.is_whole:
            step = np.eye(best.size)[index] / (parameter.high - parameter.low)
            trials(np.clip([best - step, best + step], 0, 1))
    positions = [best, *map(np.array, trials.seen)]
    losses = chi_squared(trials(positions), scatter(trials([best])[0]))
    excess = (losses - losses[0]) / inflation
    rounded = np.array([[p.position(p.value(x)) for p, x in zip(parameters, each, strict=True)] for each in positions])
    distances = np.abs(rounded - rounded[0]) / np.sqrt(np.maximum(excess, 1.0))[:, None]
    return np.asarray(distances[excess < RIVAL].max(axis=0))
