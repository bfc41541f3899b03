"""The impedance of a sweep with probes or, without an area, its admittance."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from slsim.plots.bifurcations import draw_zero
from slsim.plots.curves import DIRECTIONS, DrawnLeg, legs_of, ways
from slsim.plots.layout import Panel
from slsim.plots.scales import widen_scale
from slsim.plots.style import key, plain, ramp
from slsim.plots.view import Array, View, spaced
from slsim.readable import amount
from slsim.results.quantities import Quantity
from slsim.studies.iv_sweep.reported import PROBE_FREQUENCY

_MOST_CURVES = 5
"""More than _MOST_CURVES probes are a spectrum, which is drawn at _MOST_CURVES voltages."""

_PARTS = {"real": ("real part", "-"), "imag": ("imaginary part", "-.")}


def impedance_panels(views: Sequence[View]) -> list[Panel]:
    """Make the panel of each result's first leg that has stationary points."""
    legs: dict[int, DrawnLeg] = {}
    for leg in legs_of([view for view in views if PROBE_FREQUENCY.name in view])[0]:
        if _known(leg).size:
            legs.setdefault(id(leg.view), leg)
    return [
        Panel("impedance", partial(_draw, leg=leg, named=len(views) > 1), 2.4, "" if _is_spectrum(leg) else "V")
        for leg in legs.values()
    ]


def _is_spectrum(leg: DrawnLeg) -> bool:
    probes = leg.view[PROBE_FREQUENCY.name].size
    return probes > min(_MOST_CURVES, _known(leg).size)


def _known(leg: DrawnLeg) -> Array:
    return np.flatnonzero(leg.points & np.isfinite(leg.view["differential_conductance"]))


def _draw(axes: Axes, leg: DrawnLeg, named: bool) -> None:
    view, probes = leg.view, leg.view[PROBE_FREQUENCY.name]
    name = "impedance" if "impedance_real" in view else "admittance"
    keys: list[Artist] = []
    if _is_spectrum(leg):
        known, order = _known(leg), np.argsort(probes)
        points = known[spaced(known.size, _MOST_CURVES)]
        for point, colour in zip(points, ramp(points.size), strict=True):
            for part, (_, line) in _PARTS.items():
                axes.plot(probes[order], view.read(f"{name}_{part}", int(point))[order], line, color=colour)
            keys.append(key(amount(round(float(view.voltage[point]), 9), "V"), colour))
        axes.set(xlabel=PROBE_FREQUENCY.axis, xscale="log" if 0 < 20 * probes.min() < probes.max() else "linear")
    else:
        for place, colour in enumerate(ramp(probes.size)):
            for part, (_, line) in _PARTS.items():
                leg.plot(
                    axes, view.read(f"{name}_{part}", slice(None), place), color=colour, linestyle=line, linewidth=0.9
                )
            keys.append(key(amount(float(probes[place]), "MHz"), colour))
        axes.set_xlabel(view.voltage_axis)
    widen_scale(axes)
    draw_zero(axes)
    axes.set(ylabel=view.axis(Quantity(name, view.variable(f"{name}_real").units)), title=plain(view.label) * named)
    keys += [key(label, linestyle=line) for label, line in _PARTS.values()]
    way = DIRECTIONS[leg.way] if leg.way and np.ptp(ways(view)) else None
    axes.legend(handles=keys, title=way, loc="center left", bbox_to_anchor=(1, 0.5))
