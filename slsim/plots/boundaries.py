"""The phase diagram: curves of folds and Hopf points, over the regions with no stable state, one or several."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from slsim.errors import InputError
from slsim.plots.layout import Panel, Picture
from slsim.plots.regimes import NUMBERS, STABLE_STATES, draw_regimes
from slsim.plots.style import coloured, key, plain, result_keys
from slsim.plots.view import Array, View, lines
from slsim.studies.boundaries.plane import Plane
from slsim.studies.boundaries.regions import Regions, border_steps
from slsim.studies.boundaries.reported import CONTINUATIONS, POINTS
from slsim.studies.iv_sweep.stable_states import UNKNOWN
from slsim.studies.reported import FREQUENCY, VOLTAGE

HOPF, FOLD = "#A0204C", "black"
_PIXELS = 1400, 900
_MARKS = {
    "cusp": ("cusp", "^", "black"),
    "bogdanov-takens": ("Bogdanov–Takens", "o", "#0072B2"),
    "bautin": ("Bautin", "s", "#009E73"),
    "fold-hopf": ("fold–Hopf", "D", "#E69F00"),
    "double-hopf": ("double Hopf", "p", "#56B4E9"),
    "model": ("leaves the model", "X", "0.3"),
    "unknown": ("may go on", "$?$", "black"),
}
_MANY_MARKS = 20


def picture(views: Sequence[View]) -> Picture:
    plane, *others = (Plane(view.result.config) for view in views)
    if other := next((each.key for each in others if each.key != plane.key), None):
        raise InputError(f"a plane of {plane.key} and one of {other} have different axes. Plot them one at a time.")
    return Picture(
        [
            Panel("plane", partial(_draw_plane, views=views, plane=plane), 4.0, "plane"),
            Panel("frequency", partial(_draw_frequencies, views=views), 2.0, "plane", usual=False),
        ]
    )


def scan_panels(runs: Sequence[View]) -> Sequence[Panel]:
    """The curves of a scan's runs lie over each other."""
    return picture(runs).panels if "curve" in runs[0] else []


def _draw_plane(axes: Axes, views: Sequence[View], plane: Plane) -> list[Artist]:
    keys, first, ends = result_keys(views), views[0], sorted((plane.table.start_V, plane.table.stop_V))
    axes.set(yscale="log" if plane.is_log else "linear", xlabel=VOLTAGE.axis)
    axes.set_ylabel(plain(f"{plane.name} ({plane.units})" if plane.units else plane.name))
    axes.update_datalim(np.column_stack([ends, [plane.low, plane.high]]))
    is_alone = len(views) == 1 and not (first.position or axes.lines or axes.collections)
    if is_alone and first.result.status in ("complete", "incomplete"):
        keys += _shade(axes, first, plane, sorted(first.xlim or ends))
    for view, colour in coloured(views):
        own = colour if views[1:] or view.is_named else None
        keys += _draw_curves(axes, view, view["value"], own) + _draw_marks(axes, view, own)
    axes.margins(0)
    axes.autoscale_view()
    return keys


def _draw_frequencies(axes: Axes, views: Sequence[View]) -> list[Artist]:
    keys = result_keys(views)
    for view, colour in coloured(views):
        frequency = np.where(view["kind"] == "hopf", view["frequency"], np.nan)
        keys += _draw_curves(axes, view, frequency, colour if views[1:] or view.is_named else None)
    axes.set(xlabel=VOLTAGE.axis, ylabel=FREQUENCY.axis)
    return keys


def _shade(axes: Axes, view: View, plane: Plane, ends: Sequence[float]) -> list[Artist]:
    found = {each.name: view[each.name] for each in POINTS + CONTINUATIONS if each.name != "field"}
    x_edges, y_edges = np.linspace(ends[0], ends[1], _PIXELS[0] + 1), np.linspace(0, 1, _PIXELS[1] + 1)
    middles, numbers = (x_edges[:-1] + x_edges[1:]) / 2, np.full(_PIXELS[::-1], NUMBERS["missing"])
    for leg, (sign, low, high) in enumerate(plane.legs):
        regions, inside = Regions(plane, leg, found), (low < sign * middles) & (sign * middles < high)
        for row, position in zip(numbers, (y_edges[:-1] + y_edges[1:]) / 2, strict=True):
            edges, counts = regions.at(position)
            counts = counts[np.searchsorted(edges[1:-1], sign * middles[inside])]
            row[inside] = np.where(counts == UNKNOWN, NUMBERS["missing"], NUMBERS[STABLE_STATES[0]] + counts)
    return draw_regimes(axes, x_edges, plane.value(y_edges), numbers)


def _parts(view: View) -> Iterator[tuple[str, Array, ColorType, dict[str, Any]]]:
    """Give each sort of step between points: its label, its flags, its colour and its style."""
    borders, is_hopf = border_steps(view), view["kind"][1:] == "hopf"
    is_hard = (view["criticality"][:-1] == "subcritical") | (view["criticality"][1:] == "subcritical")
    inner = ~borders & (np.diff(view["curve"]) == 0)
    yield "between unstable states", inner, "0.6", {"linewidth": 0.5, "linestyle": (0, (1, 1.5))}
    yield "fold", borders & ~is_hopf, FOLD, {"linewidth": 0.6}
    yield "supercritical Hopf", borders & is_hopf & ~is_hard, HOPF, {"linewidth": 1.1}
    yield "subcritical Hopf", borders & is_hopf & is_hard, HOPF, {"linewidth": 1.1, "linestyle": (0, (3, 1.5))}


def _draw_curves(axes: Axes, view: View, y: Array, own: ColorType | None) -> list[Artist]:
    """With a colour of its own, the legend tells the kinds by their lines alone."""
    keys: list[Artist] = []
    for label, steps, colour, style in _parts(view):
        if (steps := steps & np.isfinite(y[1:])).any():
            axes.plot(lines(view["voltage"], steps), lines(y, steps), color=own or colour, label=label, **style)
            keys.insert(0, key(label, **style) if own else key(label, colour, **style))
    return keys


def _draw_marks(axes: Axes, view: View, own: ColorType | None) -> list[Artist]:
    keys: list[Artist] = []
    specials = np.where(view["changes_stability"] == 1, view["special"], "")
    size = 2.5 if np.isin(specials, list(_MARKS)).sum() > _MANY_MARKS else 5
    for name, (label, marker, colour) in _MARKS.items():
        if (chosen := specials == name).any():
            style: dict[str, Any] = {"marker": marker, "linestyle": "", "markeredgewidth": 0}
            axes.plot(view["voltage"][chosen], view["value"][chosen], color=own or colour, markersize=size, **style)
            keys.append(key(label, markersize=5, **style) if own else key(label, colour, markersize=5, **style))
    return keys
