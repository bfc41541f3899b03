"""A fit: the best curve over the data, and the residuals beneath."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from slsim.plots.measured import draw_points
from slsim.plots.style import BLUE, IV_PANEL, RED, colours, key, legend, new_figure, plain, title
from slsim.plots.view import View
from slsim.studies.fit.reported import RESIDUAL
from slsim.studies.reported import CURRENT, VOLTAGE

_LISTED_VALUES = 6


def picture(views: Sequence[View]) -> Figure:
    """Colour tells several fits apart, or the two directions of a single one."""
    figure = new_figure(5.6)
    curves, residuals = figure.subplots(2, sharex=True, height_ratios=[3, 1.2])
    keys: list[Artist] = []
    for view, own_colour in zip(views, colours(len(views)), strict=True):
        voltage, direction, alone = view["voltage"], view["direction"], len(views) == 1
        prefix = "" if alone else f"{plain(view.label)}: "
        measured = view["measured_current_density"]
        keys += draw_points(curves, voltage, measured, direction, "0.35" if alone else own_colour, f"{prefix}measured")
        for sign, word, shade in ((1, "up", BLUE), (-1, "down", RED)):
            if (leg := direction == sign).any():
                colour, line = (shade, "-") if alone else (own_colour, "-" if sign > 0 else ":")
                curves.plot(voltage, np.where(leg, view["current_density"], np.nan), line, color=colour, linewidth=0.9)
                keys.append(key(f"{prefix}best fit, {word}", colour, linestyle=line))
                draw_points(residuals, voltage[leg], view["residual"][leg], direction[leg], colour, "residual")
        if not view.summary["good_fit"]:
            title(figure, f"{'' if alone else f'{view.label}: '}the best curve fits badly")
    residuals.axhline(0, color="black", linewidth=0.5)
    residuals.set(xlabel=VOLTAGE.axis, ylabel=RESIDUAL.axis)
    curves.set(ylabel=CURRENT.axis, label=IV_PANEL, title=_values(views[0]) if len(views) == 1 else "")
    legend(figure, keys)
    return figure


def _values(view: View) -> str:
    lines = [
        plain(f"{name} = {each['value']:.5g} ± {each['error']:.2g}")
        + " (not fixed by the data)" * (not each["determined"])
        + " (at a bound)" * each["at_bound"]
        for name, each in view.summary["parameters"].items()
    ]
    if len(lines) > _LISTED_VALUES:
        lines[_LISTED_VALUES - 1 :] = [f"and {len(lines) - _LISTED_VALUES + 1} more"]
    return "\n".join(lines)
