"""Measured current-voltage curves, drawn under the computed ones."""

from collections.abc import Sequence
from pathlib import PurePath

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from slsim.errors import InputError
from slsim.measured.curve import MeasuredCurve
from slsim.plots.style import GREEN, IV_PANEL, ORANGE, PINK, key, legend, plain
from slsim.plots.view import PIXELS, Array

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
            axes.plot(curve.voltage, curve.current_density, color=colour, alpha=0.35, linewidth=0.6, zorder=0.8)
            keys += draw_points(axes, curve.voltage, curve.current_density, curve.direction, colour, plain(name))
    legend(figure, keys)


def draw_points(axes: Axes, x: Array, y: Array, direction: Array, colour: ColorType, name: str) -> list[Artist]:
    """Draw the way up as filled triangles that point up, and the way down as open ones that point down."""
    keys: list[Artist] = []
    for sign, word, marker, face in ((1, "up", "^", colour), (-1, "down", "v", "none")):
        if (leg := direction == sign).any():
            style = {"marker": marker, "markerfacecolor": face, "markeredgewidth": 0.5, "linestyle": ""}
            label, size = f"{name}, {word}", 4 if x.size < PIXELS / 4 else 2.5
            (line,) = axes.plot(x[leg], y[leg], color=colour, alpha=0.7, markersize=size, zorder=0.9, label=label)
            line.set(rasterized=x.size > PIXELS, **style)
            keys.append(key(label, colour, **style))
    return keys
