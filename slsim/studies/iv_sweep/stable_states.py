"""How many stable stationary states a continuation has at each voltage, and where that changes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from slsim.native.formula import Vector

NONE, ONE, SEVERAL, UNKNOWN = range(4)
WHOLE = {"all_branches_from": -np.inf, "all_branches_to": np.inf}
"""The figures that bound the voltages at which no branch is missing, if none is."""

_NARROWEST = 1e-6
"""In V. Voltages closer than _NARROWEST count as one. Bifurcations are located to _NARROWEST/10."""


def stable_steps(stable: NDArray[Any], segment: Vector, borders: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell for each step from one point to the next whether it is stable. `borders` flags where stability changes.

    A bifurcation lies on the border, so the step to it has the stability of its other end.
    """
    inside, on_border = (stable == 1) | borders, borders & (stable != 1)
    return np.asarray(inside[:-1] & inside[1:] & ~(on_border[:-1] & on_border[1:]) & (np.diff(segment) == 0))


def count_stable_states(
    voltage: Vector, steps: NDArray[np.bool_], low: float, high: float
) -> tuple[Vector, NDArray[np.intp]]:
    """Give the edges of ranges of the voltage, and NONE, ONE or SEVERAL for each. `steps` are the stable ones.

    Branches are missing below `low` and above `high`, so that any count but SEVERAL is UNKNOWN there.
    """
    lows, highs = np.sort(np.sort([voltage[:-1][steps], voltage[1:][steps]], axis=0), axis=1)
    ends = np.nanmin(voltage), np.nanmax(voltage)
    edges = np.unique([*lows, *highs, *ends, *(each for each in (low, high) if ends[0] < each < ends[1])])
    edges = edges[np.diff(edges, prepend=-np.inf) > _NARROWEST]
    middles = (edges[:-1] + edges[1:]) / 2
    counts = np.minimum(np.searchsorted(lows, middles) - np.searchsorted(highs, middles), SEVERAL)
    counts[((middles < low) | (middles > high)) & (counts != SEVERAL)] = UNKNOWN
    firsts = np.flatnonzero(np.diff(counts, prepend=-1))
    return np.append(edges[firsts], edges[-1]), counts[firsts]


def stability_figures(points: NDArray[Any], bifurcations: NDArray[Any], whole: dict[str, float]) -> dict[str, Any]:
    """Give the figures of a continuation's summary that say where, from the rows of its two streams."""
    changes = bifurcations[bifurcations["bifurcation_changes_stability"]]
    borders = np.isin(np.arange(points.size), changes["bifurcation_point"])
    steps = stable_steps(points["stable"], points["segment"], borders)
    edges, counts = count_stable_states(
        points["voltage"], steps, *(whole.get(name, default) for name, default in WHOLE.items())
    )
    ranges = [{"from_V": low, "to_V": high} for low, high in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)]
    is_hopf = changes["bifurcation_kind"] == b"hopf"
    found = {
        "changes_at_hopf_points": [
            {"voltage_V": voltage, "frequency_MHz": frequency}
            for voltage, frequency in changes[is_hopf][["bifurcation_voltage", "bifurcation_frequency"]].tolist()
        ],
        "changes_at_folds": changes["bifurcation_voltage"][~is_hopf].tolist(),
        "no_stable_state": [ranges[place] for place in np.flatnonzero(counts == NONE)],
        "several_stable_states": [ranges[place] for place in np.flatnonzero(counts == SEVERAL)],
    }
    return {name: listed for name, listed in found.items() if listed} | whole
