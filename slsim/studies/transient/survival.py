"""The statistics of switching times over seeds, where some runs have ended before they switched."""

from collections.abc import Callable
from typing import Any

import numpy as np

from slsim.native.formula import Vector


def over_seeds(read: Callable[[str], Vector]) -> dict[str, Any]:
    """Give the mean switching time with its error, and the counts. `read` gives a figure with the seeds last.

    The mean is the whole time watched over the number of runs that have switched. That is the plain mean if all have,
    and otherwise the likeliest mean of an exponential distribution. A run that has failed counts nowhere.
    """
    watched, has_switched = read("switching_watched"), np.isfinite(read("switching_time"))
    runs, switched, watched = np.isfinite(watched).sum(axis=-1), has_switched.sum(axis=-1), np.nan_to_num(watched)
    if not runs.any():
        return {}
    events = np.where(switched, switched, np.nan)
    mean = watched.sum(axis=-1) / events
    variance = (
        ((watched - mean[..., None] * has_switched) ** 2).sum(axis=-1) * runs / np.where(runs > 1, runs - 1, np.nan)
    )
    found = {"switching_time_mean": mean, "switching_time_mean_error": np.sqrt(variance) / events}
    return found | {"switched_runs": switched, "unswitched_runs": runs - switched}


def survival_curve(times: Vector, watched: Vector) -> tuple[Vector, Vector]:
    """Give the times from 0 on, and the share of the runs that have not switched by then (Kaplan and Meier)."""
    order = np.argsort(watched)[: np.isfinite(watched).sum()]
    shares = np.cumprod(1 - np.isfinite(times[order]) / np.arange(order.size, 0, -1))
    return np.append(0.0, watched[order]), np.append(1.0, shares)
