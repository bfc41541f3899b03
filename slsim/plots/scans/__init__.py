"""Merged scans: lines along one axis, maps over two, a panel for each slice of more, and bands over seeds."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module

from slsim.errors import InputError
from slsim.plots.layout import ComputedCurve, Panel, Picture
from slsim.plots.scans.ensembles import draw_sweep_bands, ensemble_picture
from slsim.plots.scans.lines import line_picture
from slsim.plots.scans.maps import map_picture
from slsim.plots.scans.slices import MOST_SLICES, Slice, SlicedScan
from slsim.plots.scans.sweeps import slice_panels
from slsim.plots.scans.switching import switching_picture
from slsim.plots.style import plain
from slsim.plots.view import View

_MOST_LINES = 6
"""The number of slices that can be told apart by their colours."""


def picture(views: Sequence[View]) -> Picture:
    view = views[0]
    scan = SlicedScan(view, 2)
    switches = "switching_watched" in view
    if len(views) > 1:
        return (switching_picture if switches else line_picture)(_overlaid(views))
    if switches and (scan.free or scan.seeds):
        drawn = switching_picture(parts := list((scan := SlicedScan(view, 1)).slices(_MOST_LINES)))
    elif _has_sweeps(view) and scan.seeds:
        parts = list((scan := SlicedScan(view, 0)).slices())
        drawn = Picture(list(map(_sweep_bands, parts)))
    elif _has_sweeps(view):
        parts = list((scan := SlicedScan(view, 1)).slices(MOST_SLICES // 3))
        panels = [panel for part in parts for panel in slice_panels(part, len(parts) == 1)]
        names = [panel.name for panel in panels]
        drawn = Picture(sorted(panels, key=lambda panel: names.index(panel.name)))
    elif not scan.free:
        drawn = ensemble_picture((parts := list(scan.slices()))[0])
    elif len(scan.free) == 1 or (scan.seeds and SlicedScan(view, 1).count <= _MOST_LINES):
        drawn = line_picture(parts := list((scan := SlicedScan(view, 1)).slices(_MOST_LINES)))
    else:
        drawn = map_picture(parts := list(scan.slices()))
    share = [f"{len(parts)} of {scan.count} slices; `slsim export` lists all"] if len(parts) < scan.count else []
    own = _own_panels(view)
    others = [replace(each, usual=False) if own else each for each in drawn.panels]
    return Picture([*own, *others], [*drawn.titles, *share])


def _own_panels(view: View) -> Sequence[Panel]:
    """A command's module may have `scan_panels`, which draws a few of the runs together."""
    module = import_module(f"slsim.plots.{str(view.result.scan_command).replace('-', '_')}")
    if not hasattr(module, "scan_panels"):
        return []
    parts = list(SlicedScan(view, 0).slices(_MOST_LINES))
    runs = [replace(run, label=", ".join(part.names)) for part in parts for run in part.runs(_MOST_LINES // len(parts))]
    return list(module.scan_panels(runs))


def _sweep_bands(part: Slice) -> Panel:
    curve = ComputedCurve("", None, part.runs()[0].resistance())
    return Panel("current", partial(draw_sweep_bands, part=part), 2.5, across=2, iv_curves=[curve])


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
