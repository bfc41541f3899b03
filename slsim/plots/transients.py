"""The current in time, over a map of the field in space and time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType

from slsim.plots.bands import draw_bands, has_bands
from slsim.plots.style import (
    CURRENT,
    FIELD,
    FREQUENCY,
    VOLTAGE,
    colours,
    key,
    legend,
    new_figure,
    plain,
    say,
    title,
)
from slsim.plots.view import View
from slsim.studies.result import FEWEST_SAMPLES_PER_PERIOD

MOST_MAPS = 4
_MANY_SAMPLES_PER_PIXEL = 10
_MOST_MARKERS = 60
_SPECTRUM_DECADES = 8
_HEIGHTS_IN = {"voltage": 1.1, "current": 2.0, "map": 1.9, "spectrum": 1.7, "bands": 2.6}


def transient_figure(views: Sequence[View]) -> Figure:
    several = len(views) > 1
    filled = [view for view in views if view.shape("time")[0]]
    mapped = filled[:MOST_MAPS]
    banded = [view for view in mapped if has_bands(view)]
    voltages = [view.trace("voltage", "time") for view in views]
    driven = any(voltage.size and np.ptp(voltage) > 0 for _, voltage in voltages)
    spectra = any("power_spectrum" in view for view in views)
    timed = ["voltage"] * driven + ["current"] + ["map"] * len(mapped)
    kinds = timed + ["spectrum"] * spectra + ["bands"] * len(banded)

    heights = [_HEIGHTS_IN[kind] for kind in kinds]
    figure = new_figure(sum(heights) + 0.4)
    panels = list(figure.subplots(len(kinds), squeeze=False, height_ratios=heights)[:, 0])
    current = panels[driven]
    for axes in panels[1 : len(timed)]:
        axes.sharex(panels[0])
    for axes in panels[: len(timed) - 1]:
        axes.tick_params(labelbottom=False)
    panels[len(timed) - 1].set_xlabel("time $t$ (ns)")
    current.set_ylabel(CURRENT)

    palette = colours(len(views))
    for view, voltage, colour in zip(views, voltages, palette, strict=True):
        time, values = view.trace("current_density", "time")
        current.plot(time, values, color=colour, linewidth=0.9, marker="." if time.size <= _MOST_MARKERS else "")
        if driven:
            panels[0].plot(*voltage, color=colour, linewidth=0.9)
            panels[0].set_ylabel(VOLTAGE)
        if "power_spectrum" in view:
            _draw_spectrum(panels[len(timed)], view, colour)
    for axes, view in zip(panels[driven + 1 :], mapped, strict=False):
        draw_field_map(axes, view)
        axes.set_title(plain(view.label) if several else "")
    for axes, view in zip(panels[len(timed) + spectra :], banded, strict=True):
        name = f"{plain(view.label)}: " if several else ""
        draw_bands(axes, view, -1, f"{name}$t$ = {float(view.read('time', -1)):.4g} ns, ")

    if any(map(_misses_its_period, filled)):
        _remark(current, "too few samples to show the oscillation")
    if not filled:
        say(current, "the run ended before its first sample")
    if len(filled) > len(mapped):
        title(figure, f"maps of the first {len(mapped)} of {len(filled)} files")
    if several:
        legend(figure, [key(plain(view.label), colour) for view, colour in zip(views, palette, strict=True)])
    elif filled:
        panels[0].set_title(_headline(views[0], None if driven else voltages[0][1][0]))
    return figure


def draw_field_map(axes: Axes, view: View) -> None:
    samples, barriers = view.shape("field")
    first, last = float(view.read("time", 0)), float(view.read("time", -1))
    half_step = (last - first) / (samples - 1) / 2 if samples > 1 else 0.5
    field = view.image("field").T
    inner = field[1:-1] if barriers > 3 else field  # the contacts' fields would take up much of the scale
    low, high = inner.min(), inner.max()
    picture = axes.imshow(
        field,
        origin="lower",
        aspect="auto",
        extent=(first - half_step, last + half_step, -0.5, barriers - 0.5),
        interpolation="nearest",
        cmap="viridis",
        vmin=low,
        vmax=high,
    )
    axes.autoscale()  # an image would otherwise cut the shared time axis to its own length
    axes.set_ylabel("barrier")
    if samples > _MANY_SAMPLES_PER_PIXEL * field.shape[1]:
        _remark(axes, f"means over {(last - first) / field.shape[1]:.2g} ns")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    beyond = ("neither", "min", "max", "both")[int(field.min() < low) + 2 * int(field.max() > high)]
    axes.figure.colorbar(picture, cax=axes.inset_axes((1.015, 0, 0.02, 1)), label=FIELD, extend=beyond)


def _misses_its_period(view: View) -> bool:
    """Tell whether the samples are so sparse that they trace a slower oscillation than the real one, or none."""
    period = view.summary.get("period_ns")
    if not period or view.shape("time")[0] < 2:
        return False
    step = float(view.read("time", 1)) - float(view.read("time", 0))
    return bool(period < FEWEST_SAMPLES_PER_PERIOD * step)


def _remark(axes: Axes, text: str) -> None:
    axes.text(0.01, 0.03, text, transform=axes.transAxes, bbox={"color": "white", "alpha": 0.8, "pad": 1.5})


def _draw_spectrum(axes: Axes, view: View, colour: ColorType) -> None:
    """Draw the power spectrum: as vertical lines for a periodic current, which has only harmonics."""
    frequency, power = view["spectrum_frequency"], view["power_spectrum"]
    floor = power.max() * 10.0**-_SPECTRUM_DECADES
    seen = np.flatnonzero(power > floor)
    axes.set(xlabel=FREQUENCY, ylabel="power (A²/cm⁴)")
    if not seen.size:
        return
    frequency, power = frequency[: seen[-1] + 1], np.maximum(power[: seen[-1] + 1], floor)
    if view.summary.get("state") == "periodic":
        axes.vlines(frequency, floor, power, color=colour, linewidth=0.9)
    else:
        axes.plot(frequency, power, color=colour, linewidth=0.9)
    axes.set_yscale("log")
    axes.set_xmargin(0.03)


def _headline(view: View, voltage: float | None) -> str:
    summary = view.summary
    parts = [
        None if voltage is None else f"$V$ = {voltage:.6g} V",
        plain(summary.get("state", "")),
        plain(summary["wave"]) if summary.get("wave", "none") != "none" else None,
        f"{summary['frequency_MHz']:.4g} MHz" if summary.get("frequency_MHz") else None,
    ]
    return ", ".join(filter(None, parts))
