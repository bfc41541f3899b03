"""The winding number: how many cycles of its own a device makes in one cycle of the sine.

The device's own frequency is that of the strongest line in the spectrum of the profile's shape, apart from the sine's
harmonics. Where there is no strong line of that kind, the device keeps in step with the sine, and its cycles are
counted as the fronts that pass a well: downstream less upstream, so that swaying adds nothing.
"""

import math

import numpy as np

from slsim.native.formula import Vector
from slsim.studies.motion.oscillation import Oscillation

STRONG, VISIBLE = 0.1, 1e-7
"""A line's strength is its power over that of the strongest line. A line is strong from the strength STRONG on, and is
rounding or leakage below the strength VISIBLE."""

SAME_FRONT = 1.5
"""Fronts within SAME_FRONT wells of a place, in two samples in a row, are one front."""

COUNTED_AT = (0.2, 0.35, 0.5, 0.65, 0.8)
"""The places at which fronts are counted, as shares of the stretch over which the fronts move."""


def winding_number(oscillation: Oscillation, angular_frequency: float) -> float:
    """Give the winding number under a sine. It is 0 for a device that only follows the sine."""
    own, cycles = own_cycles(oscillation, angular_frequency), _sine_cycles(oscillation, angular_frequency)
    return round(own) / round(cycles) if oscillation.has_period else own / cycles


def own_cycles(oscillation: Oscillation, angular_frequency: float) -> float:
    """Count the device's own cycles in the time observed."""
    cycles, strength = _strongest_own_line(oscillation, _sine_cycles(oscillation, angular_frequency))
    if strength >= STRONG:
        return cycles
    passages = max(_passages(oscillation, positions) for positions in oscillation.observation.fronts.values())
    if passages > 0.5:
        return passages
    return cycles if strength > VISIBLE else 0.0


def _sine_cycles(oscillation: Oscillation, angular_frequency: float) -> float:
    return oscillation.observation.duration * angular_frequency / math.tau


def _passages(oscillation: Oscillation, positions: Vector) -> float:
    """Count the fronts of one sign that pass in the time observed, at the well where most do."""
    seen = positions[np.isfinite(positions)]
    if not seen.size:
        return 0.0
    positions = np.nan_to_num(
        np.vstack([positions, positions[:1]]) if oscillation.has_period else positions, nan=-np.inf
    )
    weights, counts = oscillation.weights(len(positions) - 1), []
    for well in seen.min() + np.ptp(seen) * np.array(COUNTED_AT):
        offsets = positions - well
        nearest = np.take_along_axis(offsets, np.abs(offsets).argmin(axis=1)[:, None], axis=1)[:, 0]
        is_close = np.abs(nearest) < SAME_FRONT
        crossings = np.diff((nearest > 0).astype(int)) * (is_close[1:] & is_close[:-1])
        counts.append(abs(float((crossings * weights).sum())) * weights.size)
    return max(counts)


def _strongest_own_line(oscillation: Oscillation, cycles: float) -> tuple[float, float]:
    """Give its number of cycles in the time observed, and its power against that of the strongest line of all."""
    power = oscillation.shape_spectrum()
    lines = np.arange(power.size)
    width = 0.5 if oscillation.has_period else 2.5  # of a line; fading weights widen it
    own = np.where(np.abs(lines - cycles * np.round(lines / cycles)) > width, power, 0.0)
    near = np.abs(lines - own.argmax()) < width
    return (float(np.average(lines[near], weights=own[near])), own.max() / power.max()) if own.any() else (0.0, 0.0)
