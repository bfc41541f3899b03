"""One current-voltage curve, stepped or continued. Each function returns its entries for the legend."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.typing import ColorType, LineStyleType

from slsim.plots.bifurcations import MOST_EXPONENTS, draw_lower_exponents, draw_resting, draw_returns
from slsim.plots.style import GREEN, GREY, PINK, isolated, key
from slsim.plots.view import PIXELS, Array, View, spaced
from slsim.plots.ways import WORDS, lines, ways_of

DIRECTIONS = {way: f"sweep {word}" for way, word in WORDS.items()}

_MOST_MARKERS = 150
_MOST_VECTOR_POINTS = 20_000
_BAND_OPACITY = 0.22
_FAINT = 0.3
_MARKERS = {"quasi-periodic": "d", "chaotic": "*", "aperiodic": "+", "unsettled": "o"}
_STABILITY_LINES: dict[str, tuple[LineStyleType, float]] = {
    "stable": ("-", 0.8),
    "unstable": ((0, (4, 3)), 0.5),
    "undecided": (":", 0.8),
}


def is_continued(view: View) -> bool:
    """Tell a continuation from a relaxed sweep. In a scan over both methods, a run has NaN in the other's arrays."""
    return "stable" in view and ("direction" not in view or bool(np.isfinite(view["stable"]).any()))


def ways(view: View) -> Array:
    return ways_of(view["voltage"], view["direction"])


def draw_leg(axes: Axes, view: View, direction: int, colour: ColorType, line: str) -> list[Artist]:
    """Draw the way up or the way down of a sweep. With an empty `line` style, only its points are drawn."""
    leg = ways(view) == direction
    voltage, current, state = (view[name] for name in ("voltage", "current_density", "state"))
    raster, steps = leg.sum() > _MOST_VECTOR_POINTS, leg[1:] & (np.diff(voltage) != 0)
    # The current of an unsettled point is only the last value, so the curve does not pass through it.
    settled = np.where(state == "unsettled", np.nan, current)
    marked = leg & (isolated(settled) | (not line or leg.sum() <= _MOST_MARKERS))
    weight = 1.0 if direction > 0 else 0.55  # the way up must show where the way down covers it
    x, y = lines(voltage, steps), lines(settled, steps)
    axes.plot(x, y, color=colour, linestyle=line, linewidth=1.6 * weight, rasterized=raster)
    axes.plot(voltage[marked], settled[marked], ".", color=colour, markersize=2 + 3 * weight, rasterized=raster)

    keys: list[Artist] = []
    state = np.where(leg, state, "")
    if (moving := np.isin(state, ("periodic", "aperiodic"))).any():
        low, high = (np.where(moving, view[name], np.nan) for name in ("current_min", "current_max"))
        axes.fill_between(voltage, low, high, color=colour, alpha=_BAND_OPACITY, linewidth=0, rasterized=raster)
        alone = isolated(low)
        axes.vlines(voltage[alone], low[alone], high[alone], color=colour, alpha=2 * _BAND_OPACITY, linewidth=2)
        keys.append(Patch(color=GREY, alpha=_BAND_OPACITY, linewidth=0, label="oscillation"))
    motion = view.motions()
    kinds = np.where((state == "aperiodic") & np.isin(motion, list(_MARKERS)), motion, state)
    for name, marker in _MARKERS.items():
        if (chosen := kinds == name).any():
            axes.plot(voltage[chosen], current[chosen], marker, color=colour, markerfacecolor="none", rasterized=raster)
            keys.append(key(name, marker=marker, markerfacecolor="none", linestyle=""))
    if (failed := voltage[state == "failed"]).size:
        edge = axes.get_xaxis_transform()  # they have no current, and stand at the foot of the panel
        axes.plot(failed, np.full(failed.size, 0.03), "x", color="red", transform=edge, rasterized=raster)
        axes.update_datalim(np.column_stack([failed, failed]), updatey=False)
        keys.append(key("failed", "red", marker="x", linestyle=""))
    return keys


def draw_leg_frequency(axes: Axes, view: View, direction: int, colour: ColorType) -> None:
    chosen = (ways(view) == direction) & (view["frequency"] > 0)
    _draw_triangles(axes, view["voltage"][chosen], view["frequency"][chosen], direction, colour)


