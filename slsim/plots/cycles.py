"""How long the cycles of a transient are, and whether its samples and a panel can show them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slsim.plots.view import View
from slsim.results.result import FEWEST_SAMPLES_PER_PERIOD

MOST_CYCLES = 80
"""More cycles than this across a page merge into a band, and beat with the pixels into a false slow pattern."""

_CYCLES_IN_DETAIL = 8
_SURVEYED_SAMPLES = 10_000


def cycle_ns(view: View) -> float:
    """Give the length of one cycle of the motion. It is infinite if there is none."""
    summary, sine = view.summary, sine_period_ns(view)
    if (summary.get("winding_number") or 0) > 1:
        return float(sine / summary["winding_number"])
    if summary.get("period_ns"):
        return float(summary["period_ns"] / (summary.get("period_multiplicity") or 1))
    if summary.get("spike_interval_mean_ns"):
        return float(summary["spike_interval_mean_ns"])
    if "power_spectrum" in view and (power := view["power_spectrum"]).size:
        return 1e3 / float(view["spectrum_frequency"][power.argmax()])
    if summary.get("state") == "stationary" or summary.get("spike_count") == 0:
        return sine
    return min(sine, _cycle_in_samples(view))


def sine_period_ns(view: View) -> float:
    table = view.result.config.transient
    return 1e3 / table.ac_frequency_MHz if table and table.ac_amplitude_V and table.ac_frequency_MHz else math.inf


def _cycle_in_samples(view: View) -> float:
    """Time the swings of the field in the last samples of a run whose summary names no cycle, such as a stopped one."""
    count = view.shape("time")[0]
    late = slice(max(count // 2, count - _SURVEYED_SAMPLES), count)
    time, field = view.read("time", late), view.read("field", late, view.shape("field")[1] // 2)
    if time.size < 2:
        return math.inf
    # Passing from well below the mean to well above it is a cycle, and a wiggle of noise around the mean is none.
    is_clear = np.abs(field - field.mean()) > field.std() / 2
    rises = time[is_clear][1:][np.diff(np.sign(field - field.mean())[is_clear]) > 0]
    return float(np.diff(rises).mean()) if rises.size > 1 else math.inf


def shown_times(view: View) -> tuple[float, float]:
    """Give the times of the first and the last sample that a panel shows."""
    shown = view.samples()
    return (float(view.read("time", shown[0])), float(view.read("time", shown[-1]))) if shown else (0.0, 0.0)


def cycles_shown(view: View, cycle: float) -> float:
    first, last = shown_times(view)
    return (last - first) / cycle


def is_undersampled(view: View) -> bool:
    """Tell whether the samples are so sparse that they trace a slower oscillation than the real one, or none."""
    return view.shape("time")[0] > 1 and cycle_ns(view) < FEWEST_SAMPLES_PER_PERIOD * float(view.read("time", 1))


def last_cycles(views: Sequence[View]) -> list[View]:
    """Narrow the views to the last cycles of the fastest one, if the samples of any show cycles."""
    moving = [view for view in views if cycles_shown(view, cycle_ns(view)) > 1 and not is_undersampled(view)]
    if not moving:
        return []
    fastest = max(moving, key=lambda view: cycles_shown(view, cycle_ns(view)))
    first, last = shown_times(fastest)
    return [replace(view, xlim=(max(first, last - _CYCLES_IN_DETAIL * cycle_ns(fastest)), last)) for view in views]
