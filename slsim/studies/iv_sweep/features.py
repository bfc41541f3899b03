"""What a physicist reads off a sweep: its first peak, its plateaus with their teeth, and where it oscillates.

All of it is taken at the sweep's own voltages. A figure that the steps do not resolve is null in the summary.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slsim.models.setup import Setup
from slsim.physics import units
from slsim.studies.checks.reach import between_wells, highest_field
from slsim.studies.iv_sweep.crossings import crossings
from slsim.studies.iv_sweep.leg import CURRENT_PRECISION, RESOLUTION, SweepLeg, Table
from slsim.studies.iv_sweep.plateaus import plateaus_of
from slsim.studies.iv_sweep.ways import DOWN, UP, WORDS, legs

Points = NDArray[np.intp]

_COPIED = ["voltage", "current_density", "direction", "state", "motion", "wave", "frequency"]
_OF_FIELDS = ["crossed", "lowest", "hop", "hop_from", "contrast_V"]


class SweepFeatures:
    """Keeps a few numbers of each point. Those of its profile leave out the contacts' barriers, and are:

    crossed     the sum of the barriers' `crossings`
    lowest      the least of them
    hop         the largest growth of one barrier's `crossings` with the voltage, in the step that led to the point
    hop_from    that barrier's `crossings` at the lower of the step's two voltages
    contrast_V  the highest field less the lowest, times the period: about the width of a tooth
    """

    def __init__(self, setup: Setup) -> None:
        self._setup, self._parts = setup, list[Table]()
        self._last_fields = between_wells(np.full((1, setup.device.wells + 1), np.nan))
        self._last_voltage = 0.0
        self.highest_kV_cm = 0.0

    def add(self, rows: Table) -> None:
        part = np.empty(
            rows.size, [(name, rows.dtype[name]) for name in _COPIED] + [(each, float) for each in _OF_FIELDS]
        )
        part[_COPIED] = rows[_COPIED]
        fields = np.vstack([self._last_fields, between_wells(rows["field"])])
        counts = crossings(self._setup, fields)
        part["crossed"], part["lowest"] = counts[1:].sum(axis=1), counts[1:].min(axis=1)
        outwards = np.sign(np.diff(np.abs(rows["voltage"]), prepend=abs(self._last_voltage)))
        rises = outwards[:, None] * np.diff(counts, axis=0)
        hopper = np.arange(rows.size), rises.argmax(axis=1)
        part["hop"] = rises[hopper]
        part["hop_from"] = np.minimum(counts[1:], counts[:-1])[hopper]
        part["contrast_V"] = np.ptp(fields[1:], axis=1) * units.KV_PER_CM * self._setup.device.period / units.VOLT
        self._parts.append(part)
        self._last_fields, self._last_voltage = fields[-1:], rows["voltage"][-1]
        self.highest_kV_cm = max(self.highest_kV_cm, highest_field(rows["field"]))

    def found(self) -> dict[str, Any]:
        """Give the figures by their names. Each sign of the bias is judged by its way up, or else down."""
        if not self._parts:
            return {}
        table = np.concatenate(self._parts)
        known = ~np.isin(table["state"], [b"failed", b"unsettled"])
        every = list(legs(table["voltage"], table["direction"].astype(float)))
        found: dict[str, Any] = {"oscillations": _oscillations(table, every) or None}
        plateaus, peaks, loops = list[dict[str, Any]](), list[tuple[float, float]](), list[tuple[float, float]]()
        for sign in dict.fromkeys(np.sign(table["voltage"][table["voltage"] != 0])):
            own = [(way, points[known[points]]) for way, points in every if sign * table["voltage"][points[-1]] > 0]
            ups, downs = ([points for way, points in own if way == each and points.size > 1] for each in (UP, DOWN))
            down = SweepLeg(table, max(downs, key=len), sign) if downs else None
            leg, back = (SweepLeg(table, _joined(ups, sign * table["voltage"]), sign), down) if ups else (down, None)
            if leg is None:
                continue
            if ups and (forward := leg.maxima[leg.current[leg.maxima] > 0]).size and leg.starts_before_first_peak:
                peak = leg.rows[forward[0]][["voltage", "current_density"]].item()
                peaks.append(peak if leg.locates(forward[0]) else (math.nan, math.nan))
            if back and (loop := _widest_gap(leg, back)):
                loops.append(loop)
            plateaus += map(self._with_amperes, plateaus_of(leg, back))
        if peaks:
            found["first_peak_voltage"], found["first_peak_current"] = min(peaks, key=lambda peak: math.isnan(peak[0]))
        if loops:
            gap, voltage = max(loops, key=lambda loop: loop[0])
            found |= {
                "widest_hysteresis": math.nan if math.isnan(voltage) else gap,
                "widest_hysteresis_voltage": voltage,
            }
        return found | {"plateaus": plateaus or None}

    def _with_amperes(self, plateau: dict[str, Any]) -> dict[str, Any]:
        if self._setup.area_cm2:
            for name in ("current", "hysteresis"):
                density = plateau[f"{name}_A_cm2"]
                plateau[f"{name}_A"] = None if density is None else density * self._setup.area_cm2
        return plateau


def _widest_gap(leg: SweepLeg, back: SweepLeg) -> tuple[float, float] | None:
    """Give the largest gap between the two ways, if there is one, and its voltage: NaN unless the steps resolve it."""
    gaps = _gaps(leg, back)
    place = int(gaps.argmax())
    beside = np.pad(gaps, 1)[[place, place + 2]].max()
    if gaps[place] <= CURRENT_PRECISION * np.abs(leg.current).max():
        return None
    is_resolved = beside > (1 - RESOLUTION) * gaps[place] and leg.locates(place)
    return float(gaps[place]), leg.sign * float(leg.voltage[place]) if is_resolved else math.nan


def _gaps(leg: SweepLeg, back: SweepLeg) -> Table:
    """Give the distance to the current of the way back. Between two voltages of that, the nearer current counts."""
    places = np.interp(leg.voltage, back.voltage, np.arange(back.voltage.size)).round(6)
    sides = leg.current - back.current[np.array([np.floor(places), np.ceil(places)], int)]
    is_shared = (back.voltage[0] <= leg.voltage) & (leg.voltage <= back.voltage[-1])
    return np.where(is_shared & (sides.prod(axis=0) > 0), np.abs(sides).min(axis=0), 0.0)


def _joined(ways_up: list[Points], sizes: Table) -> Points:
    """Make one way up of several: the one that starts lowest, and then the points that reach further."""
    points = np.concatenate(sorted(ways_up, key=lambda each: sizes[each[0]]))
    return np.asarray(points[np.diff(np.maximum.accumulate(sizes[points]), prepend=-np.inf) > 0])


def _oscillations(table: Table, every_leg: list[tuple[int, Points]]) -> list[dict[str, Any]]:
    """Describe each unbroken range of oscillating points. One that the way back finds again is listed once."""
    moving, ranges = np.isin(table["state"], [b"periodic", b"aperiodic"]), dict[tuple[Any, ...], dict[str, Any]]()
    for way, points in every_leg:
        for run in np.split(points, 1 + np.flatnonzero(np.diff(moving[points]))):
            if not moving[run[0]]:
                continue
            rows = table[run]
            kinds = {name: dict.fromkeys(rows[name].astype(str)) for name in ("motion", "wave")}
            words = {name: ", ".join(each for each in own if each != "none") or "none" for name, own in kinds.items()}
            frequencies = rows["frequency"][rows["frequency"] > 0].tolist()
            facts = {"from_V": float(rows["voltage"][0]), "to_V": float(rows["voltage"][-1]), **words}
            extremes = {"lowest_frequency_MHz": min(frequencies, default=None)}
            extremes["highest_frequency_MHz"] = max(frequencies, default=None)
            entry = ranges.setdefault(tuple(facts.values()), {"way": WORDS[way]} | facts | extremes)
            if entry["way"] != WORDS[way]:
                entry["way"] = "both"
    return list(ranges.values())
