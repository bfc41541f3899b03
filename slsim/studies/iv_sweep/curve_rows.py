"""Turns the points and the orbits of a continuation into the rows of its result, and counts them."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from slsim.physics import units
from slsim.results.quantities import as_rows, columns
from slsim.runs.job import Rows
from slsim.solvers.continuation.bifurcations import PointWithStability
from slsim.solvers.continuation.orbit_bifurcations import Event
from slsim.solvers.continuation.orbit_curve import OrbitPoint
from slsim.solvers.stationary.stability import UNDECIDED
from slsim.studies.device.drives import circuit_of
from slsim.studies.device.experiment import Experiment
from slsim.studies.device.profiles import read_states
from slsim.studies.iv_sweep import reported
from slsim.studies.iv_sweep.small_signal import small_signal_values
from slsim.studies.motion.oscillator import blank_figures, measure_oscillator

_PLACES = {"bifurcation": ("bifurcation_point", "point"), "orbit_bifurcation": ("orbit_bifurcation_orbit", "orbit")}
"""The column in which each bifurcation names its row of another stream, and that stream."""


def joined(*parts: Rows) -> Rows:
    streams = dict.fromkeys(stream for part in parts for stream in part)
    return {stream: np.concatenate([part[stream] for part in parts if stream in part]) for stream in streams}


class CurveRows:
    """`counts` has the numbers of the summary so far, by their names."""

    def __init__(self, experiment: Experiment, with_orbits: bool) -> None:
        self._experiment, self.counts, setup = experiment, Counter[str](), experiment.setup
        point = reported.CURVE_PROFILES + reported.CURVE + reported.SMALL_SIGNAL
        self.streams = {
            "point": columns(point, setup, probe_frequency=len(reported.probes_MHz(setup))),
            "bifurcation": columns(reported.BIFURCATIONS, setup),
        }
        if with_orbits:
            self.streams["orbit"] = columns(reported.ORBITS, setup)
            self.streams["orbit_bifurcation"] = columns(reported.ORBIT_BIFURCATIONS, setup)

    def volts(self, voltage: Any) -> Any:
        """Give a voltage of the present polarity as the user sees it."""
        return self._experiment.model.sign * voltage / units.VOLT + 0.0

    def of_points(self, found: list[PointWithStability | None], criticalities: Mapping[float, str]) -> Rows:
        """None begins a new segment. `criticalities` are by the voltages of their Hopf points."""
        setup, model, counts = self._experiment.setup, self._experiment.model, self.counts
        points: list[tuple[PointWithStability, int]] = []
        bifurcations = []
        for each in found:
            if each is None:
                counts["segments"] += 1
                continue
            if each.kind:
                values = self._bifurcation(each) | {
                    "bifurcation_criticality": criticalities.get(each.point.voltage, "")
                }
                bifurcations.append({"bifurcation": as_rows(self.streams["bifurcation"], values)})
                counts["folds" if each.kind == "fold" else "hopf_points"] += 1
                counts["stability_changes"] += each.changes_stability
            points.append((each, counts["segments"] - 1))
            counts.update(points=1, stable_points=int(each.modes == 0), undecided=int(each.modes == UNDECIDED))
        if not points:
            return {}
        voltages, totals, modes, segments = np.array(
            [(each.point.voltage, each.point.total_current, each.modes, segment) for each, segment in points]
        ).T
        states = np.array([each.point.state for each, _ in points])
        values = {
            "voltage": self.volts(voltages),
            "device_voltage": model.sign * (voltages - circuit_of(setup).resistance * totals) / units.VOLT,
            "stable": modes == 0,
            "growing_modes": modes,
            "segment": segments,
            **read_states(setup, model, states, model.sign * totals),
            **small_signal_values(setup, model, states),
        }
        return joined({"point": as_rows(self.streams["point"], values, len(points))}, *bifurcations)

    def of_orbit(self, point: OrbitPoint) -> Rows:
        """Give the row of an orbit of the latest branch."""
        model, orbit = self._experiment.model, point.orbit
        mean, *extremes = model.current_density(model.sign * orbit.currents)
        values = {
            "orbit_branch": self.counts["orbit_branches"] - 1,
            "orbit_stable": orbit.growing_modes == 0,
            "orbit_voltage": self.volts(point.voltage),
            "orbit_frequency": 1 / orbit.period / units.MHZ,
            "orbit_current_density": mean,
            "orbit_current_min": min(extremes),
            "orbit_current_max": max(extremes),
            "orbit_multiplier_real": orbit.multipliers[0].real,
            "orbit_multiplier_imag": orbit.multipliers[0].imag,
            "orbit_field": model.fields(orbit.nodes[0]) / units.KV_PER_CM,
        }
        figures = blank_figures(self._experiment.setup)
        if not orbit.growing_modes:  # it is not interrupted, since the rows of a step are counted as they are made
            figures = measure_oscillator(self._experiment, orbit, orbit, lambda: None)
        values |= {f"orbit_{name}": value for name, value in figures.items()}
        self.counts.update(filter(None, ["orbits", figures.get("oscillator_caveat")]))
        return {"orbit": as_rows(self.streams["orbit"], values)}

    def of_orbit_bifurcation(self, event: Event) -> Rows:
        """Give the row of a bifurcation at the latest orbit. An end in a doubling has the parent's frequency."""
        frequency = 0.0 if event.kind in ("sniper", "homoclinic") else 1 / event.point.orbit.period / units.MHZ
        values = {
            "orbit_bifurcation_kind": event.kind,
            "orbit_bifurcation_voltage": self.volts(event.end if event.is_last else event.point.voltage),
            "orbit_bifurcation_frequency": frequency * (2 if event.is_last and event.kind == "period-doubling" else 1),
            "orbit_bifurcation_changes_stability": event.is_stable if event.is_last else event.changes_stability,
            "orbit_bifurcation_orbit": max(self.counts["orbits"] - 1, 0),
        }
        return {"orbit_bifurcation": as_rows(self.streams["orbit_bifurcation"], values)}

    def turned_round(self, rows: Rows) -> Rows:
        """Put the latest rows into the opposite order."""
        turned = {stream: each[::-1].copy() for stream, each in rows.items()}
        for stream, (column, target) in _PLACES.items():
            if stream in turned:
                turned[stream][column] = (
                    2 * self.counts[f"{target}s"] - len(turned[target]) - 1 - turned[stream][column]
                )
        return turned

    def _bifurcation(self, each: PointWithStability) -> dict[str, Any]:
        model = self._experiment.model
        return {
            "bifurcation_voltage": self.volts(each.point.voltage),
            "bifurcation_current_density": model.current_density(model.sign * each.point.total_current),
            "bifurcation_kind": each.kind,
            "bifurcation_frequency": each.eigenvalue.imag / math.tau / units.MHZ if each.kind == "hopf" else 0.0,
            "bifurcation_changes_stability": each.changes_stability,
            "bifurcation_point": self.counts["points"],
        }
