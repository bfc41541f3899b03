"""Scans along one axis: a strip of regimes, over the bifurcation diagram and a panel for each quantity."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from slsim.plots.bifurcations import MOST_EXPONENTS, draw_lower_exponents, draw_resting, draw_returns, draw_zero
from slsim.plots.locking import label_steps
from slsim.plots.regimes import NUMBERS, REGIMES, WALLS, draw_regimes, in_order
from slsim.plots.scans.ensembles import curve_panels
from slsim.plots.scans.quantities import quantities, values
from slsim.plots.scans.slices import Slice
from slsim.plots.spread import draw_spread, spread_keys
from slsim.plots.style import GREY, PanelRow, colours, key, legend, share_x, stacked
from slsim.plots.view import PIXELS, Array, spaced

_MOST_MARKERS = 60
_PALE = 0.4
_MOST_SEED_ROWS = 50
_MOST_CURVE_BANDS = 3
_STRIP_IN, _SECTION_IN, _STAIRCASE_IN, _PANEL_IN = 0.2, 2.4, 2.0, 1.45
_LEAST_IN = 3.0
"""The panels together are at least so high."""


def line_figure(parts: Sequence[Slice]) -> Figure:
    """Lay slices with one and the same free axis over each other, each in a colour of its own."""
    labels, ensemble = quantities(parts), max(part.seed_count for part in parts) > 1
    sections = not ensemble and any(map(_has_sections, parts))
    heights = [_SECTION_IN] * sections + [_STAIRCASE_IN if name == "winding_number" else _PANEL_IN for name in labels]
    heights = [height * max(1, _LEAST_IN / sum(heights)) for height in heights]
    curves = curve_panels(_samples(parts[0])) if ensemble and len(parts) == 1 else []
    rows = [PanelRow(_STRIP_IN * len(parts) * (1 + ensemble) if heights else _PANEL_IN), *map(PanelRow, heights)]
    figure, grid = stacked(rows + [PanelRow(1.9)] * len(curves))
    strip, *panels = along = [axes for (axes,) in grid[: len(rows)]]
    share_x(along)
    parts[0].axis.apply(along[-1].xaxis)
    keys: list[Artist] = []
    for row, (part, colour) in enumerate(zip(parts, colours(len(parts)), strict=True)):
        # Sorting the seeds shows the share of each regime.
        regimes = np.sort(part.shown_regimes())[:, spaced(part.seed_count, _MOST_SEED_ROWS)].T
        keys += draw_regimes(strip, part.axis.edges, np.linspace(row - 0.5, row + 0.5, len(regimes) + 1), regimes)
        size = 1.6 if row < len(parts) - 1 and len(parts) == 2 else 1.0  # it must show where the second covers it
        if sections and _has_sections(part):
            _draw_sections(panels[0], part, colour if len(parts) > 1 else "black", size)
        for axes, name in zip(panels[sections:], labels, strict=True):
            keys += _draw_quantity(axes, part, name, colour, size)
    for axes, (name, label) in zip(panels[sections:], labels.items(), strict=True):
        axes.set_ylabel(label)
        _annotate(axes, parts, name)
    for (axes,), panel in zip(grid[len(rows) :], curves, strict=True):
        keys += panel(axes)
    strip.set_yticks([])
    strip.invert_yaxis()
    if len(parts) > 1:
        _mark_rows(strip, len(parts))
        keys = [*map(key, (", ".join(part.names) for part in parts), colours(len(parts))), *keys]
    figure.align_ylabels(along)
    legend(figure, in_order(keys + (spread_keys(parts[0].seed_count) if ensemble else [])))
    return figure


def _mark_rows(strip: Axes, count: int) -> None:
    """Put each slice's colour beside its row of the strip, and draw lines between the rows."""
    for row, colour in enumerate(colours(count)):
        strip.plot(-0.015, row, "s", color=colour, transform=strip.get_yaxis_transform(), clip_on=False)
        strip.axhline(row + 0.5, color="white", linewidth=1)


