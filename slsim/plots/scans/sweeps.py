"""Panels for sweeps along one axis of a scan: their curves, and what happens where in the plane."""

from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from slsim.plots.curves import DIRECTIONS, is_continued, stable_steps_of, ways
from slsim.plots.iv_sweep import sweep_panels
from slsim.plots.layout import Panel, titled
from slsim.plots.matching import matches
from slsim.plots.orbits import has_orbits, stable_orbit_ranges
from slsim.plots.regimes import (
    COEXISTENCE,
    FAILURES,
    NUMBERS,
    OSCILLATION,
    STABLE_STATES,
    draw_regimes,
    motion_numbers,
    regime_numbers,
)
from slsim.plots.scans.axes import ScanAxis
from slsim.plots.scans.slices import Slice
from slsim.plots.small_signal import impedance_panels
from slsim.plots.style import key
from slsim.plots.view import Array, View, spaced
from slsim.studies.iv_sweep.stable_states import ONE, SEVERAL, WHOLE, count_stable_states, with_oscillations
from slsim.studies.reported import VOLTAGE

MOST_CURVES = 6
MOST_ROWS = 100
_MOST_COLUMNS = 1000
_BOUNDARIES = {"hopf": ("Hopf boundary", "#A0204C", 1.1), "fold": ("fold boundary", "black", 0.7)}


def slice_panels(part: Slice, alone: bool) -> list[Panel]:
    """Make the panels of one slice. Continuations are best seen in their plane, and other sweeps by their curves."""
    axis = part.axis
    runs = _runs(part, rows := axis.thinned(MOST_ROWS))
    title = "\n".join(filter(None, [part.title, f"{len(rows)} of {len(axis)} sweeps" if len(rows) < len(axis) else ""]))
    continued = [is_continued(run) for run in runs]
    plane = [Panel("stability", partial(_draw_plane, rows=rows, runs=runs, title=title), 3.6, across=2 - alone)]
    family = _family(part)
    current, *others = (replace(each, usual=each.usual and not all(continued)) for each in sweep_panels(family))
    share = f"{len(family)} of {len(axis)} curves" if len(family) < len(axis) else ""
    heading = "\n".join(filter(None, [part.title, share]))
    others += [replace(each, usual=False) for each in impedance_panels(family)]
    if not alone:
        others = [replace(titled(each, heading), usual=False, along="", across=2) for each in others]
    panels = plane * any(continued) + [replace(titled(current, heading), along="V" * alone, across=2 - alone), *others]
    stepped = [run for run, is_curve in zip(runs, continued, strict=True) if not is_curve and "direction" in run]
    moves = any(np.isin(run["state"], ("periodic", "aperiodic", "unsettled")).any() for run in stepped)
    for way in (each for each in DIRECTIONS if any(each in ways(run) for run in stepped)):
        draw = partial(_draw_leg_phases, rows=rows, runs=runs, direction=way, title=title)
        panels.append(Panel("regimes", draw, 2.3, across=2, usual=moves))
    return panels


def _runs(part: Slice, axis: ScanAxis) -> list[View]:
    """Return the sweeps along a thinned copy of the slice's axis, each labelled with its value."""
    return [replace(part.at(axis, place).runs()[0], label=axis.describe(place)) for place in range(len(axis))]


def _family(part: Slice) -> list[View]:
    """Choose the curves to draw: all of a few, or else those that were measured, or else some evenly spread ones."""
    names = part.view.measured if len(part.axis) > MOST_CURVES else ()
    every = _runs(part, part.axis) if names else []
    places = {place for place in matches(names, [run.label for run in every]) if place is not None}
    measured = [every[place] for place in sorted(places)]
    runs = [measured[each] for each in spaced(len(measured), MOST_CURVES)]
    return [
        run if run["run_status"] == "complete" else replace(run, label=f"{run.label} ({run['run_status']})")
        for run in runs or _runs(part, part.axis.thinned(MOST_CURVES))
    ]


