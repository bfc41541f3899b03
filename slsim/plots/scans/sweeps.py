"""Panels for sweeps along one axis of a scan: their curves, and what happens at each voltage."""

from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from slsim.plots.curves import DIRECTIONS, draw_bifurcations, is_continued, ways
from slsim.plots.iv_sweep import draw_curves
from slsim.plots.regimes import FAILURES, draw_regimes, motion_numbers, regime_numbers
from slsim.plots.scans.axes import ScanAxis
from slsim.plots.scans.grid import Panel
from slsim.plots.scans.slices import Slice
from slsim.plots.style import say
from slsim.plots.view import Array, View
from slsim.studies.reported import VOLTAGE

MOST_CURVES = 6
MOST_ROWS = 100
_MOST_COLUMNS = 1000


def sweep_panels(part: Slice) -> list[Panel]:
    axis = part.axis
    rows = axis.thinned(MOST_ROWS)
    runs = _runs(part, rows)
    note = f"\n{len(rows)} of {len(axis)} sweeps" if len(rows) < len(axis) else ""
    panels: list[Panel] = [partial(_draw_family, part=part)]
    if "bifurcation_voltage" in part.view and any(map(is_continued, runs)):
        panels.append(partial(_draw_bifurcation_map, rows=rows, runs=runs, note=note))
    if "direction" in part.view:
        panels += [
            partial(_draw_leg_phases, rows=rows, runs=runs, direction=direction, note=note)
            for direction in DIRECTIONS
            if any(direction in ways(run) for run in runs)
        ]
    return panels


def _runs(part: Slice, axis: ScanAxis) -> list[View]:
    """Return the sweeps along a thinned copy of the slice's axis, each labelled with its value."""
    return [replace(part.at(axis, place).runs()[0], label=axis.describe(place)) for place in range(len(axis))]


def _draw_family(axes: Axes, part: Slice) -> list[Artist]:
    axis = part.axis
    runs = [
        run if run["run_status"] == "complete" else replace(run, label=f"{run.label} ({run['run_status']})")
        for run in _runs(part, axis.thinned(MOST_CURVES))
    ]
    share = f"{len(runs)} of {len(axis)} curves" if len(runs) < len(axis) else ""
    axes.set(xlabel=VOLTAGE.axis, title="\n".join(filter(None, [part.title, share])))
    return draw_curves(axes, runs)


def _draw_bifurcation_map(axes: Axes, rows: ScanAxis, runs: list[View], note: str) -> list[Artist]:
    axes.set(xlabel=VOLTAGE.axis, title=f"bifurcations{note}")
    rows.apply(axes.yaxis)
    keys: list[Artist] = []
    for position, run in zip(rows.positions, runs, strict=True):
        if is_continued(run):
            voltage = run["bifurcation_voltage"]
            keys += draw_bifurcations(axes, run, voltage, np.full(voltage.size, position))
    if not keys:
        say(axes, "none")
    return keys


def _draw_leg_phases(axes: Axes, rows: ScanAxis, runs: list[View], direction: int, note: str) -> list[Artist]:
    """Map the regimes of one sweep direction. The sweeps' voltages may differ, so each is read at its nearest one."""
    visited = np.empty(0)
    for run in runs:
        visited = np.union1d(visited, run["voltage"][ways(run) == direction])
        columns = ScanAxis("voltage", "voltage", "V", visited, np.arange(visited.size)).thinned(_MOST_COLUMNS)
        visited = columns.values
    numbers = np.array([_regimes_at(visited, run, direction) for run in runs])
    columns.apply(axes.xaxis)
    rows.apply(axes.yaxis)
    axes.set(xlabel=VOLTAGE.axis, title=DIRECTIONS[direction] + note)
    return draw_regimes(axes, columns.edges, rows.edges, numbers)


def _regimes_at(voltages: Array, run: View, direction: int) -> Array:
    beyond = regime_numbers(np.full(voltages.size, "failed" if run["run_status"] in FAILURES else "missing"))
    leg = np.flatnonzero(ways(run) == direction)
    if not leg.size:
        return beyond
    own, first = np.unique(run["voltage"][leg], return_index=True)
    numbers = motion_numbers(run["state"], run.motions(), run["wave"])[leg[first]]
    nearest = np.searchsorted((own[:-1] + own[1:]) / 2, voltages)
    return np.where((own[0] <= voltages) & (voltages <= own[-1]), numbers[nearest], beyond)
