"""Ensembles over seeds: the curves of their runs as bands, and histograms of their summaries."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from slsim.plots.coeffs import COEFFICIENTS
from slsim.plots.curves import DIRECTIONS, is_continued, ways
from slsim.plots.layers import LAYERS
from slsim.plots.layout import Panel, Picture
from slsim.plots.regimes import NUMBERS
from slsim.plots.scans.quantities import quantities, values
from slsim.plots.scans.slices import Slice
from slsim.plots.spectra import DENSITIES, label_density, state_resolution
from slsim.plots.spread import QUARTILE_OPACITY, RANGE_OPACITY, draw_spread, spread_keys, spread_of
from slsim.plots.style import BLUE, RED, colours, ink, key, remark, say
from slsim.plots.view import PIXELS, Array, View, spaced
from slsim.studies.reported import CURRENT, FIELD, VOLTAGE
from slsim.studies.transient.reported import TIME

MOST_SEEDS = 500
"""A band of curves is drawn from at most MOST_SEEDS seeds, which bounds the time and the memory that it takes."""

_MOST_HISTOGRAMS = 3
_MOST_BINS = 30

Curve = tuple[Array, Array]


def ensemble_picture(part: Slice) -> Picture:
    """Draw a scan whose only axes are seeds."""
    curves = curve_panels([part])
    is_nominal = part.view.result.scan_command == "coeffs" and bool(curves)  # then no seed changes a figure
    histograms = [
        Panel(
            name,
            partial(_draw_histogram, numbers=values(part, name), label=label),
            1.8,
            across=3,
            usual=number < _MOST_HISTOGRAMS,
        )
        for number, (name, label) in enumerate({} if is_nominal else quantities([part]).items())
    ]
    counts = {name: int(np.sum(part.regimes == number)) for name, number in NUMBERS.items()}
    title = f"{part.seed_count} seeds: " + ", ".join(f"{count} {name}" for name, count in counts.items() if count)
    return Picture(curves + histograms or [Panel("none", partial(say, text="no run has a figure to draw"))], [title])


def curve_panels(parts: Sequence[Slice]) -> list[Panel]:
    """Make a panel for each curve that the runs of transients or of coeffs have kept. Each slice is a band in it."""
    view = parts[0].view
    if view.result.scan_command == "coeffs":
        kinds = [("velocity", "field", "drift_velocity", (FIELD.axis, COEFFICIENTS["drift_velocity"].axis))]
        kinds += [("layers", dim, name, (dim, label)) for name, (dim, label, _) in LAYERS.items()]
    else:
        name, drawn = ("voltage", VOLTAGE) if view.fixed_current else ("current", CURRENT)
        kinds = [(name, "time", drawn.name, (TIME.axis, view.axis(drawn)))]
        kinds += [("spectrum", "spectrum_frequency", name, ("", "")) for name in DENSITIES]
    return [
        Panel(name, partial(_draw_bands, parts=parts, x=x, y=y, labels=labels))
        for name, x, y, labels in kinds
        if y in view
    ]


def draw_sweep_bands(axes: Axes, part: Slice) -> list[Artist]:
    """Draw the way up and the way down. Of a continuation, draw the highest and the lowest stable current."""
    runs = part.runs(MOST_SEEDS)
    readers: dict[str, Callable[[View], Curve]] = {
        name: partial(_leg, direction=way) for way, name in DIRECTIONS.items()
    }
    if any(map(is_continued, runs)):
        readers = {"highest stable branch": partial(_envelope, pick=np.fmax)}
        readers["lowest stable branch"] = partial(_envelope, pick=np.fmin)
    keys: list[Artist] = []
    drawn = 0
    for (name, reader), colour in zip(readers.items(), (BLUE, RED), strict=True):
        if curves := [curve for curve in map(reader, runs) if np.isfinite(curve[1]).any()]:
            draw_spread(axes, *_on_one_grid(curves), colour)
            keys.append(key(name, colour))
            drawn = max(drawn, len(curves))
    axes.set(xlabel=part.view.voltage_axis, ylabel=part.view.axis(CURRENT))
    axes.set_title(part.title, loc="left")
    return keys + _keys(axes, drawn, part)


def _draw_bands(axes: Axes, parts: Sequence[Slice], x: str, y: str, labels: tuple[str, str]) -> list[Artist]:
    keys: list[Artist] = []
    counts, means = [], []
    for part, colour in zip(parts, colours(len(parts) + 1)[len(parts) > 1 :], strict=False):
        runs = [run for run in part.runs(MOST_SEEDS) if run["run_status"] == "complete"]
        if curves := [curve for run in runs if np.isfinite((curve := (run.means(x), run.means(y)))[1]).any()]:
            grid, table = _on_one_grid(curves)
            whole = np.isfinite(table).all(axis=1)  # beyond the end of one run, the others would pass for all
            draw_spread(axes, grid[whole], table[whole], colour)
            if len(parts) > 1:
                keys.append(key(", ".join(part.names), colour))
            counts.append(len(curves))
            means.append((grid[whole], table[whole].mean(axis=1)))
            if x == "time" and grid.size > 1 and runs[0].shape(y)[0] > 2 * PIXELS:
                remark(axes, f"means over {grid[1] - grid[0]:.2g} ns")
    axes.set(xlabel=labels[0], ylabel=labels[1])
    if y in DENSITIES and counts:
        label_density(axes, parts[0].view, y)
        state_resolution(axes, means)
    if y in LAYERS:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if y == "drift_velocity":
        axes.set_title("the nominal period, which no seed changes", loc="left")
    return keys + _keys(axes, min(counts, default=0), parts[0])


def _keys(axes: Axes, drawn: int, part: Slice) -> list[Artist]:
    """Return the bands' entries for the legend, and say in the panel if they leave seeds out."""
    if not drawn:
        say(axes, "no run has this curve")
    elif drawn < part.seed_count:
        axes.set_title(f"{drawn} of {part.seed_count} seeds; {axes.get_title('right')}".strip("; "), loc="right")
    return spread_keys(part.seed_count)