def _samples(part: Slice) -> list[Slice]:
    """Choose the few values of the axis whose curves are drawn as bands."""
    axis = part.axis.thinned(_MOST_CURVE_BANDS)
    return [part.at(axis, place) for place in range(len(axis))]


def _has_sections(part: Slice) -> bool:
    return (
        part.view.result.scan_command == "transient" and "section_current" in part.view and not part.view.fixed_current
    )


def _draw_sections(axes: Axes, part: Slice, colour: ColorType, size: float) -> None:
    """Draw the bifurcation diagram. A stationary point has no section, and stands in it with its current."""
    columns = part.axis.thinned(PIXELS)
    draw_returns(axes, columns.positions, part.rows("section_current", columns), colour, size)
    resting = np.where(part.regimes == NUMBERS["stationary"], part.read("current_mean"), np.nan)
    draw_resting(axes, part.axis.positions, resting[:, 0], colour, size)


def _draw_quantity(axes: Axes, part: Slice, name: str, colour: ColorType, size: float) -> list[Artist]:
    axis, numbers = part.axis, values(part, name)
    if part.seed_count > 1:
        draw_spread(axes, axis.positions, numbers, colour, joined=not axis.is_text)
        return []
    x, y, error = axis.positions, numbers[:, 0], part.read(f"{name}_error")[:, 0]
    raster = len(axis) > PIXELS
    dots = {"marker": "o", "markersize": size * (3 if len(axis) <= _MOST_MARKERS else 2), "rasterized": raster}
    if name == "winding_number":
        return _draw_staircase(axes, x, y, part.locked()[:, 0], colour, dots)
    axes.plot(x, y, color=colour, linestyle="" if axis.is_text else "-", linewidth=0.8 * size)[0].set(**dots)
    if (known := error > 0).any():
        axes.vlines(x[known], (y - error)[known], (y + error)[known], color=colour, linewidth=0.6, rasterized=raster)
    if name == "lyapunov" and "lyapunov_spectrum" in part.view:
        columns = axis.thinned(PIXELS)
        spectrum = part.rows("lyapunov_spectrum", columns, MOST_EXPONENTS)
        return draw_lower_exponents(axes, columns.positions, spectrum, colour)
    if name == "current_mean" and ((low := part.read("current_min")) < (high := part.read("current_max"))).any():
        width = min(3, 300 / len(axis))
        axes.vlines(x, low[:, 0], high[:, 0], color=colour, alpha=0.3, linewidth=width, rasterized=raster)
        return [Patch(color=GREY, alpha=0.3, linewidth=0, label="oscillation")]
    return []


def _draw_staircase(
    axes: Axes, x: Array, winding: Array, locked: Array, colour: ColorType, dots: dict[str, Any]
) -> list[Artist]:
    """Draw the locked points in full colour, and the others pale."""
    free = np.where(np.isfinite(locked), np.nan, winding)
    axes.plot(x, locked, color=colour, linestyle="", **dots)
    axes.plot(x, free, color=colour, linestyle="", alpha=_PALE, markeredgewidth=0, **dots)
    return [key("not locked", alpha=_PALE, marker="o", markeredgewidth=0, linestyle="")] * bool(np.isfinite(free).any())


def _annotate(axes: Axes, parts: Sequence[Slice], name: str) -> None:
    first = parts[0]
    if name in ("lyapunov", "front_velocity"):
        draw_zero(axes)
    if name == "front_velocity" and len(parts) == first.seed_count == 1:
        _shade_walls(axes, first)
    if name == "winding_number" and first.seed_count == 1:
        axes.set_ymargin(0.2)
        label_steps(axes, [(part.axis.positions, part.locked()[:, 0]) for part in parts])


def _shade_walls(axes: Axes, part: Slice) -> None:
    """Tint the panel by the wall's three regimes."""
    edges = np.repeat(part.axis.edges, 2)[1:-1]
    for name in WALLS.values():
        inside = np.repeat(part.regimes[:, 0] == NUMBERS[name], 2)
        style = {"color": REGIMES[name], "alpha": 0.2, "linewidth": 0, "zorder": 0}
        axes.fill_between(edges, 0, 1, where=inside.tolist(), transform=axes.get_xaxis_transform()).set(**style)
