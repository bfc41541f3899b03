"""The number of stable stationary states anywhere in the plane, from the curves across which it changes.

A continuation gives the number at the edge nearest to 0 V. Each curve that borders a stable state has that state on its
left, so every crossing adds one or takes one away. Nothing is claimed behind a curve that breaks off.
"""

from collections import Counter
from typing import Any

import numpy as np

from slsim.native.formula import Vector
from slsim.solvers.continuation.junctions import JUNCTIONS
from slsim.studies.boundaries.plane import Plane
from slsim.studies.iv_sweep.stable_states import NONE, SEVERAL, UNKNOWN, Counts

Columns = Any
"""Gives the datasets of a result by their names."""

ROWS = 1001
"""The extent of a region is sought at ROWS even positions, and just beside each special point."""


def border_steps(found: Columns) -> Any:
    """Flag the steps from one point to the next that border a stable state."""
    is_border = found["changes_stability"] == 1
    return is_border[:-1] & is_border[1:] & (np.diff(found["curve"]) == 0)


def loose_ends(found: Columns) -> Any:
    """Flag the points at which a border breaks off within the plane. At a junction, a second point must take over."""
    places, is_junction = list(zip(found["voltage"], found["value"], strict=True)), np.isin(found["special"], JUNCTIONS)
    visits = Counter(place for place, chosen in zip(places, is_junction, strict=True) if chosen)
    is_alone = is_junction & np.array([visits[place] == 1 for place in places], bool)
    return (is_alone | np.isin(found["special"], ("model", "unknown"))) & (found["changes_stability"] == 1)


class Regions:
    """Of one leg of the plane. `found` has the datasets of a finished result. Voltages are sizes here."""

    def __init__(self, plane: Plane, leg: int, found: Columns) -> None:
        (self.sign, self._low, self._high), count = plane.legs[leg], plane.table.continuations
        voltage, position = self.sign * found["voltage"], plane.position(found["value"])
        steps = np.flatnonzero(border_steps(found) & (voltage[:-1] + voltage[1:] > 0))
        self._voltages, self._positions = (np.array([each[steps], each[steps + 1]]) for each in (voltage, position))
        self.special_positions = position[(found["special"] != "") & (voltage >= 0)]

        own = slice(leg * count, (leg + 1) * count)
        self._cuts, self._stable_states = np.linspace(0, 1, count), found["continuation_stable_states"][own]
        reach = np.abs(found["continuation_reach"][own])
        self._gaps = np.array([self._cuts[:-1], self._cuts[1:], np.minimum(reach[:-1], reach[1:])])
        """The lowest and the highest position of each part that is unknown, and the voltage at which it begins."""
        for end in np.flatnonzero(loose_ends(found) & (voltage > 0)):  # it is missing up to the next continuation
            rises = position[end] > position[end - 1 if end - 1 in steps else min(end + 1, position.size - 1)]
            cut = (np.ceil if rises else np.floor)(position[end] * (count - 1)) / (count - 1)
            self._gaps = np.column_stack([self._gaps, [*sorted((position[end], cut)), voltage[end]]])

    def at(self, position: float) -> tuple[Vector, Counts]:
        """Give the edges of ranges of the voltage, and NONE, ONE, SEVERAL or UNKNOWN for each."""
        position = min(position, 1 - 1e-12)
        is_above = self._positions > position
        crosses = np.flatnonzero(is_above[0] != is_above[1])
        (first, last), (below, above) = self._voltages[:, crosses], self._positions[:, crosses]
        voltages = first + (last - first) * (position - below) / (above - below)
        lowest, highest, begins = self._gaps
        order, reach = np.argsort(voltages), max(begins[(lowest <= position) & (position <= highest)].min(), self._low)
        order = order[voltages[order] < reach]
        counts = np.cumsum([self._at_edge(position), *np.where(above > below, -1, 1)[order]])
        counts = np.where(np.minimum.accumulate(counts) >= 0, np.minimum(counts, SEVERAL), UNKNOWN)
        return np.array([self._low, *voltages[order], reach, self._high]), np.append(counts, UNKNOWN)

    def _at_edge(self, position: float) -> int:
        """Count from the nearest continuation that knows, past the curves that begin and end on the edge."""
        if not (known := np.flatnonzero(self._stable_states >= 0)).size:
            return -1
        nearest = known[np.abs(self._cuts[known] - position).argmin()]
        between = (self._positions < position).astype(int) - (self._positions < self._cuts[nearest])
        begins, ends = (between * (self._voltages == self._low)).sum(axis=1)
        return int(self._stable_states[nearest] + begins - ends)


def extents(plane: Plane, found: Columns) -> dict[str, float]:
    """Give the figures of the summary that bound the regions with no stable state and with several."""
    seen: dict[int, list[tuple[float, float]]] = {NONE: [], SEVERAL: []}
    for regions in (Regions(plane, leg, found) for leg in range(len(plane.legs))):
        beside = np.add.outer(regions.special_positions, [-1e-9, 1e-9]).ravel()
        for position in np.union1d(np.linspace(0, 1, ROWS), beside[(beside > 1e-8) & (beside < 1 - 1e-8)]).tolist():
            edges, counts = regions.at(position)
            for count, places in seen.items():
                if (chosen := np.flatnonzero((counts == count) & (np.diff(edges) > 0))).size:
                    places += [(position, regions.sign * edges[each]) for each in (chosen[0], chosen[-1] + 1)]
    figures: dict[str, float] = {}
    for name, places in (("oscillation", seen[NONE]), ("multistability", seen[SEVERAL])):
        if places:
            (lowest, start), (highest, stop) = np.min(places, axis=0), np.max(places, axis=0)
            figures |= {f"{name}_lowest_value": plane.value(lowest), f"{name}_highest_value": plane.value(highest)}
            figures |= {f"{name}_from": start, f"{name}_to": stop}
    return figures
