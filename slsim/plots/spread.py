"""The spread of a quantity over the seeds of an ensemble, as a band around its mean."""

from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from slsim.plots.style import GREY, isolated, key
from slsim.plots.view import Array

RANGE_OPACITY, QUARTILE_OPACITY = 0.15, 0.3
_MOST_MARKERS = 25


class Spread(NamedTuple):
    """The mean, the extremes and the quartiles over the seeds. Each is NaN where no seed has a value."""

    mean: Array
    lowest: Array
    lower: Array
    upper: Array
    highest: Array


def spread_of(values: Array) -> Spread:
    """Take the statistics along the last dimension, leaving NaN out. NumPy's nanquantile would loop in Python."""
    ordered, counts = np.sort(values, axis=-1), np.isfinite(values).sum(axis=-1)
    ranks = np.maximum(counts - 1, 0)[..., None] * np.array([0, 0.25, 0.75, 1])
    below, above = (np.take_along_axis(ordered, near(ranks).astype(int), axis=-1) for near in (np.floor, np.ceil))
    mean = np.nansum(values, axis=-1) / np.where(counts, counts, np.nan)
    return Spread(mean, *np.moveaxis(below + (above - below) * (ranks % 1), -1, 0))


def draw_spread(axes: Axes, x: Array, values: Array, colour: ColorType, joined: bool = True) -> None:
    """Draw `values` [x, seed] as two bands and their mean. Points that are not `joined` get bars."""
    spread = spread_of(values)
    alone = isolated(spread.mean) | (not joined)
    bands = ((spread.lowest, spread.highest, RANGE_OPACITY), (spread.lower, spread.upper, QUARTILE_OPACITY))
    for low, high, opacity in bands:
        if joined:
            axes.fill_between(x, low, high, color=colour, alpha=opacity, linewidth=0)
        if alone.any():
            axes.vlines(x[alone], low[alone], high[alone], color=colour, alpha=opacity, linewidth=6)
    dots = {"marker": "o", "markersize": 3, "markevery": (alone | (x.size <= _MOST_MARKERS)).tolist()}
    axes.plot(x, spread.mean, color=colour, linewidth=1.0, linestyle="-" if joined else "")[0].set(**dots)


def spread_keys(seeds: int) -> list[Artist]:
    """Make the legend's entries for the bands."""
    both = 1 - (1 - RANGE_OPACITY) * (1 - QUARTILE_OPACITY)
    return [
        key(f"mean of {seeds} seeds"),
        Patch(color=GREY, alpha=both, linewidth=0, label="middle half"),
        Patch(color=GREY, alpha=RANGE_OPACITY, linewidth=0, label="lowest to highest"),
    ]
