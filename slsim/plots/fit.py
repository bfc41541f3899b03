"""A fit: the best curve over the data, and the residuals beneath."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from slsim.key_units import split_unit
from slsim.plots.measured import draw_points
from slsim.plots.style import BLUE, GREY, IV_PANEL, RED, colours, key, legend, new_figure, plain, title
from slsim.plots.view import Array, View
from slsim.plots.ways import DOWN, UP, WORDS, lines, ways_of
from slsim.studies.fit.reported import RESIDUAL
from slsim.studies.reported import CURRENT, VOLTAGE

_LISTED_VALUES = 6
_DRAWN = ("voltage", "current_density", "measured_current_density")


def picture(views: Sequence[View]) -> Figure:
    """Colour tells several fits or curves apart, or the two directions of a single one."""
    figure = new_figure(5.6)
    curves, residuals = figure.subplots(2, sharex=True, height_ratios=[3, 1.2])
    keys: list[Artist] = []
    parts = [(view, *part) for view in views for part in _curves(view, len(views) > 1)]
    for (view, name, points), own_colour in zip(parts, colours(len(parts)), strict=True):
        voltage, computed, measured = (view[each][points] for each in _DRAWN)
        ways, alone = ways_of(voltage, view["direction"][points]), len(parts) == 1
        used = view["used"][points] == 1 if "used" in view else np.ones(voltage.size, bool)
        marks = draw_points(curves, voltage, measured, ways, used, "0.35" if alone else own_colour, "measured")
        keys += marks if alone else [key(name, own_colour), *(_in_grey(each) for each in marks)]
        for way, shade in ((UP, BLUE), (DOWN, RED)):
            if (leg := ways == way).any():
                colour, line = (shade, "-") if alone else (own_colour, "-" if way == UP else ":")
                curves.plot(lines(voltage, leg[1:]), lines(computed, leg[1:]), line, color=colour, linewidth=0.9)
                keys.append(key(f"best fit, {WORDS[way]}", colour if alone else GREY, linestyle=line))
                shown = leg & used
                draw_points(
                    residuals,
                    voltage[shown],
                    (measured - computed)[shown],
                    ways[shown],
                    used[shown],
                    colour,
                    "residual",
                )
    for view in views:
        if not view.summary["good_fit"]:
            title(figure, f"{f'{view.label}: ' * (len(views) > 1)}the best curve fits badly")
    keys.sort(key=lambda each: str(each.get_label()).startswith(("measured", "best fit", "left out")))
    residuals.axhline(0, color="black", linewidth=0.5)
    residuals.set(xlabel=VOLTAGE.axis, ylabel=RESIDUAL.axis)
    curves.set(ylabel=CURRENT.axis, label=IV_PANEL, title=_values(views[0]) if len(views) == 1 else "")
    legend(figure, keys)
    return figure


def _curves(view: View, named: bool) -> list[tuple[str, Array]]:
    """Give the name in the legend and the points of each curve of a fit."""
    prefix = [view.label] * named
    if "curve" not in view:
        return [(plain(", ".join(prefix)), np.arange(view.shape("voltage")[0]))]
    return [
        (
            plain(", ".join(prefix + (_own_values(each["values"]) or [each["data"]]))),
            np.flatnonzero(view["curve"] == number),
        )
        for number, each in enumerate(view.summary["curves"])
    ]


def _own_values(values: dict[str, Any]) -> list[str]:
    named = ((*split_unit(name.partition(".")[2]), value) for name, value in values.items())
    return [
        f"{name.replace('_', ' ')} {f'{value:g}' if isinstance(value, float) else value} {unit}".strip()
        for name, unit, value in named
    ]


def _in_grey(entry: Any) -> Artist:
    entry.set(color=GREY, markerfacecolor="none" if entry.get_markerfacecolor() == "none" else GREY)
    return cast(Artist, entry)


def _values(view: View) -> str:
    listed = [
        plain(f"{name} = {each['value']:.5g}" + ("" if each["error"] is None else f" ± {each['error']:.2g}"))
        + " (not fixed by the data)" * (not each["determined"] and each["error"] is not None)
        + " (at a bound)" * each["at_bound"]
        for name, each in view.summary["parameters"].items()
    ]
    if len(listed) > _LISTED_VALUES:
        listed[_LISTED_VALUES - 1 :] = [f"and {len(listed) - _LISTED_VALUES + 1} more"]
    return "\n".join(listed)
