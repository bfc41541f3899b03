"""The layers that a run used, where they depart from the nominal period."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from slsim.plots.style import GREY, colours
from slsim.plots.view import Array, View
from slsim.studies.reported import BARRIER_WIDTH, DOPING, WELL_WIDTH

LAYERS = {each.name: (each.dims[0], each.axis, each.key) for each in (WELL_WIDTH, BARRIER_WIDTH, DOPING)}
"""For each dataset: its dimension, its label, and the key of [superlattice] that has its nominal value."""

LAYERS_HEIGHT_IN = 1.5
_MOST_MARKERS = 60
_MOST_MARKED_LAYERS = 10
"""More changed layers than this are disorder rather than design, and are not pointed out one by one."""


def unequal_layers(views: Sequence[View]) -> list[str]:
    """Name the datasets in which a layer of any of these runs departs from the nominal one."""
    return [name for name in LAYERS if any(_changed(view, name).size for view in views)]


def draw_layers(panels: Sequence[Axes], views: Sequence[View]) -> None:
    """Draw one of the `unequal_layers` in each panel, with the nominal value as a dashed line."""
    for axes, name in zip(panels, unequal_layers(views), strict=False):
        dim, label, _ = LAYERS[name]
        for view, colour in zip(views, colours(len(views)), strict=True):
            axes.axhline(_nominal(view, name), color=GREY, linestyle="--", linewidth=0.6)
            if name in view:
                marker = "." if view.shape(name)[0] <= _MOST_MARKERS else ""
                axes.plot(view[dim], view[name], color=colour, drawstyle="steps-mid", linewidth=0.8, marker=marker)
        axes.set(xlabel=dim, ylabel=label, xmargin=0.04, ymargin=0.1)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))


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
