"""The bifurcation diagram and the Lyapunov exponents along a parameter, for sweeps and for scans."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from slsim.plots.style import GREY, key
from slsim.plots.view import Array

MOST_EXPONENTS = 4
"""The lower ones of a long spectrum would squeeze those that decide the motion into a line."""

_LARGE_DOT, _SMALL_DOT = 2.6, 1.4
_FEW_RETURNS = 40
"""A point with no more returns than this is drawn with larger dots, since they repeat a few values."""


def draw_returns(axes: Axes, x: Array, returns: Array, colour: ColorType, size: float = 1.0) -> None:
    """Draw the currents `returns` [x, return] at the Poincaré section, which are filled up with NaN."""
    found = np.isfinite(returns)
    few = found.sum(axis=1, keepdims=True) <= _FEW_RETURNS
    for chosen, diameter in ((found & few, _LARGE_DOT), (found & ~few, _SMALL_DOT)):
        places = np.broadcast_to(x[:, None], returns.shape)[chosen]
        axes.plot(
            places, returns[chosen], "o", color=colour, markersize=size * diameter, markeredgewidth=0, rasterized=True
        )
    axes.set_ymargin(0.08)


def draw_resting(axes: Axes, x: Array, current: Array, colour: ColorType, size: float = 1.0) -> None:
    """Add the stationary points to a bifurcation diagram. Its scale stays that of the oscillations."""
    style = {"marker": "o", "linestyle": "", "markersize": size * _LARGE_DOT, "markeredgewidth": 0, "rasterized": True}
    dots = Line2D(x, current, color=colour, label="stationary")
    dots.set(**style)
    axes.add_artist(dots)


def draw_lower_exponents(axes: Axes, x: Array, spectrum: Array, colour: ColorType) -> list[Artist]:
    """Draw all but the largest of the exponents `spectrum` [x, exponent]. Returns the legend's entry for them."""
    if not np.isfinite(spectrum[:, 1:]).any():
        return []
    axes.plot(x, spectrum[:, 1:], "+", color=colour, markersize=3, markeredgewidth=0.5)
    return [key("next exponents", marker="+", linestyle="")]


def draw_zero(axes: Axes) -> None:
    axes.axhline(0, color=GREY, linewidth=0.6, zorder=1)
