"""A log scale has no place for negative values, so it shows their sizes, and marks them."""

import re
from collections.abc import Set

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex, to_rgb
from matplotlib.lines import Line2D

from slsim.plots.scales import NEAR_ZERO, data_on, least_shown, sharing
from slsim.plots.style import ink, key

_HALO, _TINT = 7, 0.16
"""The width in points of the mark behind a negative value, and the opacity that its colour stands for."""


def show_sizes(axes: Axes, name: str, foreign: Set[Artist]) -> list[Artist]:
    """Replace "x" or "y" by its size in all lines and bands on that scale, except the `foreign` ones of the user.

    Gives the legend's entry for the mark, if anything is marked.
    """
    artists = [each for each in data_on(sharing(axes, name)) if each not in foreign]
    column, is_marked = "xy".index(name), False
    tint = to_hex(tuple(_TINT * np.array(to_rgb(ink())) + (1 - _TINT) * np.array(to_rgb(axes.get_facecolor()))))
    halo = {"marker": "o", "markersize": _HALO, "markeredgewidth": 0, "linestyle": "-", "rasterized": True}
    drawn = [(each, each.axes) for each in artists if each.axes and each.get_transform() == each.axes.transData]
    lines = [(line, owner, np.array(line.get_xydata())) for line, owner in drawn if isinstance(line, Line2D)]
    least = least_shown(np.abs(np.concatenate([np.empty(0), *(points[:, column] for *_, points in lines)])))
    for line, owner, points in lines:
        is_negative = points[:, column] <= -least
        points[:, column] = np.abs(points[:, column])
        line.set_data(*points.T)
        if is_negative.any():
            marked = np.where(is_negative[:, None], points, np.nan).T
            width = 0 if line.get_linestyle() == "None" else _HALO
            owner.add_line(Line2D(*marked, color=tint, linewidth=width, zorder=0.5)).set(**halo)
            is_marked = True
    for band, _ in drawn:
        if isinstance(band, LineCollection | PolyCollection):
            _fold(band, column)
    axis = axes.yaxis if column else axes.xaxis
    axis.set_label_text(_of_sizes(axis.get_label_text(), is_marked))
    return [key("size of a negative value", tint, linewidth=_HALO)] if is_marked else []


def _fold(band: LineCollection | PolyCollection, column: int) -> None:
    """Mirror what lies below zero. A band or a bar that spans zero then reaches the end of the scale."""
    parts = []
    for path in band.get_paths():
        for sign in (1, -1):
            corners = np.array(path.vertices)
            corners[:, column] = np.maximum(sign * corners[:, column], NEAR_ZERO)
            if (corners[:, column] > NEAR_ZERO).any():
                parts.append(corners)
    band.set_verts(parts)


def _of_sizes(label: str, has_negatives: bool) -> str:
    """Put bars around the symbol of a current, or around the name of anything else that is negative somewhere."""
    barred, count = re.subn(r"(?<=\s)\$([IJ])\$(?= \()", r"$|\1|$", label)
    return re.sub(r"(?s)^(.+?)(\s\(.*)?$", r"|\1|\2", label) if has_negatives and not count else barred
