"""What a physicist reads off a sweep: its first peak, its plateaus with their teeth, and where it oscillates.

All of it is taken at the sweep's own voltages, and so is no finer than its step.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slsim.models.setup import Setup
from slsim.physics import units
from slsim.studies.checks.reach import between_wells
from slsim.studies.iv_sweep.ways import DOWN, UP, WORDS, legs

Table = NDArray[Any]
Points = NDArray[np.intp]

FALL = 1e-3
"""The current has passed a maximum if it falls by this share. Means of an oscillation are not much better."""

NO_DOMAIN = 2.0
"""At the first peak, the highest field is within this factor of the mean one, or is yet to grow by it."""

NEARLY, CLEARLY = 0.8, 1.3
"""A maximum starts another plateau if the barrier that gives way had nearly the former high field, and if the current
and the new high field are clearly above the former ones."""

STRAY = 2.0
"""A maximum of so many times the usual tooth's current lies between plateaus, as where a contact's barrier switches."""

OUTGROWN = 1.1
"""A plateau ends at so many times the current of its highest tooth, or else of the maximum before it."""

FEWEST_POINTS = 20
"""Where the steps do not resolve the teeth, the mean hysteresis needs so many points."""

NARROWEST = 1.05
"""Without teeth, a plateau must reach to so many times the voltage at which it starts."""

_COPIED = ["voltage", "current_density", "direction", "state", "motion", "wave", "frequency"]
_OF_FIELDS = ["highest", "mean", "lowest", "hop_from"]


class SweepFeatures:
    """Keeps a few numbers of each point. `hop_from` is the lower field of the barrier that changed most on arrival."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._parts = setup, list[Table]()
        self._last_fields = between_wells(np.full((1, setup.device.wells + 1), np.nan))
        self.highest_kV_cm = 0.0

    def add(self, rows: Table) -> None:
        part = np.empty(
            rows.size, [(name, rows.dtype[name]) for name in _COPIED] + [(each, float) for each in _OF_FIELDS]
        )
        part[_COPIED] = rows[_COPIED]
        fields = np.vstack([self._last_fields, between_wells(rows["field"])])
        now, before, self._last_fields = fields[1:], fields[:-1], fields[-1:]
        part["highest"], part["mean"], part["lowest"] = now.max(axis=1), now.mean(axis=1), now.min(axis=1)
        part["hop_from"] = np.minimum(now, before)[np.arange(rows.size), np.abs(now - before).argmax(axis=1)]
        self._parts.append(part)
        self.highest_kV_cm = float(np.fmax.reduce(part["highest"], initial=self.highest_kV_cm))

    def found(self) -> dict[str, Any]:
        """Give the figures by their names. Each sign of the bias is judged by its way up, or else down."""
        if not self._parts:
            return {}
        table = np.concatenate(self._parts)
        known = ~np.isin(table["state"], [b"failed", b"unsettled"])
        every = [(way, points) for way, points in legs(table["voltage"], table["direction"].astype(float))]
        found: dict[str, Any] = {"oscillations": _oscillations(table, every) or None}
        plateaus = []
        for sign in dict.fromkeys(np.sign(table["voltage"][table["voltage"] != 0])):
            own = [(way, points[known[points]]) for way, points in every if sign * table["voltage"][points[-1]] > 0]
            ups, downs = ([points for way, points in own if way == each and points.size > 1] for each in (UP, DOWN))
            down = _Leg(table, max(downs, key=len), sign) if downs else None
            leg, back = (_Leg(table, _joined(ups, sign * table["voltage"]), sign), down) if ups else (down, None)
            if leg is None:
                continue
            if ups and leg.has_first_peak and "first_peak_voltage" not in found:
                peak = leg.rows[leg.maxima[0]]
                found |= {"first_peak_voltage": peak["voltage"], "first_peak_current": peak["current_density"]}
            gaps = leg.gaps_to(back) if back else np.zeros(1)
            if gaps.max() > max(FALL * np.abs(leg.current).max(), found.get("widest_hysteresis", 0)):
                found |= {
                    "widest_hysteresis": gaps.max(),
                    "widest_hysteresis_voltage": sign * leg.voltage[gaps.argmax()],
                }
            plateaus += [self._described(leg, back, *each) for each in leg.plateaus()]
        return found | {"plateaus": plateaus or None}

    def _described(self, leg: "_Leg", back: "_Leg | None", span: slice, teeth: Points) -> dict[str, Any]:
        voltage, current, rows = leg.voltage[span], leg.current[span], leg.rows
        widths_V = (rows["highest"] - rows["lowest"]) * units.KV_PER_CM * self._setup.device.period / units.VOLT
        is_resolved = 2 * np.median(np.diff(leg.voltage)) < np.median(widths_V[span])
        plateau = {
            "from_V": leg.sign * float(leg.voltage[span.start - 1]),
            "to_V": leg.sign * float(voltage[-1]),
            "teeth": teeth.size if is_resolved else None,
            "spacing_V": _usual_step(leg.voltage[teeth]) if is_resolved and teeth.size > 1 else None,
            "current_A_cm2": leg.sign * float(current.mean()),
            "hysteresis_A_cm2": None,
        }
        can_be_averaged = is_resolved or voltage.size >= FEWEST_POINTS
        if back and can_be_averaged and (shared := (back.voltage[0] <= voltage) & (voltage <= back.voltage[-1])).any():
            gap = float((current - np.interp(voltage, back.voltage, back.current))[shared].mean())
            plateau["hysteresis_A_cm2"] = gap if abs(gap) > FALL * current.mean() else 0.0
        for name in ("current", "hysteresis") if self._setup.area_cm2 else ():
            plateau[f"{name}_A"] = (density := plateau[f"{name}_A_cm2"]) and density * self._setup.area_cm2
        return plateau


