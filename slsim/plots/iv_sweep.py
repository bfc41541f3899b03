"""Current-voltage curves, over what else each voltage has: its oscillation, or its response to a small signal."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from slsim.plots.bands import draw_bands, has_bands
from slsim.plots.bifurcations import MOST_EXPONENTS, draw_lower_exponents, draw_resting, draw_returns, draw_zero
from slsim.plots.curves import (
    DrawnLeg,
    computed_curves,
    draw_bifurcations,
    draw_curves,
    draw_triangles,
    is_continued,
    legs_of,
)
from slsim.plots.layers import layer_panels
from slsim.plots.layout import Panel, Picture
from slsim.plots.orbits import FREQUENCIES, draw_orbits
from slsim.plots.scales import is_wide, widen_scale
from slsim.plots.small_signal import impedance_panels
from slsim.plots.spectra import draw_spectrum_map
from slsim.plots.style import GREY, key
from slsim.plots.view import PIXELS, Array, View, lines
from slsim.results.quantities import Quantity
from slsim.studies.iv_sweep.reported import CONDUCTANCE
from slsim.studies.iv_sweep.ways import UP
from slsim.studies.reported import FREQUENCY, LYAPUNOV, OSCILLATOR, SECTION

_DrawLeg = Callable[[Axes, DrawnLeg], list[Artist] | None]
_LINEWIDTH, _, _LOCKING_RANGE = OSCILLATOR[:3]


def picture(views: Sequence[View]) -> Picture:
    first = views[0]
    panels = sweep_panels(views)
    if oscillating := [leg for leg in legs_of(views)[0] if leg.way and _has_spectra(leg)]:
        usual = len(views) == 1
        panels.insert(2, Panel("spectrum", partial(draw_spectrum_map, leg=oscillating[0]), 1.9, "V", usual=usual))
    panels += impedance_panels(views)
    if has_bands(first) and (known := np.isfinite(first["emitter_drop"])).any():
        highest = int(np.where(known, np.abs(first["voltage"]), -1).argmax())
        panels.append(Panel("bands", partial(draw_bands, view=first, row=highest), 2.8, usual=False))
    return Picture(panels + layer_panels(views))


def sweep_panels(views: Sequence[View]) -> list[Panel]:
    """Make the panels that have the voltage across, and a line or a mark for each leg."""

    def panel(name: str, quantity: Quantity, draw: _DrawLeg, usual: bool = True) -> list[Panel]:
        return [Panel(name, partial(_draw_legs, views=views, quantity=quantity, draw=draw), 1.5, "V", usual=usual)]

    def has(name: str, test: Callable[[Array], Array] = np.isfinite) -> bool:
        return any(name in view and test(view[name]).any() for view in views)

    panels = [Panel("current", partial(draw_curves, views=views), 2.9, "V", iv_curves=computed_curves(views))]
    if any(has(name, lambda values: values > 0) for name in ("frequency", "bifurcation_frequency", "orbit_frequency")):
        panels += panel("frequency", FREQUENCY, _draw_frequencies)
    for figure in OSCILLATOR[:-1]:
        if has(figure.name) or has(f"orbit_{figure.name}"):
            panels += panel(figure.name, figure, partial(_draw_oscillator, name=figure.name))
    if has("oscillation_point") and any("section_current" in view for view in views):
        is_complex = has("state", lambda state: state == "aperiodic") or has("period_multiplicity", lambda n: n > 1)
        panels += panel("section", SECTION[0], _draw_sections, is_complex)
    if has("lyapunov"):
        panels += panel("exponent", LYAPUNOV, _draw_exponents)
    if has(CONDUCTANCE.name):
        panels += panel("conductance", CONDUCTANCE, _draw_conductance, has("probe_frequency"))
    return panels


def _draw_legs(axes: Axes, views: Sequence[View], quantity: Quantity, draw: _DrawLeg) -> list[Artist]:
    legs, keys = legs_of(views)
    for leg in legs:
        keys += draw(axes, leg) or ()
    axes.set(xlabel=views[0].voltage_axis, ylabel=views[0].axis(quantity))
    if quantity in (FREQUENCY, _LINEWIDTH, _LOCKING_RANGE) and is_wide(axes):
        axes.set_yscale("log")
        if is_wide(axes, times=3):  # they would touch
            axes.tick_params(axis="y", which="minor", labelleft=False)
    if quantity is CONDUCTANCE:
        widen_scale(axes)
    if quantity in (LYAPUNOV, CONDUCTANCE):
        draw_zero(axes)
    return keys


def _draw_frequencies(axes: Axes, leg: DrawnLeg) -> list[Artist]:
    if is_continued(view := leg.view):
        keys = draw_bifurcations(axes, view, "bifurcation_frequency", leg.colour)
        return keys + draw_orbits(axes, view, FREQUENCIES, leg.orbit_colour)
    chosen = leg.points & (view["frequency"] > 0)
    draw_triangles(axes, view.voltage[chosen], view["frequency"][chosen], leg)
    return []


def _draw_oscillator(axes: Axes, leg: DrawnLeg, name: str) -> list[Artist]:
    """Figures with a caveat may be huge, so they are crossed out and do not set the scale."""
    view, prefix = leg.view, "orbit_" if is_continued(leg.view) else ""
    if prefix + name not in view:
        return []
    values, holds = view[prefix + name], view[f"{prefix}oscillator_caveat"] == ""
    if prefix:
        voltage, chosen = view["orbit_voltage"] - view.resistance() * view["orbit_current_density"], np.isfinite(values)
        steps = holds[:-1] & holds[1:] & (np.diff(view["orbit_branch"]) == 0)
        axes.plot(lines(voltage, steps), lines(values, steps), color=leg.orbit_colour)
    else:
        voltage, chosen = view.voltage, leg.points & np.isfinite(values)
        draw_triangles(axes, voltage[chosen & holds], values[chosen & holds], leg)
    if not (doubted := chosen & ~holds).any():
        return []
    style: dict[str, Any] = {"marker": "x", "linestyle": "", "markersize": 3, "markeredgewidth": 0.7}
    crosses = Line2D(voltage[doubted], values[doubted], color=GREY, **style)
    (axes.add_artist if (chosen & holds).any() else axes.add_line)(crosses)
    axes.autoscale_view()
    return [key("beyond the linear theory", **style)]


def _draw_sections(axes: Axes, leg: DrawnLeg) -> None:
    """Draw a bifurcation diagram. A stationary point stands in it with its current."""
    view, size = leg.view, 1.6 if leg.way == UP else 1.0
    if leg.way and "section_current" in view:
        resting = leg.points & (view["state"] == "stationary")
        draw_resting(axes, view.voltage[resting], view["current_density"][resting], leg.colour, size)
        points, rows = leg.oscillations(PIXELS)
        if rows.size:
            draw_returns(axes, view.voltage[points], view.read("section_current", rows), leg.colour, size)


def _draw_exponents(axes: Axes, leg: DrawnLeg) -> list[Artist]:
    if "lyapunov" not in (view := leg.view) or not leg.way:
        return []
    chosen = leg.points & np.isfinite(view["lyapunov"])
    voltage, exponent, error = view.voltage[chosen], view["lyapunov"][chosen], view["lyapunov_error"][chosen]
    draw_triangles(axes, voltage, exponent, leg)
    axes.vlines(voltage, exponent - error, exponent + error, color=leg.colour, linewidth=0.6, rasterized=True)
    if "lyapunov_spectrum" not in view:
        return []
    spectrum = view.read("lyapunov_spectrum", slice(None), slice(MOST_EXPONENTS))
    return draw_lower_exponents(axes, voltage, spectrum[chosen], leg.colour)


def _draw_conductance(axes: Axes, leg: DrawnLeg) -> None:
    if CONDUCTANCE.name in leg.view:
        leg.plot(axes, leg.view[CONDUCTANCE.name], linewidth=1.2 if leg.way == UP else 0.7)


def _has_spectra(leg: DrawnLeg) -> bool:
    return "power_spectrum" in leg.view and leg.oscillations(1)[1].size > 0
