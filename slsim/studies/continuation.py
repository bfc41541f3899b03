"""The whole stationary current-voltage curve, with its stability and its bifurcations."""

import math
import time
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from slsim.config import Config
from slsim.config.schema import Sweep
from slsim.errors import ModelLimitError, SolverError
from slsim.models.model import build_model
from slsim.native.library import Notify
from slsim.physics import units
from slsim.solvers.bifurcations import Judged
from slsim.solvers.curve import Curve, LostCurveError
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.stability import UNDECIDED
from slsim.solvers.tracing import EndlessCurveError, Place, Range, Tracer
from slsim.studies.drives import constant_drive, resistance
from slsim.studies.experiment import Experiment
from slsim.studies.field_range import OUTSIDE
from slsim.studies.job import BATCH_SECONDS, Column, Poll, Rows, as_rows, from_json, to_json
from slsim.studies.readings import Readings
from slsim.studies.result import Result, Status
from slsim.studies.validity import validity_warnings

TOLERANCE_V = 1e-7
EMPTY_WELL = 1e-7
"""In units of the doping."""

_COLUMNS = {
    "stable": Column("1", "whether every disturbance dies out", dtype="?"),
    "growing_modes": Column("1", "number of eigenvalues with a positive real part; −1 if undecided", dtype="<i4"),
    "segment": Column("1", "number of the connected part of the curve", dtype="<i4"),
}
_BIFURCATION_COLUMNS = {
    "bifurcation_voltage": Column("V", "applied voltage at the bifurcation"),
    "bifurcation_current_density": Column("A/cm²", "current density at the bifurcation"),
    "bifurcation_kind": Column("", "fold or hopf", dtype="S4"),
    "bifurcation_frequency": Column("MHz", "frequency of the neutral mode; 0 at a fold"),
    "bifurcation_changes_stability": Column("1", "whether the curve is stable on one side", dtype="?"),
    "bifurcation_point": Column("1", "index of the point at the bifurcation", dtype="<i8"),
}


def _legs(table: Sweep) -> list[tuple[int, float, float]]:
    """The parts of the range that have one sign: that sign, and the size of the voltage at their start and end."""
    start, stop = table.start_V, table.stop_V
    ends = [(start, 0.0), (0.0, stop)] if start * stop < 0 else [(start, stop)]
    return [(1 if first + last > 0 else -1, abs(first) * units.VOLT, abs(last) * units.VOLT) for first, last in ends]