def draw_leg_sections(axes: Axes, view: View, direction: int, colour: ColorType) -> None:
    """Draw one direction's bifurcation diagram. A stationary point stands in it with its current."""
    voltage, leg, size = view["voltage"], ways(view) == direction, 1.6 if direction > 0 else 1.0
    resting = leg & (view["state"] == "stationary")
    draw_resting(axes, voltage[resting], view["current_density"][resting], colour, size)
    if "section_current" in view:
        # The file of a stopped run may hold only some of the points.
        _, points, rows = np.intersect1d(view["point"][leg], view["oscillation_point"], return_indices=True)
        if (kept := spaced(rows.size, PIXELS)).size:
            draw_returns(axes, voltage[leg][points[kept]], view.read("section_current", rows[kept]), colour, size)


def draw_leg_exponents(axes: Axes, view: View, direction: int, colour: ColorType) -> list[Artist]:
    if "lyapunov" not in view:
        return []
    chosen = (ways(view) == direction) & np.isfinite(view["lyapunov"])
    voltage, exponent, error = (view[name][chosen] for name in ("voltage", "lyapunov", "lyapunov_error"))
    _draw_triangles(axes, voltage, exponent, direction, colour)
    axes.vlines(voltage, exponent - error, exponent + error, color=colour, linewidth=0.6, rasterized=True)
    if "lyapunov_spectrum" not in view:
        return []
    spectrum = view.read("lyapunov_spectrum", slice(None), slice(MOST_EXPONENTS))
    return draw_lower_exponents(axes, voltage, spectrum[chosen], colour)


def _draw_triangles(axes: Axes, x: Array, y: Array, direction: int, colour: ColorType) -> None:
    marker, raster = ("^" if direction > 0 else "v"), x.size > _MOST_VECTOR_POINTS
    axes.plot(x, y, marker, color=colour, markersize=3, markeredgewidth=0, rasterized=raster)


def draw_continued(axes: Axes, view: View, colour: ColorType) -> list[Artist]:
    voltage, current, segment = view["voltage"], view["current_density"], view["segment"]
    stable, undecided = view["stable"] == 1, view["growing_modes"] < 0
    # A bifurcation lies on the border, so the step to it has the stability of its other end.
    border = _borders(view)
    solid = _both_ends(stable | border) & ~_both_ends(border & ~stable)
    unknown = ~_both_ends(~undecided)
    kinds = {"stable": solid, "unstable": ~solid & ~unknown, "undecided": unknown}
    keys: list[Artist] = []
    for label, steps in kinds.items():
        if (steps := steps & (segment[:-1] == segment[1:])).any():
            x, y, (line, width) = lines(voltage, steps), lines(current, steps), _STABILITY_LINES[label]
            raster = x.size > _MOST_VECTOR_POINTS
            axes.plot(x, y, color=colour, linestyle=line, linewidth=width, zorder=2.2, rasterized=raster, label=label)
            keys.append(key(label, "black", linestyle=line, linewidth=width))
    if "bifurcation_voltage" in view:
        keys += draw_bifurcations(axes, view, view["bifurcation_voltage"], view["bifurcation_current_density"])
    return keys


def draw_bifurcations(axes: Axes, view: View, x: Array, y: Array) -> list[Artist]:
    """Mark folds and Hopf points. Those between two unstable states are faint: an experiment cannot see them."""
    kind, changes = view["bifurcation_kind"], view["bifurcation_changes_stability"] == 1
    keys: list[Artist] = []
    for name, label, marker, colour in (("fold", "fold", "s", GREEN), ("hopf", "Hopf point", "D", PINK)):
        for chosen, suffix, size, opacity in ((changes, "", 3.5, 1.0), (~changes, ", already unstable", 2.5, _FAINT)):
            if (chosen := chosen & (kind == name) & np.isfinite(y)).any():
                style = {"marker": marker, "markersize": size, "alpha": opacity, "markeredgewidth": 0, "linestyle": ""}
                axes.plot(x[chosen], y[chosen], color=colour, zorder=2 + opacity, label=label + suffix)[0].set(**style)
                keys.append(key(label + suffix, colour, **style))
    return keys


def _borders(view: View) -> Array:
    """Whether the stability changes at each point."""
    if "bifurcation_point" not in view:
        return np.zeros(view["point"].size, bool)
    return np.isin(view["point"], view["bifurcation_point"][view["bifurcation_changes_stability"] == 1])


def _both_ends(flags: Array) -> Array:
    """Tell for each step from one point to the next whether both of its ends are flagged."""
    return np.asarray(flags[:-1] & flags[1:])
