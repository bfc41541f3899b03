"""The figures of a run's summary that are drawn against the axes of a scan."""

from collections.abc import Sequence

import numpy as np

from slsim.plots.scans.slices import Slice
from slsim.plots.view import Array
from slsim.studies import report_of

_GIVES_WAY = {
    "frequency": ("winding_number", "front_velocity"),
    "final_device_voltage": ("current_mean", "front_velocity", "voltage_mean"),
    "current_variance": ("fano_factor",),
}
"""A quantity is left out if one of these is drawn, which says the same or more."""


def quantities(parts: Sequence[Slice]) -> dict[str, str]:
    """Return the names and labels of the quantities that have a value in any of these slices."""
    figures = sorted(report_of(parts[0].view.result.scan_command).figures, key=lambda each: each.panel)
    labels = {each.name: parts[0].view.axis(each) for each in figures if each.label}
    found = [name for name in labels if any(np.isfinite(values(part, name)).any() for part in parts)]
    return {name: labels[name] for name in found if not set(_GIVES_WAY.get(name, ())) & set(found)}


def values(part: Slice, name: str) -> Array:
    """Read a quantity. It is NaN where it says nothing: a frequency at rest, the drive, or a count of none."""
    numbers, fixed_current = part.read(name), part.view.fixed_current
    says_something: dict[str, Array | bool] = {
        "frequency": numbers > 0,
        "current_mean": not fixed_current,
        "front_velocity": fixed_current,
    }
    if part.view.result.scan_command == "iv-sweep":
        says_something[name] = bool((numbers > 0).any())
    return np.where(says_something.get(name, True), numbers, np.nan)