class ContinuationJob:
    def __init__(self, config: Config, table: Sweep, notify: Notify | None) -> None:
        self._config, self._table, self._legs = config, table, _legs(table)
        sign = self._legs[0][0]
        device = build_model(config, sign, notify).device
        self._resistance = resistance(config, device)
        self._experiment = Experiment(config, constant_drive(sign, self._resistance), notify)
        self._curve, self._readings = Curve(self._experiment.trajectory), Readings(config, device)
        self.streams = {
            "point": self._readings.columns("current density") | _COLUMNS,
            "bifurcation": _BIFURCATION_COLUMNS,
        }
        self._warnings = validity_warnings(config, table.start_V * table.stop_V <= 0)
        self._counts = Counter[str]()
        self._place: Place | None = None
        self._tracer: Tracer | None = None

    @property
    def done(self) -> bool:
        return self._counts["legs"] == len(self._legs)

    @property
    def progress(self) -> float:
        if self._place is None:
            return self._counts["legs"] / len(self._legs)
        _, start, end = self._legs[self._counts["legs"]]
        place, top = self._place, max(start, end)
        share = (
            min(place.highest / top, 1.0) if end > start else place.returning * max(1 - place.point.voltage / top, 0.0)
        )
        return (self._counts["legs"] + 0.99 * share) / len(self._legs)

    def advance(self, poll: Poll) -> Rows:
        tracer, place = (
            self._begin_leg(poll) if self._tracer is None or self._place is None else (self._tracer, self._place)
        )
        found, due = list[Judged | None](), time.perf_counter() + BATCH_SECONDS
        while not place.done and time.perf_counter() < due:
            try:
                place, points = tracer.step(place)
            except LostCurveError as error:
                if found:
                    break  # hand these over; the next call fails in the same way
                raise self._explained(error) from None
            found += points
        rows = self._rows(found)
        self._tracer, self._place = (None, None) if place.done else (tracer, place)
        self._counts.update(legs=int(place.done), steps=place.steps * place.done)
        return rows

    def outcome(self) -> Result:
        counts, warnings = self._counts, self._warnings
        names = ("points", "stable_points", "segments", "folds", "hopf_points", "stability_changes")
        status: Status = "complete" if self.done else "stopped"
        if counts["undecided"]:
            status = "incomplete" if self.done else status
            warnings += (
                f"The stability of {counts['undecided']} points could not be told. Their growing_modes is −1.",
            )
        summary = {name: counts[name] for name in names}
        coordinates = self._readings.coordinates()
        return Result("iv-sweep", self._config, coordinates, summary, status, warnings, {"steps": counts["steps"]})

    def snapshot(self) -> Snapshot:
        return {"counts": to_json(self._counts)} | (self._place.as_arrays() if self._place else {})

    def restore(self, snapshot: Snapshot) -> None:
        self._counts = Counter(from_json(snapshot["counts"]))
        self._tracer, self._place = None, Place.from_arrays(snapshot) if "curve.state" in snapshot else None

    def _begin_leg(self, poll: Poll) -> tuple[Tracer, Place]:
        experiment, (sign, start, end) = self._experiment, self._legs[self._counts["legs"]]
        experiment.start(constant_drive(0.0, self._resistance), None, sign)
        wanted = Range(min(start, end), max(start, end), start > end, TOLERANCE_V * units.VOLT)
        return Tracer(self._curve, wanted), self._place or self._origin(poll)

    def _origin(self, poll: Poll) -> Place:
        curve, trajectory = self._curve, self._experiment.trajectory
        verdict = self._experiment.judge.settle(self._table.max_steps_per_point, poll)
        normal = trajectory.system.gradient[: curve.size] / trajectory.system.gradient.max()
        point = None if verdict.rest is None else curve.project(verdict.rest, verdict.total, normal, math.inf)
        if point is None:
            raise SolverError(
                'The curve starts at 0 V, where the device does not come to rest. Try sweep.method = "relax".'
            )
        return Place(replace(point, voltage=0.0), 0.1 * trajectory.system.scale, point.state)

    def _rows(self, found: list[Judged | None]) -> Rows:
        model, counts, readings = self._experiment.model, self._counts, self._readings
        points: list[tuple[Judged, int]] = []
        bifurcations = []
        for judged in found:
            if judged is None:
                counts["segments"] += 1
                continue
            if judged.kind:
                bifurcations.append(as_rows(_BIFURCATION_COLUMNS, self._bifurcation(judged)))
                counts["folds" if judged.kind == "fold" else "hopf_points"] += 1
                counts["stability_changes"] += judged.changes_stability
            points.append((judged, counts["segments"] - 1))
            counts.update(points=1, stable_points=int(judged.modes == 0), undecided=int(judged.modes == UNDECIDED))
        if not points:
            return {}
        voltages, totals, modes, segments = np.array(
            [(judged.point.voltage, judged.point.total, judged.modes, segment) for judged, segment in points]
        ).T
        values = {
            "voltage": model.sign * voltages / units.VOLT + 0.0,
            "device_voltage": model.sign * (voltages - self._resistance * totals) / units.VOLT,
            "stable": modes == 0,
            "growing_modes": modes,
            "segment": segments,
            **readings.currents(model.sign * totals),
            **readings.profiles(model, np.array([judged.point.state for judged, _ in points])),
        }
        rows = {"point": as_rows(self.streams["point"], values, len(points))}
        return rows | {"bifurcation": np.concatenate(bifurcations)} if bifurcations else rows

    def _bifurcation(self, judged: Judged) -> dict[str, Any]:
        sign = self._experiment.model.sign
        return {
            "bifurcation_voltage": sign * judged.point.voltage / units.VOLT,
            "bifurcation_current_density": self._readings.current_density(sign * judged.point.total),
            "bifurcation_kind": judged.kind,
            "bifurcation_frequency": judged.eigenvalue.imag / math.tau / units.MHZ if judged.kind == "hopf" else 0.0,
            "bifurcation_changes_stability": judged.changes_stability,
            "bifurcation_point": self._counts["points"],
        }

    def _explained(self, error: LostCurveError) -> SolverError:
        model, last = self._experiment.model, error.last
        where = f"At {model.sign * last.voltage / units.VOLT:.6g} V"
        if isinstance(error, EndlessCurveError):
            return SolverError(
                f"{where}, the curve was given up: it keeps winding through unstable profiles, of which this device "
                'has too many to follow. Try fewer wells, a smaller range or sweep.method = "relax".'
            )
        if model.densities(model.fields(last.state)).min() < EMPTY_WELL * model.device.doping:
            return ModelLimitError(
                f"{where}, an empty well blocks the current, so the stationary states do not form one curve. "
                'Try a higher temperature or sweep.method = "relax".'
            )
        if (outside := self._curve.blocked(last)) is not None:
            return ModelLimitError(
                f"{where}, the field in barrier {model.barrier(outside)} {OUTSIDE}. "
                "Try a smaller range or a higher barrier."
            )
        return SolverError(f'{where}, the stationary curve could not be followed further. Try sweep.method = "relax".')
