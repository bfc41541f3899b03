"""Current-voltage curves, stepped or continued, and how several are told apart."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.typing import ColorType, LineStyleType

from slsim.plots.layout import ComputedCurve
from slsim.plots.orbits import EXTREMES, draw_orbits
from slsim.plots.style import BLUE, GREEN, GREY, RED, coloured, ink, isolated, key, plain, say
from slsim.plots.view import Array, View, lines, spaced
from slsim.studies.iv_sweep.stable_states import stable_steps
from slsim.studies.iv_sweep.ways import UP, WORDS, ways_of
from slsim.studies.reported import CURRENT

DIRECTIONS = {way: f"sweep {word}" for way, word in WORDS.items()}
CONTINUED = 0

_MOST_MARKERS = 150
_MOST_VECTOR_POINTS = 20_000
_BAND_OPACITY = 0.22
_FAINT = 0.3
_MARKERS = {"quasi-periodic": "d", "chaotic": "*", "aperiodic": "+", "unsettled": "o"}
_BIFURCATIONS = {
    "fold": ("fold", "s", 2.5, "none"),
    "hopf": ("Hopf point", "o", 5, "none"),
    "subcritical": ("subcritical Hopf point", "o", 5, "none"),
    "supercritical": ("supercritical Hopf point", "o", 5, "full"),
}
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


class DrawnLeg(NamedTuple):
    """The way up or down of a sweep, or a CONTINUED curve. With an empty `line` style, only its points are drawn."""

    view: View
    way: int
    colour: ColorType
    line: str
    width: float = 1.4

    @property
    def orbit_colour(self) -> ColorType:
        return GREEN if self.colour == ink() else self.colour

    @property
    def points(self) -> Array:
        """Flags those on this way, or the stable ones of a continuation."""
        return np.asarray(ways(self.view) == self.way if self.way else self.view["stable"] == 1)

    @property
    def steps(self) -> Array:
        """Flags the steps from one point to the next that belong to it."""
        return self.points[1:] & (np.diff(self.view["voltage"]) != 0) if self.way else stable_steps_of(self.view)

    def oscillations(self, most: int) -> tuple[Array, Array]:
        """Give at most `most` of its oscillating points, and their rows. A stopped run's file may lack some."""
        own = np.flatnonzero(self.points)
        _, places, rows = np.intersect1d(self.view["point"][own], self.view["oscillation_point"], return_indices=True)
        kept = spaced(rows.size, most)
        return own[places[kept]], rows[kept]

    def plot(self, axes: Axes, values: Array, **style: Any) -> None:
        """Draw a value for each point against the voltage, with a dot for each that stands alone."""
        x, style = self.view.voltage, {"color": self.colour, "linestyle": self.line or "-"} | style
        axes.plot(lines(x, self.steps), lines(values, self.steps), **style)
        alone = isolated(np.where(self.points, values, np.nan))
        axes.plot(x[alone], values[alone], ".", color=style["color"])


def _is_lone(views: Sequence[View]) -> bool:
    """Tell whether there is at most one sweep and one continuation, which then need no colours of their own."""
    continued = sum(map(is_continued, views))
    return continued <= 1 and len(views) - continued <= 1 and not any(view.is_named for view in views)


def computed_curves(views: Sequence[View]) -> list[ComputedCurve]:
    lone = _is_lone(views)
    return [
        ComputedCurve(view.settings or view.label, None if lone else colour, view.resistance())
        for view, colour in coloured(views)
    ]


def legs_of(views: Sequence[View]) -> tuple[list[DrawnLeg], list[Artist]]:
    """Give the legs and their entries for the legend. Colour tells the results apart, or a lone sweep's ways."""
    continued, lone = any(map(is_continued, views)), _is_lone(views)
    legs, names, way_keys = [], list[Artist](), dict[int, Artist]()
    for view, colour in coloured(views):
        if not lone:
            names.append(key(plain(view.label), colour))
        if is_continued(view):
            legs.append(DrawnLeg(view, CONTINUED, ink() if lone else colour, "-"))
            continue
        for way in (each for each in DIRECTIONS if each in ways(view)):
            shade = (BLUE if way == UP else RED) if lone else colour
            # Over a continued curve, lines would hide it and pass for its branches.
            line = "" if continued else "-" if lone or way == UP else ":"
            legs.append(DrawnLeg(view, way, shade, line, 1.4 if lone else 1.0))
            if lone or line:
                way_keys[way] = key(
                    DIRECTIONS[way], shade if lone else GREY, linestyle=line, marker="" if line else "."
                )
    return legs, names + list(way_keys.values())


def draw_curves(axes: Axes, views: Sequence[View]) -> list[Artist]:
    legs, keys = legs_of(views)
    for leg in legs:
        keys += _draw_stepped(axes, leg) if leg.way else _draw_continued(axes, leg.view, leg.colour)
        keys += [] if leg.way else draw_orbits(axes, leg.view, EXTREMES, leg.orbit_colour)
    if not any(np.isfinite(view["current_density"]).any() for view in views):
        say(axes, "no point has a current")
    axes.set(xlabel=views[0].voltage_axis, ylabel=views[0].axis(CURRENT))
    return keys


