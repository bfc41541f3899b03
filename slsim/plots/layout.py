"""A picture as a list of named panels that each draw themselves, and how they are arranged on a page."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from slsim.errors import InputError
from slsim.plots.regimes import in_order
from slsim.plots.style import key, new_figure

_LEAST_HEIGHT_IN = 3.0
_LEGEND_ENTRIES = 18
_LEGEND_CHARACTERS, _LEGEND_HANDLE = 110, 8
"""The width of a figure, and of the symbol and the gap that each entry adds to its label, in characters."""


class ComputedCurve(NamedTuple):
    """What a measured curve takes from its computed one."""

    settings: str
    colour: ColorType | None
    """None if colours tell the ways apart, and not the curves."""
    resistance: float
    """As `View.resistance` gives it."""


@dataclass(frozen=True)
class Panel:
    """`draw` fills the axes, labels them, and gives its entries for the legend."""

    name: str
    draw: Callable[[Axes], Iterable[Artist] | None]
    height_in: float = 2.0
    along: str = ""
    """Panels above each other share their x axis if they have one word here."""
    across: int = 1
    """The number of panels in its row. Its neighbours there have the same number."""
    usual: bool = True
    """Whether it is drawn without being asked for."""
    iv_curves: Sequence[ComputedCurve] = ()
    """Its current-voltage curves, under which measured ones can be drawn."""


def titled(panel: Panel, title: str) -> Panel:
    def draw(axes: Axes) -> Iterable[Artist] | None:
        axes.set_title(title)
        return panel.draw(axes)

    return replace(panel, draw=draw)


class Picture(NamedTuple):
    panels: Sequence[Panel]
    titles: Sequence[str] = ()

    def chosen(self, names: Sequence[str] | None) -> list[Panel]:
        """Give the usual panels, or those with these names in that order."""
        known = list(dict.fromkeys(panel.name for panel in self.panels))
        if unknown := [name for name in names or () if name not in known]:
            raise InputError(f"this picture has no panel {unknown[0]!r}. It has {', '.join(known)}.")
        if not names:
            return [panel for panel in self.panels if panel.usual]
        return [panel for name in dict.fromkeys(names) for panel in self.panels if panel.name == name]


def arranged(panels: Sequence[Panel]) -> tuple[Figure, list[Axes]]:
    """Make a figure with empty axes for each panel."""
    rows = [
        alike[start : start + across]
        for across, alike in ((across, list(alike)) for across, alike in groupby(panels, lambda panel: panel.across))
        for start in range(0, len(alike), across)
    ]
    heights, columns = [max(panel.height_in for panel in row) for row in rows], math.lcm(*map(len, rows))
    figure = new_figure(max(sum(heights), _LEAST_HEIGHT_IN) + 0.6)
    grid = figure.add_gridspec(len(rows), columns, height_ratios=heights)
    return figure, [
        figure.add_subplot(grid[number, start : start + span])
        for number, span in enumerate(columns // len(row) for row in rows)
        for start in range(0, columns, span)
    ]


def share_x(panels: Sequence[Panel], places: Sequence[Axes]) -> None:
    """Join the x axes of drawn panels that stand above each other, and label only the last."""
    for along, pairs in groupby(zip(panels, places, strict=True), lambda pair: pair[0].along):
        *upper, last = column = [axes for _, axes in pairs]
        for axes in upper if along else ():
            axes.sharex(last)
            axes.tick_params(labelbottom=False)
            axes.set_xlabel("")
        if along:
            last.autoscale(axis="x")
            last.figure.align_ylabels(column)


def legend_entries(handles: Iterable[Artist]) -> list[Artist]:
    """Drop repeats, and the middle of a list that is too long."""
    entries = list({(each.get_label(), isinstance(each, Line2D)): each for each in in_order(handles)}.values())
    if len(entries) > _LEGEND_ENTRIES:
        half = _LEGEND_ENTRIES // 2
        entries[half:-half] = [key(f"… {len(entries) - 2 * half} more …", "none")]
    return entries


def legend(figure: Figure, handles: Iterable[Artist]) -> None:
    """Put a legend below the panels, where it hides nothing."""
    if entries := legend_entries(handles):
        widths = [len(str(entry.get_label())) + _LEGEND_HANDLE for entry in entries]
        columns = len(entries) if sum(widths) <= _LEGEND_CHARACTERS else max(1, _LEGEND_CHARACTERS // max(widths))
        figure.legend(handles=entries, loc="outside lower center", ncols=columns)
