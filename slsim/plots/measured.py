"""Measured current-voltage curves, drawn under the computed ones."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from slsim.errors import InputError
from slsim.measured.curve import MeasuredCurve
from slsim.plots.style import GREEN, IV_PANEL, ORANGE, PINK, key, legend, plain
from slsim.plots.view import PIXELS, Array
from slsim.plots.ways import DOWN, UP, WORDS, ways_of

_FAINT = 0.15
_COLOURS = ("0.35", GREEN, PINK, ORANGE, "#8C564B", "#7B3294")
"""Blue and red are left to the computed sweep's two directions."""


def add_measured(figure: Figure, curves: Sequence[MeasuredCurve]) -> None:
    """Draw the curves into every current-voltage panel of the figure, and add them to its legend."""
    panels = [axes for axes in figure.axes if axes.get_label() == IV_PANEL]
    if not panels:
        raise InputError("this picture has no current-voltage curve to draw --measured under. Plot a single sweep.")
    names = [PurePath(curve.name).name for curve in curves]
    keys: list[Artist] = []
    for number, curve in enumerate(curves):
        name = names[number] if names.count(names[number]) == 1 else curve.name
        for axes in panels:
            colour = _COLOURS[number % len(_COLOURS)]
            x, y, used = curve.voltage, curve.current_density, curve.used
            axes.plot(x, np.where(used, y, np.nan), color=colour, alpha=0.35, linewidth=0.6, zorder=0.8)
            keys += draw_points(axes, x, y, ways_of(x, curve.direction), used, colour, plain(name))
    legend(figure, keys)


def draw_points(axes: Axes, x: Array, y: Array, ways: Array, used: Array, colour: ColorType, name: str) -> list[Artist]:
    """Draw the way up as filled triangles, and the way down as open ones. Points that are left out are faint."""
    keys: list[Artist] = []
    size = 4 if x.size < PIXELS / 4 else 2.5
    for way, marker, face in ((UP, "^", colour), (DOWN, "v", "none")):
        style = {"marker": marker, "markerfacecolor": face, "markeredgewidth": 0.5, "linestyle": ""}
        label = f"{name}, {WORDS[way]}"
        for chosen, opacity, own_label in ((used, 0.7, label), (~used, _FAINT, "left out")):
            if (leg := chosen & (ways == way)).any():
                (line,) = axes.plot(x[leg], y[leg], color=colour, alpha=opacity, markersize=size, zorder=0.9)
                line.set(rasterized=x.size > PIXELS, label=own_label, **style)
        keys += [key(label, colour, **style)] * bool((ways == way).any())
    return keys + [key("left out", alpha=2 * _FAINT, marker="^", linestyle="")] * (not used.all())
