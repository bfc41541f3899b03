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
from slsim.results.result import Result, Status
from slsim.runs.job import BATCH_SECONDS, Column, Poll, Rows, as_rows, from_json, to_json
from slsim.solvers.attractors import relax
from slsim.solvers.continuation import (
    ContinuationState,
    EndlessCurveError,
    LostCurveError,
    PointWithStability,
    PseudoArclength,
    Tracer,
    VoltageRange,
    find_reentry,
)
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.stationary import UNDECIDED
from slsim.studies.checks.field_range import outside_phrase, remedy_phrase
from slsim.studies.checks.validity import validity_warnings
from slsim.studies.device.drives import constant_drive, resistance
from slsim.studies.device.experiment import Experiment
from slsim.studies.device.profiles import Readings

TOLERANCE_V = 1e-7
EMPTY_WELL = 1e-7
"""A well with less than this share of its doping blocks the current."""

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
    """Give the parts of the range that have one sign: that sign, and the size of the voltage at their start and end."""
    start, stop = table.start_V, table.stop_V
    ends = [(start, 0.0), (0.0, stop)] if start * stop < 0 else [(start, stop)]
    return [(1 if first + last > 0 else -1, abs(first) * units.VOLT, abs(last) * units.VOLT) for first, last in ends]


class ContinuationJob:
    def __init__(self, config: Config, table: Sweep, notify: Notify | None) -> None:
        self._config, self._table, self._legs = config, table, _legs(table)
        sign = self._legs[0][0]
        device = build_model(config, sign, notify).device
        self._resistance = resistance(config, device)
        self._experiment = Experiment(config, constant_drive(sign, self._resistance), notify, resolve_instability=False)
        self._curve, self._readings = PseudoArclength(self._experiment.trajectory.system), Readings(config, device)
        self.streams = {
            "point": self._readings.columns("current density") | _COLUMNS,
            "bifurcation": _BIFURCATION_COLUMNS,
        }
        self._warnings = validity_warnings(config, table.start_V * table.stop_V <= 0)
        self._counts = Counter[str]()
        self._reached: ContinuationState | None = None
        self._tracer: Tracer | None = None
        self._missing_branches: tuple[str, ...] = ()

    @property
    def done(self) -> bool:
        return self._counts["legs"] == len(self._legs)

    @property
    def progress(self) -> float:
        if self._reached is None:
            return self._counts["legs"] / len(self._legs)
        _, start, end = self._legs[self._counts["legs"]]
        reached, top = self._reached, max(start, end)
        share = (
            min(reached.highest / top, 1.0)
            if end > start
            else reached.returning * max(1 - reached.point.voltage / top, 0.0)
        )
        return (self._counts["legs"] + 0.99 * share) / len(self._legs)

    def advance(self, poll: Poll) -> Rows:
        tracer, reached = (
            self._begin_leg(poll) if self._tracer is None or self._reached is None else (self._tracer, self._reached)
        )
        found, due = list[PointWithStability | None](), time.perf_counter() + BATCH_SECONDS
        top, missing = self._range.high, list[str]()
        while not reached.done and time.perf_counter() < due:
            try:
                was_below = reached.highest < top
                reached, points = tracer.step(reached)
            except LostCurveError as error:
                if found:
                    break  # hand these over; the next call fails in the same way
                raise self._explained(error) from None
            found += points
            if was_below and reached.highest >= top:
                missing += self._beyond_range(reached, poll)
        self._missing_branches += tuple(missing)
        rows = self._rows(found)
        self._tracer, self._reached = (None, None) if reached.done else (tracer, reached)
        self._counts.update(legs=int(reached.done), steps=reached.steps * reached.done)
        return rows

    def outcome(self) -> Result:
        counts, warnings = self._counts, self._warnings + self._missing_branches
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
        saved = {"counts": to_json(self._counts), "missing_branches": to_json(self._missing_branches)}
        return saved | (self._reached.snapshot() if self._reached else {})

    def restore(self, snapshot: Snapshot) -> None:
        self._counts = Counter(from_json(snapshot["counts"]))
        self._missing_branches = tuple(from_json(snapshot["missing_branches"]))
        self._tracer, self._reached = None, ContinuationState.restored(snapshot) if "curve.state" in snapshot else None

    @property
    def _range(self) -> VoltageRange:
        """The range of the present leg."""
        _, start, end = self._legs[self._counts["legs"]]
        return VoltageRange(min(start, end), max(start, end), start > end, TOLERANCE_V * units.VOLT)

    def _begin_leg(self, poll: Poll) -> tuple[Tracer, ContinuationState]:
        self._experiment.start(constant_drive(0.0, self._resistance), None, self._legs[self._counts["legs"]][0])
        return Tracer(self._curve, self._range), self._reached or self._origin(poll)

    def _beyond_range(self, reached: ContinuationState, poll: Poll) -> list[str]:
        """Give a warning if the curve comes back into the range after it has left it."""
        if (reentry := find_reentry(self._curve, reached, self._range, poll)) is None:
            return []
        volts = self._experiment.model.sign / units.VOLT
        return [
            f"The curve ends where it first reaches {self._range.high * volts:.6g} V, but further on it folds back as "
            f"far as {reentry.lowest * volts:.4g} V. Those branches, with at least {reentry.folds} more folds, are "
            f"missing here. To find them, extend the range past {reentry.needed * volts:.4g} V."
        ]

    def _origin(self, poll: Poll) -> ContinuationState:
        curve, trajectory = self._curve, self._experiment.trajectory
        steps = min(self._table.max_steps_per_point, self._config.solver.max_steps)
        start = relax(self._experiment.classifier, steps, poll).fixed_point
        if start is None and steps == self._config.solver.max_steps:
            raise self._experiment.out_of_steps('sweep.method = "relax"')
        normal = trajectory.system.gradient[: curve.size] / trajectory.system.gradient.max()
        point = start and curve.project(*start, normal, math.inf)
        if point is None:
            raise SolverError(
                'The curve starts at 0 V, where the device does not come to rest. Try sweep.method = "relax".'
            )
        return ContinuationState(replace(point, voltage=0.0), 0.1 * trajectory.system.scale, point.state)

    def _rows(self, found: list[PointWithStability | None]) -> Rows:
        model, counts, readings = self._experiment.model, self._counts, self._readings
        points: list[tuple[PointWithStability, int]] = []
        bifurcations = []
        for each in found:
            if each is None:
                counts["segments"] += 1
                continue
            if each.kind:
                bifurcations.append(as_rows(_BIFURCATION_COLUMNS, self._bifurcation(each)))
                counts["folds" if each.kind == "fold" else "hopf_points"] += 1
                counts["stability_changes"] += each.changes_stability
            points.append((each, counts["segments"] - 1))
            counts.update(points=1, stable_points=int(each.modes == 0), undecided=int(each.modes == UNDECIDED))
        if not points:
            return {}
        voltages, totals, modes, segments = np.array(
            [(each.point.voltage, each.point.total_current, each.modes, segment) for each, segment in points]
        ).T
        values = {
            "voltage": model.sign * voltages / units.VOLT + 0.0,
            "device_voltage": model.sign * (voltages - self._resistance * totals) / units.VOLT,
            "stable": modes == 0,
            "growing_modes": modes,
            "segment": segments,
            **readings.currents(model.sign * totals),
            **readings.profiles(model, np.array([each.point.state for each, _ in points])),
        }
        rows = {"point": as_rows(self.streams["point"], values, len(points))}
        return rows | {"bifurcation": np.concatenate(bifurcations)} if bifurcations else rows

    def _bifurcation(self, each: PointWithStability) -> dict[str, Any]:
        sign = self._experiment.model.sign
        return {
            "bifurcation_voltage": sign * each.point.voltage / units.VOLT,
            "bifurcation_current_density": self._readings.current_density(sign * each.point.total_current),
            "bifurcation_kind": each.kind,
            "bifurcation_frequency": each.eigenvalue.imag / math.tau / units.MHZ if each.kind == "hopf" else 0.0,
            "bifurcation_changes_stability": each.changes_stability,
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
        if (model.densities(model.fields(last.state)) < EMPTY_WELL * model.dopings).any():
            return ModelLimitError(
                f"{where}, an empty well blocks the current, so the stationary states do not form one curve. "
                'Try a higher temperature or sweep.method = "relax".'
            )
        if (outside := self._curve.blocked(last)) is not None:
            return ModelLimitError(
                f"{where}, the field in barrier {model.barrier(outside)} {outside_phrase(self._config)}. "
                f"Try a smaller range or {remedy_phrase(self._config)}."
            )
        return SolverError(f'{where}, the stationary curve could not be followed further. Try sweep.method = "relax".')
