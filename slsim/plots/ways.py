"""What "up" and "down" mean in every picture: away from 0 V and towards it, whatever the sign of the bias."""

import numpy as np

from slsim.plots.view import Array

UP, DOWN = 1, -1
WORDS = {UP: "up", DOWN: "down"}


def ways_of(voltage: Array, direction: Array) -> Array:
    """Give UP or DOWN for each point of one sweep, from its stored direction; 0 for the padding in a scan."""
    travel = np.nansum(np.diff(voltage) * direction[1:]) or np.nansum(voltage)
    rising = np.nan_to_num(direction) * (-1 if travel < 0 else 1)
    starts_leg = np.diff(rising, prepend=0) != 0
    at_zero = np.where(starts_leg & (np.diff(voltage, prepend=voltage[:1]) == 0), UP, DOWN)
    return np.asarray(np.where(voltage == 0, at_zero * np.abs(rising), rising * np.sign(np.nan_to_num(voltage))))


def lines(values: Array, steps: Array) -> Array:
    """Return the values at both ends of the chosen steps, with NaN wherever the line must break."""
    touched = np.pad(steps, (0, 1)) | np.pad(steps, (1, 0))
    ends = np.flatnonzero(~np.pad(steps, (0, 1))[touched])
    return np.insert(values[touched], ends + 1, np.nan)
