"""The current in time, over a map of the field in space and time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType

from slsim.plots.bands import draw_bands, has_bands
from slsim.plots.source import Source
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
from slsim.studies.result import FEWEST_SAMPLES_PER_PERIOD

MOST_MAPS = 4
_MANY_SAMPLES_PER_PIXEL = 10
_MOST_MARKERS = 60
_SPECTRUM_DECADES = 8
_HEIGHTS_IN = {"voltage": 1.1, "current": 2.0, "map": 1.9, "spectrum": 1.7, "bands": 2.6}


def transient_figure(sources: Sequence[Source]) -> Figure:
    several = len(sources) > 1
    filled = [source for source in sources if source.entry("time").shape[0]]
    mapped = filled[:MOST_MAPS]
    banded = [source for source in mapped if has_bands(source)]
    voltages = [source.trace("voltage", "time") for source in sources]
    driven = any(voltage.size and np.ptp(voltage) > 0 for _, voltage in voltages)
    spectra = any("power_spectrum" in source for source in sources)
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

    palette = colours(len(sources))
    for source, voltage, colour in zip(sources, voltages, palette, strict=True):
        time, values = source.trace("current_density", "time")
        current.plot(time, values, color=colour, linewidth=0.9, marker="." if time.size <= _MOST_MARKERS else "")
        if driven:
            panels[0].plot(*voltage, color=colour, linewidth=0.9)
            panels[0].set_ylabel(VOLTAGE)
        if "power_spectrum" in source:
            _draw_spectrum(panels[len(timed)], source, colour)
    for axes, source in zip(panels[driven + 1 :], mapped, strict=False):
        draw_field_map(axes, source)
        axes.set_title(plain(source.label) if several else "")
    for axes, source in zip(panels[len(timed) + spectra :], banded, strict=True):
        name = f"{plain(source.label)}: " if several else ""
        draw_bands(axes, source, -1, f"{name}$t$ = {float(source.read('time', -1)):.4g} ns, ")

    if any(map(_misses_its_period, filled)):
        _remark(current, "too few samples to show the oscillation")
    if not filled:
        say(current, "the run ended before its first sample")
    if len(filled) > len(mapped):
        title(figure, f"maps of the first {len(mapped)} of {len(filled)} files")
    if several:
        legend(figure, [key(plain(source.label), colour) for source, colour in zip(sources, palette, strict=True)])
    elif filled:
        panels[0].set_title(_verdict(sources[0], None if driven else voltages[0][1][0]))
    return figure


def draw_field_map(axes: Axes, source: Source) -> None:
    samples, barriers = source.entry("field").shape
    first, last = float(source.read("time", 0)), float(source.read("time", -1))
    half_step = (last - first) / (samples - 1) / 2 if samples > 1 else 0.5
    field = source.image("field").T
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


def _misses_its_period(source: Source) -> bool:
    """Sparse samples trace a slower oscillation than the real one, or none."""
    period = source.header.summary.get("period_ns")
    if not period or source.entry("time").shape[0] < 2:
        return False
    step = float(source.read("time", 1)) - float(source.read("time", 0))
    return bool(period < FEWEST_SAMPLES_PER_PERIOD * step)


def _remark(axes: Axes, text: str) -> None:
    axes.text(0.01, 0.03, text, transform=axes.transAxes, bbox={"color": "white", "alpha": 0.8, "pad": 1.5})


def _draw_spectrum(axes: Axes, source: Source, colour: ColorType) -> None:
    """Lines for a periodic current, whose spectrum is its harmonics alone."""
    frequency, power = source["spectrum_frequency"], source["power_spectrum"]
    floor = power.max() * 10.0**-_SPECTRUM_DECADES
    seen = np.flatnonzero(power > floor)
    axes.set(xlabel=FREQUENCY, ylabel="power (A²/cm⁴)")
    if not seen.size:
        return
    frequency, power = frequency[: seen[-1] + 1], np.maximum(power[: seen[-1] + 1], floor)
    if source.header.summary.get("state") == "periodic":
        axes.vlines(frequency, floor, power, color=colour, linewidth=0.9)
    else:
        axes.plot(frequency, power, color=colour, linewidth=0.9)
    axes.set_yscale("log")
    axes.set_xmargin(0.03)


def _verdict(source: Source, voltage: float | None) -> str:
    summary = source.header.summary
    parts = [
        None if voltage is None else f"$V$ = {voltage:.6g} V",
        plain(summary.get("state", "")),
        plain(summary["wave"]) if summary.get("wave", "none") != "none" else None,
        f"{summary['frequency_MHz']:.4g} MHz" if summary.get("frequency_MHz") else None,
    ]
    return ", ".join(filter(None, parts))
