"""A fit: the best curve over the data, and the residuals beneath."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from slsim.config.explain.words import setting_in_words
from slsim.plots.bifurcations import draw_zero
from slsim.plots.layout import ComputedCurve, Panel, Picture
from slsim.plots.measured import draw_points, way_keys
from slsim.plots.style import BLUE, GREY, RED, colours, key, plain
from slsim.plots.view import Array, View, lines
from slsim.studies.fit.reported import RESIDUAL
from slsim.studies.iv_sweep.ways import DOWN, UP, WORDS, ways_of
from slsim.studies.reported import CURRENT

_LISTED_VALUES, _VALUES_IN_A_LINE = 6, 2
_BEYOND_DATA = 1.3
"""Above clipped points, a curve is drawn up to _BEYOND_DATA × their current."""


class _Fitted(NamedTuple):
    """One curve of a fit. `shades` has the colour of each way."""

    view: View
    name: str
    points: Array
    resistance: float
    shades: dict[int, ColorType]

    def voltage(self, current: str) -> Array:
        """Give the voltages against which the measured or the computed current is drawn."""
        drop = self.resistance * self.view[current][self.points] if self.resistance else 0.0
        return np.asarray(self.view["voltage"][self.points] - drop)

    def read(self, name: str) -> tuple[Array, Array, Array, Array]:
        """Give the measured voltages, a dataset, the ways, and whether each point counts."""
        view, points = self.view, self.points
        used = view["used"][points] == 1 if "used" in view else np.ones(points.size, bool)
        return (
            self.voltage("measured_current_density"),
            view[name][points],
            ways_of(view["voltage"][points], view["direction"][points]),
            used,
        )


def picture(views: Sequence[View]) -> Picture:
    """Colour tells several fits or curves apart, or the two ways of a single one."""
    parts = [(view, *part) for view in views for part in _curves(view, len(views) > 1)]
    shades = [dict.fromkeys(WORDS, colour) for colour in colours(len(parts))]
    if len(parts) == 1:
        shades = [{UP: BLUE, DOWN: RED}]
    curves = [_Fitted(*part, own) for part, own in zip(parts, shades, strict=True)]
    titles = list(_values(views[0])) if len(views) == 1 else []
    titles += [
        (plain(f"{view.label}: ") if len(views) > 1 else "") + "the best curve fits badly"
        for view in views
        if not view.summary["good_fit"]
    ]
    computed = [ComputedCurve(each.name, each.shades[UP] if curves[1:] else None, each.resistance) for each in curves]
    current = Panel("current", partial(_draw_curves, curves=curves), 3.6, "V", iv_curves=computed)
    return Picture([current, Panel("residuals", partial(_draw_residuals, curves=curves), 1.3, "V")], titles)


def _draw_curves(axes: Axes, curves: Sequence[_Fitted]) -> list[Artist]:
    alone = len(curves) == 1
    keys: list[Artist] = [key(each.name, each.shades[UP]) for each in curves if not alone]
    marks: list[Artist] = []
    for curve in curves:
        voltage, measured, ways, used = curve.read("measured_current_density")
        marks += draw_points(axes, voltage, measured, ways, used, curve.shades, "measured")
        voltage, computed = curve.voltage("current_density"), curve.view["current_density"][curve.points]
        computed = np.where(used | (np.abs(computed) < _BEYOND_DATA * np.abs(measured).max()), computed, np.nan)
        for way, colour in curve.shades.items():
            if (leg := ways == way).any():
                line = "-" if alone or way == UP else ":"
                axes.plot(lines(voltage, leg[1:]), lines(computed, leg[1:]), line, color=colour, linewidth=0.9)
                keys.append(key(f"best fit, {WORDS[way]}", colour if alone else GREY, linestyle=line))
    axes.set(xlabel=curve.view.voltage_axis, ylabel=curve.view.axis(CURRENT))
    named = [each.get_label() for each in marks]
    return keys + marks + [each for each in way_keys("measured") if not alone and each.get_label() in named]


def _draw_residuals(axes: Axes, curves: Sequence[_Fitted]) -> None:
    for curve in curves:
        voltage, residual, ways, used = curve.read("residual")
        draw_points(axes, voltage[used], residual[used], ways[used], used[used], curve.shades, "residual")
    draw_zero(axes)
    axes.set(xlabel=curve.view.voltage_axis, ylabel=curve.view.axis(RESIDUAL))


def _curves(view: View, named: bool) -> Iterator[tuple[str, Array, float]]:
    """Give the name in the legend, the points and the resistance of each curve of a fit."""
    if "curve" not in view:
        yield plain(view.label), np.arange(view.shape("voltage")[0]), view.resistance()
    for number, each in enumerate(view.summary.get("curves", ())):
        own = [setting_in_words(*setting) for setting in each["values"].items()] or [each["data"]]
        name = plain(", ".join([view.label, *own] if named else own))
        yield name, np.flatnonzero(view["curve"] == number), view.resistance(each["values"])


def _values(view: View) -> Iterator[str]:
    listed = [
        plain(setting_in_words(name, each["value"], each["error"]))
        + (" (not fixed by the data)" if not each["determined"] and each["error"] is not None else "")
        + (" (at a bound)" if each["at_bound"] else "")
        for name, each in view.summary["parameters"].items()
    ]
    if len(listed) > _LISTED_VALUES:
        listed[_LISTED_VALUES - 1 :] = [f"and {len(listed) - _LISTED_VALUES + 1} more"]
    for start in range(0, len(listed), _VALUES_IN_A_LINE):
        yield ",   ".join(listed[start : start + _VALUES_IN_A_LINE])
