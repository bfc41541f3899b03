"""The orbits of a continuation: their least and greatest current, their frequency and their bifurcations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from slsim.plots.style import key
from slsim.plots.view import Array, View, lines
from slsim.studies.iv_sweep.stable_states import stable_steps

EXTREMES, FREQUENCIES = ("orbit_current_min", "orbit_current_max"), ("orbit_frequency",)

_LINES: dict[str, dict[str, Any]] = {
    "stable oscillation": {"linestyle": "-", "linewidth": 1.4},
    "unstable oscillation": {"linestyle": (0, (1, 1.2)), "linewidth": 1.0},
}
_MARKS = {
    "cycle-fold": ("fold of cycles", "D", 3.5),
    "period-doubling": ("period doubling", "^", 4.5),
    "torus": ("torus", "p", 5),
    "sniper": ("SNIPER", "*", 7),
    "homoclinic": ("homoclinic", "X", 5),
    "unknown": ("unknown, may go on", "$?$", 8),
}
_FAINT = 0.3


def has_orbits(view: View) -> bool:
    return "orbit_voltage" in view and bool(np.isfinite(view["orbit_voltage"]).any())


def stable_orbit_steps(view: View) -> Array:
    """Flag the steps from one orbit to the next along which the orbits are stable."""
    places = view["orbit_bifurcation_orbit"][view["orbit_bifurcation_changes_stability"] == 1]
    return stable_steps(
        view["orbit_stable"], view["orbit_branch"], np.isin(np.arange(view["orbit_stable"].size), places)
    )


def stable_orbit_ranges(view: View) -> Array:
    """Give the voltages [step, end] of those steps."""
    voltage = view["orbit_voltage"]
    return np.column_stack([voltage[:-1], voltage[1:]])[stable_orbit_steps(view)]


def draw_orbits(axes: Axes, view: View, names: Sequence[str], colour: ColorType) -> list[Artist]:
    """Draw some datasets of the orbits. Bifurcations between two unstable orbits are faint."""
    if not has_orbits(view):
        return []
    drop = view.resistance() * view["orbit_current_density"]
    voltage, is_stable, keys = view["orbit_voltage"] - drop, stable_orbit_steps(view), list[Artist]()
    for (label, style), steps in zip(_LINES.items(), (is_stable, ~is_stable), strict=True):
        if (steps := steps & (np.diff(view["orbit_branch"]) == 0)).any():
            for name in names:
                axes.plot(lines(voltage, steps), lines(view[name], steps), color=colour, label=label, **style)
            keys.append(key(label, colour, **style))
    kinds, matters = view["orbit_bifurcation_kind"], view["orbit_bifurcation_changes_stability"] == 1
    for kind, (label, marker, size) in _MARKS.items():
        is_bold = matters | (kind == "unknown")
        for chosen, opacity in (((kinds == kind) & is_bold, 1.0), ((kinds == kind) & ~is_bold, _FAINT)):
            if not (places := view["orbit_bifurcation_orbit"][chosen].astype(int)).size:
                continue
            x, style = view["orbit_bifurcation_voltage"][chosen] - drop[places], {"marker": marker, "markersize": size}
            style |= {"linestyle": "", "markeredgewidth": 0, "alpha": opacity}
            for name in names:
                y = view["orbit_bifurcation_frequency"][chosen] if name in FREQUENCIES else view[name][places]
                axes.plot(x, y, color=colour, label=label, clip_on=False, zorder=2.5, **style)
            keys.insert(0 if opacity < 1 else len(keys), key(label, colour, **style))
    return keys
