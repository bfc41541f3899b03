"""How many stable stationary states a continuation has at each voltage, and where it has a stable orbit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from slsim.native.formula import Vector
from slsim.runs.job import Rows

Counts = NDArray[np.intp]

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


def count_stable_states(voltage: Vector, steps: NDArray[np.bool_], low: float, high: float) -> tuple[Vector, Counts]:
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


def with_oscillations(edges: Vector, counts: Counts, stable_orbits: Vector) -> tuple[Vector, Counts, NDArray[np.bool_]]:
    """Cut ranges further at the ends of the ranges [range, end] of stable orbits, and tell which have such an orbit."""
    lows, highs = np.sort(np.sort(stable_orbits.reshape(-1, 2), axis=1), axis=0).T
    inner = np.unique([*lows, *highs])
    inner = inner[(np.abs(inner[:, None] - edges).min(axis=1) > _NARROWEST) & (inner > edges[0]) & (inner < edges[-1])]
    cuts = np.union1d(edges, inner[np.diff(inner, prepend=-np.inf) > _NARROWEST])
    middles = (cuts[:-1] + cuts[1:]) / 2
    return (
        cuts,
        counts[np.searchsorted(edges, middles) - 1],
        np.searchsorted(lows, middles) > np.searchsorted(highs, middles),
    )


def ranges_where(edges: Vector, chosen: NDArray[np.bool_]) -> Vector:
    """Give the ends [range, end] of each unbroken run of chosen ranges."""
    return np.asarray(edges[np.flatnonzero(np.diff(chosen, prepend=False, append=False))].reshape(-1, 2))


class StableStates:
    """Where a continuation has stable states, from its rows and from the ranges of its stable orbits."""

    def __init__(self, rows: Rows, whole: dict[str, float], stable_orbits: Vector) -> None:
        points, bifurcations = rows["point"], rows["bifurcation"]
        self._rows, self._changes = rows, bifurcations[bifurcations["bifurcation_changes_stability"]]
        borders = np.isin(np.arange(points.size), self._changes["bifurcation_point"])
        steps = stable_steps(points["stable"], points["segment"], borders)
        edges, counts = count_stable_states(points["voltage"], steps, -np.inf, np.inf)
        self._edges, self._counts, self._oscillates = with_oscillations(edges, counts, stable_orbits)
        self._claims = count_stable_states(points["voltage"], steps, *(whole.get(name, WHOLE[name]) for name in WHOLE))

    def gaps(self) -> Vector:
        """Give the ranges with no known stable state. Without orbits, only those that the summary would claim."""
        if "orbit_bifurcation" in self._rows:
            return ranges_where(self._edges, (self._counts == NONE) & ~self._oscillates)
        return ranges_where(self._claims[0], self._claims[1] == NONE)

    def figures(self) -> dict[str, Any]:
        """Give the figures of the summary that say where."""
        changes, (edges, counts) = self._changes, self._claims
        is_hopf = changes["bifurcation_kind"] == b"hopf"
        found = {
            "changes_at_hopf_points": [_hopf_point(row) for row in changes[is_hopf]],
            "changes_at_folds": changes["bifurcation_voltage"][~is_hopf].tolist(),
            "no_stable_state": _listed(ranges_where(edges, counts == NONE)),
            "several_stable_states": _listed(ranges_where(edges, counts == SEVERAL)),
        }
        found = {name: listed for name, listed in found.items() if listed}
        if (rows := self._rows.get("orbit_bifurcation")) is None:
            return found
        return found | {
            "changes_at_orbit_bifurcations": [
                {"kind": kind.decode(), "voltage_V": voltage, "frequency_MHz": frequency}
                for kind, voltage, frequency, changes, _ in sorted(rows.tolist(), key=lambda row: abs(row[1]))
                if changes
            ],
            "stable_oscillation": _listed(ranges_where(self._edges, self._oscillates)),
            "rest_and_oscillation": _listed(ranges_where(self._edges, self._oscillates & (self._counts != NONE))),
        }


def _listed(ranges: Vector) -> list[dict[str, float]]:
    return [{"from_V": low, "to_V": high} for low, high in ranges.tolist()]


def _hopf_point(row: Any) -> dict[str, Any]:
    found = {"voltage_V": float(row["bifurcation_voltage"]), "frequency_MHz": float(row["bifurcation_frequency"])}
    if "bifurcation_criticality" not in row.dtype.names:
        return found
    word = row["bifurcation_criticality"].decode()
    return found | {"criticality": word, "onset": {"supercritical": "soft", "subcritical": "hard"}.get(word, word)}
