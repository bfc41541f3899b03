"""Bracketed root finding for whole arrays. Importing SciPy's would double the time of a short run."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from slsim.native.formula import Vector


def find_roots(function: Callable[[Vector], Vector], low: ArrayLike, high: ArrayLike, tolerance: float) -> Vector:
    """Roots of an elementwise function that changes sign between `low` and `high`, to an absolute tolerance.

    This is Chandrupatla's method: inverse quadratic interpolation where it is safe, and bisection elsewhere. It raises
    ValueError if a bracket is not finite or holds no change of sign, or if the function is NaN in it.
    """
    newest, opposite = (np.array(end, dtype=float, ndmin=1) for end in np.broadcast_arrays(low, high))
    f_newest, f_opposite = function(newest), function(opposite)
    if not (np.isfinite(opposite - newest) & (np.sign(f_newest) * np.sign(f_opposite) <= 0)).all():
        raise ValueError("The function does not change its sign within the bracket.")
    share = np.full_like(newest, 0.5)
    while True:
        width = np.abs(opposite - newest)
        resolution = tolerance + 4 * np.spacing(np.abs(newest))
        active = (width > resolution) & (f_newest != 0) & (f_opposite != 0)
        if not active.any():
            return np.where(np.abs(f_newest) <= np.abs(f_opposite), newest, opposite)
        margin = 0.5 * resolution / np.maximum(width, resolution)
        trial = newest + np.where(active, np.clip(share, margin, 1 - margin), 0) * (opposite - newest)
        f_trial = function(trial)
        if np.isnan(f_trial).any():
            raise ValueError("The function is not defined throughout the bracket.")
        same_side = ~active | (np.sign(f_trial) == np.sign(f_newest))
        dropped, f_dropped = np.where(same_side, (newest, f_newest), (opposite, f_opposite))
        opposite, f_opposite = np.where(same_side, (opposite, f_opposite), (newest, f_newest))
        newest, f_newest = trial, f_trial
        with np.errstate(all="ignore"):
            position = (newest - opposite) / (dropped - opposite)
            height = (f_newest - f_opposite) / (f_dropped - f_opposite)
            near = f_newest / (f_opposite - f_newest) * f_dropped / (f_opposite - f_dropped)
            far = f_newest / (f_dropped - f_newest) * f_opposite / (f_dropped - f_opposite)
            safe = (height**2 < position) & ((1 - height) ** 2 < 1 - position)
            share = np.where(safe, near + far * (dropped - newest) / (opposite - newest), 0.5)