class _Leg:
    """Points of one way and one sign, with the sizes of their voltages rising. `maxima` are places among them."""

    def __init__(self, table: Table, points: Any, sign: float) -> None:
        self.points, self.rows, self.sign = points, table[points], float(sign)
        self.voltage, self.current = sign * self.rows["voltage"], sign * self.rows["current_density"]
        self._hop_from = table["hop_from"][np.maximum(points[:-1], points[1:])]
        changes = np.diff(self.current)
        tops = np.flatnonzero((changes[1:] < 0) & (changes[:-1] >= 0)) + 1
        floors = np.minimum.reduceat(self.current, tops) if tops.size else tops
        self.maxima = tops[floors < (1 - FALL) * self.current[tops]]

    @property
    def has_first_peak(self) -> bool:
        """Whether the first maximum ends the uniform branch, and the steps resolve that."""
        if not self.maxima.size:
            return False
        place, highest = self.maxima[0], self.rows["highest"]
        most = max(NO_DOMAIN * self.rows["mean"][place], highest[: 2 * place + 1].max() / NO_DOMAIN)
        is_growing = highest[place // 2] < NEARLY * highest[place]  # on a plateau that the steps hide, it would not be
        return bool(place > 1 and 2 * self.voltage[0] < self.voltage[place] and highest[place] <= most and is_growing)

    def gaps_to(self, back: "_Leg") -> Table:
        """Give the distance to the current of another leg. Between two voltages of that, the nearer current counts."""
        places = np.interp(self.voltage, back.voltage, np.arange(back.voltage.size)).round(6)
        sides = self.current - back.current[np.array([np.floor(places), np.ceil(places)], int)]
        is_shared = (back.voltage[0] <= self.voltage) & (self.voltage <= back.voltage[-1])
        return np.asarray(np.abs(sides).min(axis=0) * (is_shared & (sides.prod(axis=0) > 0)))

    def plateaus(self) -> Iterator[tuple[slice, Points]]:
        """Yield the places of each plateau, and those of its teeth. It lasts until the current outgrows them, or
        falls far below all of it.
        """
        current, highest, maxima = self.current, self.rows["highest"], self.maxima
        is_at_rest = self.rows["state"] == b"stationary"
        starts, highs = list(maxima[:1]), np.maximum.reduceat(highest, maxima + 1) if maxima.size else highest
        for number, now in enumerate(maxima[1:], 1):
            is_higher = self._hop_from[now] > NEARLY * highest[maxima[number - 1] + 1]
            if is_higher and highs[number] > CLEARLY * highest[now]:
                earlier = maxima[(starts[-1] <= maxima) & (maxima < now)]
                starts += [now] * bool(current[now] > CLEARLY * np.median(current[earlier]))
        for start, stop in pairwise([*starts, current.size]):
            inside = self._on_plateau(start, maxima[(start < maxima) & (maxima < stop)])
            teeth = inside[is_at_rest[inside]]
            top = current[inside].max() if teeth.size else current[start]
            last = int(inside[-1] if inside.size else start)
            if last > start and CLEARLY * current[last:stop].min() < current[start:last].min():
                last += int(np.diff(current[last:stop]).argmin())
            else:
                last += int(np.argmax(np.append(current[last + 1 : stop], np.inf) > OUTGROWN * top))
            is_tooth = start == maxima[0] and not self.has_first_peak and is_at_rest[start : start + 2].all()
            if last > start + 1 and (teeth.size or self.voltage[last] > NARROWEST * self.voltage[start]):
                yield slice(start + 1, last + 1), np.append(start, teeth) if is_tooth else teeth

    def _on_plateau(self, start: int, maxima: Points) -> Points:
        """Leave out the maxima that stand far above the others, and the dips on the slope after the plateau."""
        tops = self.current[[start, *maxima]]
        falls_back = self.current[maxima + 1] < CLEARLY * np.maximum.accumulate(tops)[:-1]
        return np.asarray(maxima[falls_back & (tops[1:] < STRAY * np.median(tops))])


def _joined(ways_up: list[Points], sizes: Table) -> Points:
    """Make one way up of several: the one that starts lowest, and then the points that reach further."""
    points = np.concatenate(sorted(ways_up, key=lambda each: sizes[each[0]]))
    return np.asarray(points[np.diff(np.maximum.accumulate(sizes[points]), prepend=-np.inf) > 0])


def _usual_step(voltages: Table) -> float:
    """Give the mean distance of neighbours, which is finer than the sweep's step. Gaps and pairs do not count."""
    steps = np.diff(voltages)
    return float(steps[np.abs(steps / np.sort(steps)[steps.size // 2] - 1) < 0.6].mean())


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
