"""Spectra: the lines of an oscillation, the spectral density of noise, and a sweep's lines against its voltage."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from slsim.plots.curves import DrawnLeg
from slsim.plots.style import colour_bar, coloured, note, result_keys
from slsim.plots.view import Array, View, cell_edges
from slsim.readable import amount
from slsim.studies.iv_sweep.ways import WORDS
from slsim.studies.reported import FREQUENCY, POWER_SPECTRUM
from slsim.studies.transient import reported

DENSITIES = {each.name: each for each in reported.DENSITIES}
_DECADES = 6
_COLUMNS, _ROWS, _HARMONICS = 400, 90, 4.5
_FOR_YLIM = 12
"""A map goes on to _FOR_YLIM × the frequency that it shows at first."""


def spectra_of(views: Sequence[View]) -> list[str]:
    """Name the kinds of spectrum that these runs have. Their units differ, so each needs a panel of its own."""
    return [name for name in ("power_spectrum", *DENSITIES) if any(name in view for view in views)]


def draw_spectra(axes: Axes, views: Sequence[View], name: str) -> list[Artist]:
    for view, colour in coloured(views):
        if name in view:
            (_draw_density if name in DENSITIES else _draw_power)(axes, view, name, colour)
    # The harmonics of a periodic current are exact lines. Any other line is at least one band wide.
    banded = [view for view in views if name in view and not view.summary.get("period_ns")]
    state_resolution(axes, [(view["spectrum_frequency"], view[name]) for view in banded])
    return result_keys(views)


def state_resolution(axes: Axes, spectra: Sequence[tuple[Array, Array]]) -> None:
    """Note the width of the band in which each spectrum peaks, so that nobody takes it for the width of a line."""
    widths = [np.gradient(frequency)[values.argmax()] for frequency, values in spectra if frequency.size > 1]
    if words := dict.fromkeys(amount(float(f"{width:.2g}"), "MHz") for width in widths):
        note(axes, f"resolution at the peak: {', '.join(words)}")


def label_density(axes: Axes, view: View, name: str) -> None:
    axes.set(
        xlabel=FREQUENCY.axis, ylabel=f"spectral density\n{view.axis(DENSITIES[name])}", xscale="log", yscale="log"
    )


def draw_spectrum_map(axes: Axes, leg: DrawnLeg) -> None:
    """Draw one way of a sweep as a spectrum analyser does: the power in even bands, against the voltage."""
    view, (points, rows) = leg.view, leg.oscillations(_COLUMNS)
    frequency, power = (view.read(name, rows) for name in ("spectrum_frequency", "power_spectrum"))
    strongest = np.take_along_axis(frequency, np.nan_to_num(power).argmax(axis=1)[:, None], axis=1)
    top = max(_HARMONICS * np.median(strongest), 1.1 * strongest.max())
    bands = np.linspace(0, _FOR_YLIM * top, _FOR_YLIM * _ROWS + 1)
    moving = np.isin(view["point"], view["oscillation_point"])
    shown = np.union1d(points, np.flatnonzero(leg.points & ~moving & np.isfinite(view.voltage)))
    voltages, firsts = np.unique(view.voltage[shown], return_index=True)
    image = np.zeros((bands.size - 1, shown.size))
    for place, own_frequency, own_power in zip(np.searchsorted(shown, points), frequency, power, strict=True):
        image[:, place] = np.histogram(own_frequency, bands, weights=own_power)[0]
    decibels = 10 * np.log10(np.maximum(image[:, firsts] / (image.max() or 1), 10.0**-_DECADES))
    mesh = axes.pcolormesh(cell_edges(voltages), bands, decibels, cmap="Greys", vmin=-10 * _DECADES, vmax=0)
    mesh.set_rasterized(True)
    colour_bar(axes, mesh, f"way {WORDS[leg.way]}: power over\nthe strongest (dB)")
    axes.set(xlabel=view.voltage_axis, ylabel=FREQUENCY.axis, ylim=(0, top))


def _draw_density(axes: Axes, view: View, name: str, colour: ColorType) -> None:
    """Draw a spectral density, with a band of one standard error on either side."""
    frequency, density, error = view["spectrum_frequency"], view[name], view[f"{name}_error"]
    if not (shown := density > 0).any():
        axes.set(xlabel=FREQUENCY.axis, ylabel=view.axis(DENSITIES[name]))
        return
    frequency, density = frequency[shown], density[shown]
    factor = 1 + error[shown] / density  # an error as large as the value would reach zero, off a log scale
    axes.fill_between(frequency, density / factor, density * factor, color=colour, alpha=0.25, linewidth=0)
    axes.plot(frequency, density, color=colour, linewidth=0.9)
    label_density(axes, view, name)


def _draw_power(axes: Axes, view: View, name: str, colour: ColorType) -> None:
    """Draw the power spectrum: as vertical lines for a periodic current, which has only harmonics."""
    frequency, power = view["spectrum_frequency"], view[name]
    floor = power.max() * 10.0**-_DECADES
    seen = np.flatnonzero(power > floor)
    axes.set(xlabel=FREQUENCY.axis, ylabel=view.axis(POWER_SPECTRUM))
    if not seen.size:
        return
    frequency, power = frequency[: seen[-1] + 1], np.maximum(power[: seen[-1] + 1], floor)
    if view.summary.get("period_ns"):
        axes.vlines(frequency, floor, power, color=colour, linewidth=0.9)
    else:
        axes.plot(frequency, power, color=colour, linewidth=0.9)
    axes.set_yscale("log")
    axes.update_datalim([(0, floor)])
    if axes.get_xscale() == "linear":
        axes.locator_params(axis="x", nbins=4)