def _on_one_grid(curves: Sequence[Curve]) -> Curve:
    """Interpolate curves at the x of the one that has most points. Returns that x, and the values [x, curve]."""
    known = [(x[np.isfinite(x)], y[np.isfinite(x)]) for x, y in curves]
    grid = max((x for x, _ in known), key=len)
    return grid, np.column_stack([np.interp(grid, x, y, left=np.nan, right=np.nan) for x, y in known])


def _leg(run: View, direction: int) -> Curve:
    """Return one direction of a sweep in steps, by rising voltage. An unsettled point has no mean current."""
    voltage = run.voltage
    points = np.flatnonzero(ways(run) == direction)
    points = points[np.argsort(voltage[points])][spaced(points.size, 2 * PIXELS)]
    return voltage[points], np.where(run["state"] == "unsettled", np.nan, run["current_density"])[points]


def _envelope(run: View, pick: np.ufunc) -> Curve:
    """Return the highest or the lowest current of the stable branches, at evenly spaced voltages."""
    voltage, current, stable = run.voltage, run["current_density"], run["stable"] == 1
    if not stable.any():
        return np.empty(0), np.empty(0)
    grid, picked = np.linspace(np.nanmin(voltage), np.nanmax(voltage), PIXELS), np.full(PIXELS, np.nan)
    starts = 1 + np.flatnonzero(np.diff(stable) | (np.diff(run["segment"]) != 0))
    for branch in np.split(np.arange(stable.size), starts):
        if stable[branch[0]]:
            rising = branch[np.argsort(voltage[branch])]
            picked = pick(picked, np.interp(grid, voltage[rising], current[rising], left=np.nan, right=np.nan))
    return grid, picked


def _draw_histogram(axes: Axes, numbers: Array, label: str) -> list[Artist]:
    """Count the seeds by their value, over the bands. Values that differ only by rounding share one narrow bar."""
    known = numbers[np.isfinite(numbers)]
    room = max(0.0, 1e-3 * (np.abs(known).max() or 1) - np.ptp(known)) / 2
    bins = min(_MOST_BINS, 2 * int(np.sqrt(known.size)) + 1)
    axes.hist(known, bins, range=(known.min() - room, known.max() + room), histtype="step", color=ink())
    spread = spread_of(known)
    axes.axvspan(float(spread.lowest), float(spread.highest), color=BLUE, alpha=RANGE_OPACITY, linewidth=0)
    axes.axvspan(float(spread.lower), float(spread.upper), color=BLUE, alpha=QUARTILE_OPACITY, linewidth=0)
    axes.axvline(float(spread.mean), color=BLUE, linewidth=1.0)
    axes.set(xlabel=label, ylabel="seeds", xmargin=0.05)
    axes.xaxis.set_major_locator(MaxNLocator(3))
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    return spread_keys(numbers.size)