def _draw_stepped(axes: Axes, drawn: DrawnLeg) -> list[Artist]:
    (view, direction, colour, line, _), leg = drawn, drawn.points
    voltage, current, state = view.voltage, view["current_density"], view["state"]
    raster, steps = leg.sum() > _MOST_VECTOR_POINTS, drawn.steps
    # The current of an unsettled point is only the last value, so the curve does not pass through it.
    settled = np.where(state == "unsettled", np.nan, current)
    marked = leg & (isolated(settled) | (not line or leg.sum() <= _MOST_MARKERS))
    weight = 1.0 if direction > 0 or line == ":" else 0.55  # the way up must show where the way down covers it
    x, y = lines(voltage, steps), lines(settled, steps)
    axes.plot(x, y, color=colour, linestyle=line, linewidth=drawn.width * weight, rasterized=raster)
    axes.plot(voltage[marked], settled[marked], ".", color=colour, markersize=2 + 3 * weight, rasterized=raster)

    keys: list[Artist] = []
    state = np.where(leg, state, "")
    if (moving := np.isin(state, ("periodic", "aperiodic"))).any():
        low, high = (np.where(moving, view[name], np.nan) for name in ("current_min", "current_max"))
        band = axes.fill_between(voltage, low, high, color=colour, alpha=_BAND_OPACITY, linewidth=0, rasterized=raster)
        if direction != UP and np.isin(view["state"][ways(view) == UP], ("periodic", "aperiodic")).any():
            band.set(facecolor="none", linewidth=0.5, alpha=0.6)  # two fills would mix into a third colour
        alone = isolated(low)
        axes.vlines(voltage[alone], low[alone], high[alone], color=colour, alpha=2 * _BAND_OPACITY, linewidth=2)
        keys.append(Patch(color=GREY if view.is_named else BLUE, alpha=_BAND_OPACITY, linewidth=0, label="oscillation"))
    motion = view.motions()
    kinds = np.where((state == "aperiodic") & np.isin(motion, list(_MARKERS)), motion, state)
    for name, marker in _MARKERS.items():
        if (chosen := kinds == name).any():
            axes.plot(voltage[chosen], current[chosen], marker, color=colour, markerfacecolor="none", rasterized=raster)
            keys.append(key(name, marker=marker, markerfacecolor="none", linestyle=""))
    if (failed := view["voltage"][state == "failed"]).size:
        edge = axes.get_xaxis_transform()  # they have no current, and stand at the foot of the panel
        axes.plot(failed, np.full(failed.size, 0.03), "x", color=ink(), transform=edge, rasterized=raster)
        axes.update_datalim(np.column_stack([failed, failed]), updatey=False)
        keys.append(key("failed", ink(), marker="x", linestyle=""))
    return keys


def draw_triangles(axes: Axes, x: Array, y: Array, leg: DrawnLeg) -> None:
    """Mark values of the way up larger than those of the way down, which may cover them."""
    marker, size = ("^", 4.5) if leg.way == UP else ("v", 3)
    axes.plot(
        x, y, marker, color=leg.colour, markersize=size, markeredgewidth=0, rasterized=x.size > _MOST_VECTOR_POINTS
    )


def stable_steps_of(view: View) -> Array:
    borders = np.zeros(view["point"].size, bool)
    if "bifurcation_point" in view:
        borders = np.isin(view["point"], view["bifurcation_point"][view["bifurcation_changes_stability"] == 1])
    return stable_steps(view["stable"], view["segment"], borders)


def _draw_continued(axes: Axes, view: View, colour: ColorType) -> list[Artist]:
    voltage, current, segment = view.voltage, view["current_density"], view["segment"]
    solid, undecided = stable_steps_of(view), view["growing_modes"] < 0
    unknown = undecided[:-1] | undecided[1:]
    kinds = {"stable": solid, "unstable": ~solid & ~unknown, "undecided": unknown}
    keys: list[Artist] = []
    for label, steps in kinds.items():
        if (steps := steps & (segment[:-1] == segment[1:])).any():
            x, y, (line, width) = lines(voltage, steps), lines(current, steps), _STABILITY_LINES[label]
            raster = x.size > _MOST_VECTOR_POINTS
            axes.plot(x, y, color=colour, linestyle=line, linewidth=width, zorder=2.2, rasterized=raster, label=label)
            keys.append(key(label, ink(), linestyle=line, linewidth=width))
    return keys + draw_bifurcations(axes, view, "bifurcation_current_density", colour)


def draw_bifurcations(axes: Axes, view: View, name: str, colour: ColorType) -> list[Artist]:
    """Mark folds and Hopf points. Those between two unstable states are faint: an experiment cannot see them."""
    if name not in view:
        return []
    kind, changes, y = view["bifurcation_kind"], view["bifurcation_changes_stability"] == 1, view[name]
    x = np.interp(view["bifurcation_point"], view["point"], view.voltage) if y.size else y
    shown = np.isfinite(y) & ((kind == "hopf") | (name != "bifurcation_frequency"))
    keys: list[Artist] = []
    if "bifurcation_criticality" in view:
        kind = np.where(
            np.isin(view["bifurcation_criticality"], list(_BIFURCATIONS)), view["bifurcation_criticality"], kind
        )
    for word, (label, marker, size, fill) in _BIFURCATIONS.items():
        for chosen, suffix, opacity in ((changes, "", 1.0), (~changes, ", already unstable", _FAINT)):
            if (chosen := chosen & shown & (kind == word)).any():
                style = {"marker": marker, "markersize": size, "alpha": opacity, "linestyle": "", "fillstyle": fill}
                axes.plot(x[chosen], y[chosen], color=colour, zorder=2 + opacity, label=label + suffix)[0].set(**style)
                keys.append(key(label + suffix, ink(), **style))
    return keys
