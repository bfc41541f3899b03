"""The spectrum of a transient: the lines of an oscillation, or the spectral density of noise."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from slsim.plots.view import View
from slsim.studies.reported import FREQUENCY, POWER_SPECTRUM
from slsim.studies.transient import reported

DENSITIES = {each.name: each.axis for each in reported.DENSITIES}
_DECADES = 8


def spectra_of(views: Sequence[View]) -> list[str]:
    """Name the kinds of spectrum that these runs have. Their units differ, so each needs a panel of its own."""
    return [name for name in ("power_spectrum", *DENSITIES) if any(name in view for view in views)]


def draw_spectrum(axes: Axes, view: View, name: str, colour: ColorType) -> None:
    if name in DENSITIES:
        _draw_density(axes, view, name, colour)
    else:
        _draw_power(axes, view, colour)


def label_density(axes: Axes, name: str) -> None:
    axes.set(xlabel=FREQUENCY.axis, ylabel=f"spectral density\n{DENSITIES[name]}", xscale="log", yscale="log")


def _draw_density(axes: Axes, view: View, name: str, colour: ColorType) -> None:
    """Draw a spectral density, with a band of one standard error on either side."""
    frequency, density, error = view["spectrum_frequency"], view[name], view[f"{name}_error"]
    if not (shown := density > 0).any():
        axes.set(xlabel=FREQUENCY.axis, ylabel=DENSITIES[name])
        return
    frequency, density = frequency[shown], density[shown]
    factor = 1 + error[shown] / density  # an error as large as the value would reach zero, off a log scale
    axes.fill_between(frequency, density / factor, density * factor, color=colour, alpha=0.25, linewidth=0)
    axes.plot(frequency, density, color=colour, linewidth=0.9)
    label_density(axes, name)


def _draw_power(axes: Axes, view: View, colour: ColorType) -> None:
    """Draw the power spectrum: as vertical lines for a periodic current, which has only harmonics."""
    frequency, power = view["spectrum_frequency"], view["power_spectrum"]
    floor = power.max() * 10.0**-_DECADES
    seen = np.flatnonzero(power > floor)
    axes.set(xlabel=FREQUENCY.axis, ylabel=POWER_SPECTRUM.axis)
    if not seen.size:
        return
    frequency, power = frequency[: seen[-1] + 1], np.maximum(power[: seen[-1] + 1], floor)
    if view.summary.get("period_ns"):
        axes.vlines(frequency, floor, power, color=colour, linewidth=0.9)
    else:
        axes.plot(frequency, power, color=colour, linewidth=0.9)
    axes.set_yscale("log")
    axes.set_xmargin(0.03)
