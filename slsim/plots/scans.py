"""Merged scans: lines along one axis, maps over two, and a panel for each slice of more."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from slsim.errors import InputError
from slsim.plots.regimes import draw_regimes
from slsim.plots.scan_slices import MOST_SLICES, Slice, SlicedScan
from slsim.plots.scan_sweeps import Panel, sweep_panels
from slsim.plots.style import BLUE, FREQUENCY, GREY, colours, key, legend, new_figure, plain, say, title
from slsim.plots.view import Array, View

_QUANTITIES: dict[str | None, dict[str, str]] = {
    "transient": {"current_mean": "mean current (A/cm²)", "frequency": FREQUENCY},
    "coeffs": {"characteristic_current": "first peak (A/cm²)", "crossing_field": "crossing field (kV/cm)"},
    "iv-sweep": {},
}
"""For each scanned command, the datasets that are drawn against the axes, and their labels."""

_MOST_MARKERS = 60
_LOG_RATIO = 30


def scan_figure(views: Sequence[View]) -> Figure:
    view = views[0]
    command = view.result.scan_command
    if command == "iv-sweep" and "voltage" in view:
        _check_alone(views)
        scan = SlicedScan(view, 1)
        slices = list(scan.slices(MOST_SLICES // 3))
        rows = [sweep_panels(each) for each in slices]
        columns = max(map(len, rows))
        padded = [panel for row in rows for panel in (*row, *[_draw_nothing] * (columns - len(row)))]
        figure = _grid(padded, columns if len(rows) > 1 else 0)
    elif len((scan := SlicedScan(view, 2)).free) == 1:
        return _line_figure(views, _QUANTITIES[command])
    else:
        _check_alone(views)
        slices = list(scan.slices())
        panels: list[Panel] = [partial(_draw_phases, part=each) for each in slices]
        if len(slices) == 1:
            panels += [
                partial(_draw_map, part=slices[0], name=n, label=text) for n, text in _QUANTITIES[command].items()
            ]
        figure = _grid(panels, 0 if len(slices) == 1 else 2 if len(slices) in (2, 4) else 3)
    if len(slices) < scan.count:
        title(figure, f"{len(slices)} of {scan.count} slices; `slsim export` lists all")
    return figure


def _check_alone(views: Sequence[View]) -> None:
    if len(views) > 1:
        raise InputError(
            "maps cannot be laid over each other. Plot these scans one at a time: only scans of transient or coeffs "
            "along one and the same axis share a picture."
        )


def _grid(panels: Sequence[Panel], columns: int) -> Figure:
    """Arrange panels in a grid. With 0 `columns`, the first is large and the others share a row below it."""
    if columns:
        rows = math.ceil(len(panels) / columns)
        figure = new_figure(2.5 * rows + 0.5)
        places = [figure.add_subplot(rows, columns, number + 1) for number in range(len(panels))]
    elif below := len(panels) - 1:
        figure = new_figure(6.4)
        grid = figure.add_gridspec(2, below, height_ratios=[3, 2])
        places = [figure.add_subplot(grid[0, :]), *(figure.add_subplot(grid[1, number]) for number in range(below))]
    else:
        figure = new_figure(4.2)
        places = [figure.add_subplot()]
    legend(figure, [entry for panel, axes in zip(panels, places, strict=True) for entry in panel(axes)])
    return figure


def _draw_nothing(axes: Axes) -> list[Artist]:
    axes.set_axis_off()
    return []


def _draw_phases(axes: Axes, part: Slice) -> list[Artist]:
    y, x = part.free.values()
    x.apply(axes.xaxis)
    y.apply(axes.yaxis)
    axes.set_title(part.title)
    return draw_regimes(axes, x.edges, y.edges, part.regimes())


def _draw_map(axes: Axes, part: Slice, name: str, label: str) -> list[Artist]:
    y, x = part.free.values()
    x.apply(axes.xaxis)
    y.apply(axes.yaxis)
    values = _values(part, name)
    finite = values[np.isfinite(values)]
    wide = finite.size and 0 < _LOG_RATIO * finite.min() < finite.max()
    mesh = axes.pcolormesh(x.edges, y.edges, values, norm="log" if wide else "linear", rasterized=True)
    if finite.size:
        axes.figure.colorbar(mesh, ax=axes, label=label)
    else:
        say(axes, f"no point has a\n{label}")
    return []


def _line_figure(views: Sequence[View], quantities: dict[str, str]) -> Figure:
    parts = [next(SlicedScan(view, 2).slices()) for view in views]
    kinds = {
        (part.view.result.scan_command, *((each.name, each.is_text) for each in part.free.values())) for part in parts
    }
    (axis,) = parts[0].free.values()
    if len(kinds) > 1 or axis.is_text:
        _check_alone(views)
    figure = new_figure(2.1 * len(quantities) + 0.25 * len(parts) + 1.0)
    heights = [0.25 * len(parts)] + [2.1] * len(quantities)
    strip, *panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    axis.apply([strip, *panels][-1].xaxis)
    keys: list[Artist] = []
    for row, (part, colour) in enumerate(zip(parts, colours(len(parts)), strict=True)):
        (along,) = part.free.values()
        keys += draw_regimes(strip, along.edges, np.array([row - 0.5, row + 0.5]), part.regimes()[None])
        style = {"marker": "o" if len(along) <= _MOST_MARKERS else ".", "linestyle": "" if along.is_text else "-"}
        for axes, (name, label) in zip(panels, quantities.items(), strict=True):
            axes.plot(along.positions, _values(part, name), color=colour, markersize=3)[0].set(**style)
            axes.set_ylabel(label)
        low, high = part.numbers("current_min"), part.numbers("current_max")
        if (high > low).any():
            panels[0].vlines(along.positions, low, high, color=colour, alpha=0.3, linewidth=3)
            keys.append(Patch(color=GREY if len(parts) > 1 else BLUE, alpha=0.3, linewidth=0, label="oscillation"))
        if len(parts) > 1:
            keys.append(key(plain(part.view.label), colour))
    strip.set_yticks(range(len(parts)), [plain(each.label) if len(parts) > 1 else "" for each in views])
    strip.tick_params(axis="y", length=0)
    legend(figure, keys)
    return figure


def _values(part: Slice, name: str) -> Array:
    """Return the values to draw, leaving out the zero frequency of stationary points."""
    values = part.numbers(name)
    return np.where(values > 0, values, np.nan) if name == "frequency" else values
