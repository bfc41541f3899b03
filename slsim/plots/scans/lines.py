"""Scans along one axis: a strip of regimes, over the bifurcation diagram and a panel for each quantity."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from slsim.plots.bifurcations import MOST_EXPONENTS, draw_lower_exponents, draw_resting, draw_returns, draw_zero
from slsim.plots.layout import Panel, Picture
from slsim.plots.locking import label_steps
from slsim.plots.regimes import NUMBERS, REGIMES, WALLS, draw_regimes
from slsim.plots.scans.ensembles import curve_panels
from slsim.plots.scans.quantities import quantities, values
from slsim.plots.scans.slices import Slice
from slsim.plots.spread import draw_spread, spread_keys
from slsim.plots.style import BLUE, colours, ink, key
from slsim.plots.view import PIXELS, Array, spaced
from slsim.studies.reported import SECTION

_MOST_MARKERS = 60
_PALE = 0.4
_MOST_SEED_ROWS = 50
_MOST_CURVE_BANDS = 3
_STRIP_IN, _SECTION_IN, _STAIRCASE_IN, _PANEL_IN = 0.2, 2.4, 2.0, 1.45


def line_picture(parts: Sequence[Slice]) -> Picture:
    """Lay slices with one and the same free axis over each other, each in a colour of its own."""
    ensemble = max(part.seed_count for part in parts) > 1

    def panel(name: str, draw: Callable[..., list[Artist]], height_in: float, label: str = "") -> Panel:
        return Panel(name, partial(_draw_parts, parts=parts, draw=draw, name=name, label=label), height_in, "axis")

    panels = [Panel("regimes", partial(_draw_strip, parts=parts), _STRIP_IN * len(parts) * (1 + ensemble), "axis")]
    if not ensemble and any(map(_has_sections, parts)):
        panels.append(panel("section", _draw_sections, _SECTION_IN, parts[0].view.axis(SECTION[0])))
    for name, label in quantities(parts).items():
        panels.append(panel(name, _draw_quantity, _STAIRCASE_IN if name == "winding_number" else _PANEL_IN, label))
    return Picture(panels + (curve_panels(_samples(parts[0])) if ensemble and len(parts) == 1 else []))


def _draw_strip(strip: Axes, parts: Sequence[Slice]) -> list[Artist]:
    keys: list[Artist] = []
    parts[0].axis.apply(strip.xaxis)
    for row, part in enumerate(parts):
        # Sorting the seeds shows the share of each regime.
        regimes = np.sort(part.shown_regimes())[:, spaced(part.seed_count, _MOST_SEED_ROWS)].T
        keys += draw_regimes(strip, part.axis.edges, np.linspace(row - 0.5, row + 0.5, len(regimes) + 1), regimes)
    strip.set_yticks([])
    strip.invert_yaxis()
    if len(parts) > 1:
        _mark_rows(strip, len(parts))
    return _part_keys(parts) + keys


def _draw_parts(
    axes: Axes, parts: Sequence[Slice], draw: Callable[..., list[Artist]], name: str, label: str
) -> list[Artist]:
    keys = _part_keys(parts)
    parts[0].axis.apply(axes.xaxis)
    for row, (part, colour) in enumerate(zip(parts, colours(len(parts)), strict=True)):
        size = 1.6 if row == 0 and len(parts) == 2 else 1.0  # it must show where the second covers it
        keys += draw(axes, part, name, ink() if name == "section" and len(parts) == 1 else colour, size)
    axes.set_ylabel(label)
    _annotate(axes, parts, name)
    return keys + (spread_keys(parts[0].seed_count) if parts[0].seed_count > 1 else [])


def _part_keys(parts: Sequence[Slice]) -> list[Artist]:
    return [
        key(", ".join(part.names), colour) for part, colour in zip(parts, colours(len(parts)), strict=True) if parts[1:]
    ]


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


def _draw_sections(axes: Axes, part: Slice, name: str, colour: ColorType, size: float) -> list[Artist]:
    """Draw the bifurcation diagram. A stationary point has no section, and stands in it with its current."""
    if not _has_sections(part):
        return []
    columns = part.axis.thinned(PIXELS)
    draw_returns(axes, columns.positions, part.rows("section_current", columns), colour, size)
    resting = np.where(part.regimes == NUMBERS["stationary"], part.read("current_mean"), np.nan)
    draw_resting(axes, part.axis.positions, resting[:, 0], colour, size)
    return []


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
        return [Patch(color=BLUE, alpha=0.3, linewidth=0, label="oscillation")]
    return []


def _draw_staircase(
    axes: Axes, x: Array, winding: Array, locked: Array, colour: ColorType, dots: dict[str, Any]
) -> list[Artist]:
    """Draw the locked points in full colour, and the others pale."""
    free = np.where(np.isfinite(locked), np.nan, winding)
    axes.plot(x, locked, color=colour, linestyle="", **dots)
    axes.plot(x, free, color=colour, linestyle="", alpha=_PALE, markeredgewidth=0, **dots)
    if not np.isfinite(free).any():
        return []
    return [key("not locked", alpha=_PALE, marker="o", markeredgewidth=0, linestyle="")]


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
