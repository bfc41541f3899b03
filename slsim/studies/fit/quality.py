"""Measures of how well a curve fits, from its residuals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slsim.native.formula import Vector

LEAST_NOISE = 1e-5
"""The computed currents are not more accurate than this, so smaller residuals mean nothing."""

MEAN_SIZE = (2 / np.pi) ** 0.5
"""The mean size of normal noise, over its standard deviation."""

OUTLIER = 3.0
"""Residuals count quadratically up to OUTLIER times their scatter, and beyond that only by their logarithm."""

_CURVATURE = 0.776
"""The mean curvature of that loss under normal noise, over that of a plain square."""

FAR_OUT = 5.0
"""A point whose residual exceeds FAR_OUT times its curve's scatter is an outlier, as on the wrong side of a jump."""

WORST_MISFIT, LEAST_BAD_MISFIT, MISFIT_OVER_NOISE = 0.1, 0.005, 2.5
"""A fit is bad if its misfit exceeds the first, or exceeds both the second and the third times that of the noise."""

_PERFECT_MISFIT = 0.03
"""In noisier data a false minimum could pass for the true one."""

_SAMPLING = 2.0
"""The misfit of pure noise exceeds the noise's estimate by less than this over √points, in all but a few cases."""

_FEWEST_DIFFERENCES = 20

_FEWEST_POINTS = 10
"""The varied keys could follow the noise of a shorter curve, so it never counts as quieter than all curves together."""

Curves = NDArray[np.intp]
"""The curve to which each residual belongs, from 0."""


class Quality(NamedTuple):
    """`misfit` is the mean size of the residuals, and `noise` what the data's scatter alone would make it."""

    misfit: float
    noise: float
    outliers: int
    points: int
    curves: tuple["Quality", ...] = ()
    """The same for each curve, if there are several."""

    @property
    def is_bad(self) -> bool:
        """Each curve is judged by its own noise."""
        if self.curves:
            return any(each.is_bad for each in self.curves)
        return self.misfit > min(WORST_MISFIT, max(LEAST_BAD_MISFIT, MISFIT_OVER_NOISE * self.noise))

    @property
    def is_perfect(self) -> bool:
        """Whether nothing but noise is left, so that no other minimum can be much better."""
        allowed = min(_PERFECT_MISFIT, self.noise * (1 + _SAMPLING / self.points**0.5))
        return not (self.outliers or self.is_bad) and self.misfit < allowed


def quality(residuals: Vector, curves: Curves | None = None) -> Quality:
    """Take the noise from the differences between neighbouring residuals, in which a smooth deviation cancels."""
    if curves is not None:
        return joined([quality(own) for own in by_curve(residuals, curves)])
    kept = residuals[inliers(residuals)]
    noise = max(float(misfit(np.diff(kept))) / 2**0.5, LEAST_NOISE) if kept.size > 1 else LEAST_NOISE
    return Quality(float(misfit(residuals)), noise, residuals.size - kept.size, residuals.size)


def joined(curves: Sequence[Quality]) -> Quality:
    """Give the quality of several curves together. Its misfit and its noise are means over all points."""
    if len(curves) == 1:
        return curves[0]
    points = [each.points for each in curves]
    common = float(np.average([each.noise for each in curves], weights=points))
    curves = [each._replace(noise=max(each.noise, common)) if each.points < _FEWEST_POINTS else each for each in curves]
    mean_misfit, mean_noise = np.average([(each.misfit, each.noise) for each in curves], axis=0, weights=points)
    outliers = sum(each.outliers for each in curves)
    return Quality(float(mean_misfit), float(mean_noise), outliers, sum(points), tuple(curves))


def by_curve(values: Vector, curves: Curves) -> list[Vector]:
    return [values[curves == number] for number in range(curves.max() + 1)]


def noise_weights(residuals: Vector, curves: Curves) -> Vector:
    """Return the factor on each residual that gives all curves the same scatter. For a single curve it is 1."""
    common, parts = scatter(residuals), by_curve(residuals, curves)
    own = [scatter(part) if part.size >= _FEWEST_POINTS else max(scatter(part), common) for part in parts]
    return np.asarray(common / np.array(own)[curves])


def finest_noise(values: Vector) -> float:
    """Estimate the mean size of the noise on a sawtooth from its smooth stretches, which may be the lesser part.

    Third differences cancel a tooth's slope and curvature. Starting from their smallest quarter, all are taken in
    that lie within three standard deviations of those taken so far. Equal values in a row, as if clipped, do not count.
    """
    sizes = np.abs(np.diff(values, 3)) / 20**0.5
    sizes = np.sort(sizes[sizes > 0])
    if sizes.size < _FEWEST_DIFFERENCES:
        return np.inf
    deviations = np.sqrt(np.cumsum(sizes**2) / np.arange(1, sizes.size + 1))
    is_last = np.append(sizes[1:], np.inf) > 3 * deviations
    is_last[: sizes.size // 4] = False
    return max(MEAN_SIZE * float(deviations[is_last.argmax()]), LEAST_NOISE)


def misfit(residuals: Vector) -> Vector:
    """Return the mean size of the residuals. Squares would let a few misplaced jumps outweigh the whole curve."""
    return np.asarray(np.abs(residuals).mean(axis=-1))


def scatter(residuals: Vector) -> float:
    """Estimate the standard deviation of the residuals from their median size, which outliers do not affect."""
    return max(1.4826 * float(np.median(np.abs(residuals))), LEAST_NOISE)


def chi_squared(residuals: Vector, deviation: float) -> Vector:
    """Return χ² for noise of this standard deviation, with the loss by which least squares discounts outliers."""
    return np.asarray(OUTLIER**2 / _CURVATURE * np.log1p((residuals / (OUTLIER * deviation)) ** 2).sum(axis=-1))


def inliers(residuals: Vector) -> NDArray[np.bool_]:
    return np.abs(residuals) <= FAR_OUT * scatter(residuals)
