"""Merged scans: lines along one axis, maps over two, a panel for each slice of more, and bands over seeds."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from matplotlib.figure import Figure

from slsim.errors import InputError
from slsim.plots.scans.ensembles import draw_sweep_bands, ensemble_figure
from slsim.plots.scans.grid import draw_nothing, grid_figure
from slsim.plots.scans.lines import line_figure
from slsim.plots.scans.maps import map_figure
from slsim.plots.scans.slices import MOST_SLICES, Slice, SlicedScan
from slsim.plots.scans.sweeps import sweep_panels
from slsim.plots.style import plain, title
from slsim.plots.view import View

_MOST_LINES = 6
"""So many slices of one scan can be told apart by their colours."""


def picture(views: Sequence[View]) -> Figure:
    view = views[0]
    scan = SlicedScan(view, 2)
    if len(views) > 1:
        return line_figure(_overlaid(views))
    if _has_sweeps(view) and scan.seeds:
        parts = list((scan := SlicedScan(view, 0)).slices())
        figure = grid_figure([partial(draw_sweep_bands, part=part) for part in parts], 2 * (len(parts) > 1))
    elif _has_sweeps(view):
        parts = list((scan := SlicedScan(view, 1)).slices(MOST_SLICES // 3))
        rows = [sweep_panels(part) for part in parts]
        columns = max(map(len, rows))
        padded = [panel for row in rows for panel in (*row, *[draw_nothing] * (columns - len(row)))]
        figure = grid_figure(padded, columns if len(rows) > 1 else 0)
    elif not scan.free:
        figure = ensemble_figure((parts := list(scan.slices()))[0])
    elif len(scan.free) == 1 or (scan.seeds and SlicedScan(view, 1).count <= _MOST_LINES):
        figure = line_figure(parts := list((scan := SlicedScan(view, 1)).slices(_MOST_LINES)))
    else:
        figure = map_figure(parts := list(scan.slices()))
    if len(parts) < scan.count:
        title(figure, f"{len(parts)} of {scan.count} slices; `slsim export` lists all")
    return figure


def _has_sweeps(view: View) -> bool:
    return view.result.scan_command == "iv-sweep" and "voltage" in view


def _overlaid(views: Sequence[View]) -> list[Slice]:
    """Return the slices of several scans, each named by its file, if they all run along one numeric axis."""
    parts = [
        replace(part, names=(plain(view.label), *part.names))
        for view in views
        for part in SlicedScan(view, 2).slices(_MOST_LINES)
    ]
    kinds = {(part.view.result.scan_command, *(axis.key for axis in part.free.values())) for part in parts}
    if len(kinds) > 1 or len(parts[0].free) != 1 or any(part.axis.is_text or _has_sweeps(part.view) for part in parts):
        raise InputError(
            "maps and ensembles cannot be laid over each other. Plot these scans one at a time: only scans of "
            "transient or coeffs along one and the same numeric axis share a picture."
        )
    return parts
