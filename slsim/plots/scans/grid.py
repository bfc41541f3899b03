"""Arranges panels that each draw themselves."""

from collections.abc import Callable, Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slsim.plots.regimes import in_order
from slsim.plots.style import PanelRow, legend, stacked

Panel = Callable[[Axes], list[Artist]]
"""Draws into the axes, and returns its entries for the legend."""


def grid_figure(panels: Sequence[Panel], columns: int) -> Figure:
    """Arrange panels in a grid. With 0 `columns`, the first is large and the others stand in rows below it."""
    if columns:
        rows = [PanelRow(2.5, columns)] * -(-len(panels) // columns)
    else:
        pairs, odd = divmod(len(panels) - 1, 2)
        rows = [PanelRow(3.6)] + [PanelRow(2.3, 2)] * pairs + [PanelRow(2.3)] * odd
    figure, grid = stacked(rows)
    places = [axes for row in grid for axes in row]
    legend(figure, in_order(entry for panel, axes in zip(panels, places, strict=False) for entry in panel(axes)))
    for axes in places[len(panels) :]:
        draw_nothing(axes)
    return figure


def draw_nothing(axes: Axes) -> list[Artist]:
    axes.set_axis_off()
    return []
