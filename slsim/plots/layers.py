"""The layers that a run used, where they depart from the nominal period."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from slsim.plots.layout import Panel
from slsim.plots.style import GREY, coloured, ink, result_keys
from slsim.plots.view import Array, View
from slsim.studies.reported import BARRIER_WIDTH, DOPING, WELL_WIDTH

LAYERS = {each.name: (each.dims[0], each.axis, each.key) for each in (WELL_WIDTH, BARRIER_WIDTH, DOPING)}
"""For each dataset: its dimension, its label, and the key of [superlattice] that has its nominal value."""

_MOST_MARKERS = 60
_MOST_MARKED_LAYERS = 10
"""More changed layers than this are disorder rather than design, and are not pointed out one by one."""


def layer_panels(views: Sequence[View]) -> list[Panel]:
    """Make a panel for each dataset in which a layer of any of these runs departs from the nominal one."""
    unequal = [name for name in LAYERS if any(_changed(view, name).size for view in views)]
    return [Panel("layers", partial(_draw_layers, views=views, name=name), 1.5, across=3) for name in unequal]


def _draw_layers(axes: Axes, views: Sequence[View], name: str) -> list[Artist]:
    """The nominal value is a dashed line."""
    dim, label, _ = LAYERS[name]
    for view, colour in coloured(views):
        axes.axhline(_nominal(view, name), color=GREY, linestyle="--", linewidth=0.6)
        if name in view:
            marker, shade = "." if view.shape(name)[0] <= _MOST_MARKERS else "", colour if views[1:] else ink()
            axes.plot(view[dim], view[name], color=shade, drawstyle="steps-mid", linewidth=0.8, marker=marker)
    axes.set(xlabel=dim, ylabel=label, xmargin=0.04, ymargin=0.1)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return result_keys(views)


def mark_changed_layers(axes: Axes, view: View) -> None:
    """Draw a dotted line at each modified layer, across a panel that has the barriers' numbers on its y axis."""
    # Well i lies between barriers i - 1 and i.
    places = {number - (dim == "well") / 2 for name, (dim, *_) in LAYERS.items() for number in _changed(view, name)}
    for place in sorted(places) if len(places) <= _MOST_MARKED_LAYERS else ():
        axes.axhline(place, color="white", linestyle=":", linewidth=0.9)


def _nominal(view: View, name: str) -> float:
    return float(getattr(view.result.config.superlattice, LAYERS[name][2]))


def _changed(view: View, name: str) -> Array:
    """Return the numbers of the layers that depart from the nominal one."""
    if name not in view:
        return np.empty(0)
    return np.asarray(view[LAYERS[name][0]][np.abs(view[name] - _nominal(view, name)) > 0])
