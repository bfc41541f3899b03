"""The statistics of switching times over seeds, where some runs have ended before they switched."""

from collections.abc import Callable
from typing import Any

import numpy as np

from slsim.native.formula import Vector

_MANY_LEFT = (
    "Many runs have not switched, so the mean switching time assumes that they go on switching at a constant rate. Its "
    "error does not cover that. Raise transient.duration_ns."
)


def over_seeds(read: Callable[[str], Vector]) -> dict[str, Any]:
    """Give the mean switching time with its error, and the counts. `read` gives a figure with the seeds last.

    If all runs have switched, that is the plain mean. Otherwise it is the likeliest mean of a fixed delay and an
    exponential wait: the shortest time, plus all the time watched after it over the number of runs that have switched.
    A run that has failed counts nowhere.
    """
    watched, times = read("switching_watched"), read("switching_time")
    runs, switched = np.isfinite(watched).sum(axis=-1), np.isfinite(times).sum(axis=-1)
    if not runs.any():
        return {}
    delay, events = np.fmin.reduce(times, axis=-1), np.where(switched, switched, np.nan)
    waits = np.nan_to_num(watched - delay[..., None])
    wait = waits.sum(axis=-1) / events
    squares = ((waits - wait[..., None] * np.isfinite(times)) ** 2).sum(axis=-1)
    error = np.sqrt(squares * runs / np.where(runs > 1, runs - 1, np.nan)) / events
    found = {"switching_time_mean": delay + wait, "switching_time_mean_error": error}
    found |= {"switched_runs": switched, "unswitched_runs": runs - switched}
    # Each run that is left adds one `wait` to the sum, on the strength of the assumed law alone.
    is_guess = (runs - switched) / runs.clip(1) * wait > error
    return found | {"warnings": [_MANY_LEFT] if is_guess.any() else []}


def survival_curve(times: Vector, watched: Vector) -> tuple[Vector, Vector]:
    """Give the times from 0 on, and the share of the runs that have not switched by then (Kaplan and Meier)."""
    order = np.argsort(watched)[: np.isfinite(watched).sum()]
    shares = np.cumprod(1 - np.isfinite(times[order]) / np.arange(order.size, 0, -1))
    return np.append(0.0, watched[order]), np.append(1.0, shares)