def _draw_plane(axes: Axes, rows: ScanAxis, runs: list[View], title: str) -> list[Artist]:
    """Shade each continuation's row by its stable states, and mark the bifurcations."""
    keys: list[Artist] = []
    rows.apply(axes.yaxis)
    limits = np.array([extreme(run["voltage"]) for run in runs for extreme in (np.fmin.reduce, np.fmax.reduce)])
    for run, band in zip(runs, np.column_stack([rows.edges[:-1], rows.edges[1:]]), strict=True):
        if run["run_status"] not in ("complete", "incomplete"):
            keys += draw_regimes(axes, np.array([np.nanmin(limits), np.nanmax(limits)]), band, _unknown(run, 1)[None])
        if not is_continued(run) or np.isfinite(run["voltage"]).sum() < 2:
            continue
        whole = (float(run[name]) if name in run else np.nan for name in WHOLE)
        edges, counts = count_stable_states(run["voltage"], stable_steps_of(run), *whole)
        keys += draw_regimes(axes, *_with_orbits(run, edges, counts, band))
        for kind, (label, colour, width) in _BOUNDARIES.items() if "bifurcation_kind" in run else ():
            voltages = run["bifurcation_voltage"][
                (run["bifurcation_kind"] == kind) & (run["bifurcation_changes_stability"] == 1)
            ]
            if (voltages := voltages[np.isclose(voltages[:, None], edges, atol=1e-5).any(axis=1)]).size:
                axes.vlines(voltages, *band, color=colour, linewidth=width, label=label)
                keys.append(key(label, colour, linewidth=width))
    axes.set(xlabel=VOLTAGE.axis, title=title, xmargin=0, ylim=rows.edges[[0, -1]])
    return keys


def _with_orbits(run: View, edges: Array, counts: Array, band: Array) -> tuple[Array, Array, Array]:
    """Give the edges of a continuation's ranges along both axes, and the ranges' regimes."""
    ranges = stable_orbit_ranges(run) if has_orbits(run) else np.empty(0)
    edges, counts, oscillates = with_oscillations(edges, counts, ranges)
    regimes = np.where(np.isin(counts, (ONE, SEVERAL)), NUMBERS[COEXISTENCE], NUMBERS[OSCILLATION])
    return edges, band, np.where(oscillates, regimes, NUMBERS[STABLE_STATES[0]] + counts)[None]


def _unknown(run: View, count: int) -> Array:
    return regime_numbers(np.full(count, "failed" if run["run_status"] in FAILURES else "missing"))


def _draw_leg_phases(axes: Axes, rows: ScanAxis, runs: list[View], direction: int, title: str) -> list[Artist]:
    """Map the regimes of one sweep direction. The sweeps' voltages may differ, so each is read at its nearest one."""
    visited = np.empty(0)
    for run in runs:
        visited = np.union1d(visited, run["voltage"][ways(run) == direction])
        columns = ScanAxis("voltage", "voltage", "V", visited, np.arange(visited.size)).thinned(_MOST_COLUMNS)
        visited = columns.values
    numbers = np.array([_regimes_at(visited, run, direction) for run in runs])
    columns.apply(axes.xaxis)
    rows.apply(axes.yaxis)
    axes.set(xlabel=VOLTAGE.axis, title=f"{DIRECTIONS[direction]}\n{title}".strip())
    return draw_regimes(axes, columns.edges, rows.edges, numbers)


def _regimes_at(voltages: Array, run: View, direction: int) -> Array:
    beyond = _unknown(run, voltages.size)
    leg = np.flatnonzero(ways(run) == direction)
    if not leg.size:
        return beyond
    own, first = np.unique(run["voltage"][leg], return_index=True)
    numbers = motion_numbers(run["state"], run.motions(), run["wave"])[leg[first]]
    nearest = np.searchsorted((own[:-1] + own[1:]) / 2, voltages)
    return np.where((own[0] <= voltages) & (voltages <= own[-1]), numbers[nearest], beyond)
