"""The whole stationary current-voltage curve, with its stability and its bifurcations."""

import math
import time
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.recfunctions import repack_fields
from numpy.typing import NDArray

from slsim.config.schema.run_tables import Sweep
from slsim.errors import SolverError
from slsim.physics import units
from slsim.progress import Poll
from slsim.results.quantities import Findings, as_rows, columns, row_dtype, summary_of
from slsim.results.result import Result, Status
from slsim.runs.job import BATCH_SECONDS, Rows, from_json, to_json
from slsim.runs.study import Run
from slsim.solvers.attractors.relaxation import relax
from slsim.solvers.continuation.arclength import LostCurveError
from slsim.solvers.continuation.beyond import Search
from slsim.solvers.continuation.bifurcations import PointWithStability
from slsim.solvers.continuation.stationary_curve import StationaryCurve
from slsim.solvers.continuation.tracing import ContinuationState, Tracer, VoltageRange
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.stationary.admittance import admittance_library
from slsim.solvers.stationary.stability import UNDECIDED
from slsim.studies.checks.reach import high_field_warnings, highest_field
from slsim.studies.checks.validity import validity_warnings
from slsim.studies.checks.zero_bias import zero_bias_warnings
from slsim.studies.device.drives import circuit_of
from slsim.studies.device.experiment import Experiment
from slsim.studies.device.layers import layer_variables
from slsim.studies.device.profiles import read_states
from slsim.studies.iv_sweep.curve_ends import early_end_warning, explained, missing_branches
from slsim.studies.iv_sweep.reported import BIFURCATIONS, CURVE, CURVE_FIGURES, CURVE_PROFILES, SMALL_SIGNAL, probes_MHz
from slsim.studies.iv_sweep.small_signal import points_at_once, probe_variables, small_signal_values
from slsim.studies.iv_sweep.stable_states import stability_figures

TOLERANCE_V = 1e-7


def _legs(table: Sweep) -> list[tuple[int, float, float]]:
    """Give the parts of the range that have one sign: that sign, and the size of the voltage at their start and end."""
    start, stop = table.ends_V
    ends = [(start, 0.0), (0.0, stop)] if start * stop < 0 else [(start, stop)]
    return [(1 if first + last > 0 else -1, abs(first) * units.VOLT, abs(last) * units.VOLT) for first, last in ends]


class ContinuationJob:
    """Follows the curve from 0 V outwards, for each sign of the voltage that the range has."""

    def __init__(self, run: Run, table: Sweep) -> None:
        self._run, self._setup, self._table, self._legs = run, run.setup, table, _legs(table)
        self._circuit = circuit_of(run.setup)
        admittance_library(run.setup.notify)
        drive = self._circuit.drive(self._legs[0][0])
        self._experiment = Experiment(run.setup, drive, resolve_instability=False)
        self._curve = StationaryCurve(self._experiment.trajectory.system)
        self._followed_curve = StationaryCurve(self._experiment.trajectory.system, for_drawing=False)
        self._points_at_once = points_at_once(run.setup)
        self.streams = {
            "point": columns(
                CURVE_PROFILES + CURVE + SMALL_SIGNAL, run.setup, probe_frequency=len(probes_MHz(run.setup))
            ),
            "bifurcation": columns(BIFURCATIONS, run.setup),
        }
        self._warnings = validity_warnings(run.setup)
        self._warnings += zero_bias_warnings(run.setup, self._legs[0][0]) if math.prod(table.ends_V) <= 0 else ()
        self._seen: dict[str, list[NDArray[Any]]] = {name: [] for name in self.streams}
        self._highest_kV_cm = 0.0
        self._counts = Counter[str]()
        self._reached: ContinuationState | None = None
        self._tracer: Tracer | None = None
        self._search: Search | None = None
        self._missing_branches: tuple[str, ...] = ()
        self._whole: dict[str, float] = {}

    @property
    def done(self) -> bool:
        return self._counts["legs"] == len(self._legs)

    @property
    def progress(self) -> float:
        if self._reached is None:
            return self._counts["legs"] / len(self._legs)
        _, start, end = self._legs[self._counts["legs"]]
        reached, top = self._reached, max(start, end)
        way_out, way_back = min(reached.highest / top, 1.0), reached.returning * max(1 - reached.point.voltage / top, 0)
        share = way_out if end > start else way_back
        return (self._counts["legs"] + 0.99 * share) / len(self._legs)

    def advance(self, poll: Poll) -> Rows:
        tracer, reached = (self._tracer, self._reached) if self._tracer and self._reached else self._begin_leg(poll)
        found, due = list[PointWithStability | None](), time.perf_counter() + BATCH_SECONDS
        while (self._search or not reached.done) and len(found) < self._points_at_once and time.perf_counter() < due:
            if self._search:
                self._search_on(self._search)
                continue
            try:
                reached, points = self._step(tracer, reached)
            except LostCurveError as error:
                if found:
                    break  # hand these over; the next call fails in the same way
                raise explained(error, self._curve, self._experiment, reached.highest) from None
            found += points
        rows, is_over = self._rows(found), reached.done and not self._search
        self._tracer, self._reached = (None, None) if is_over else (tracer, reached)
        if is_over:
            self._counts.update(legs=1, steps=reached.steps)
        return rows

    def review(self, rows: Rows) -> None:
        if (points := rows.get("point")) is not None:
            self._seen["point"].append(repack_fields(points[["voltage", "stable", "segment"]]))
            self._highest_kV_cm = max(self._highest_kV_cm, highest_field(points["field"]))
        if "bifurcation" in rows:
            self._seen["bifurcation"].append(rows["bifurcation"].copy())

    def outcome(self) -> Result:
        reached = high_field_warnings(self._setup, self._highest_kV_cm)
        counts, warnings = self._counts, (*self._warnings, *reached, *self._missing_branches)
        status: Status = "complete" if self.done else "stopped"
        if counts["undecided"]:
            status = "incomplete" if self.done else status
            warnings += (
                f"The stability of {counts['undecided']} points could not be told. Their growing_modes is −1.",
            )
        found: dict[str, Any] = {each.name: counts[each.name] for each in CURVE_FIGURES if not each.only}
        if self.done and self._seen["point"]:
            none = np.empty(0, row_dtype(self.streams["bifurcation"]))
            points, bifurcations = np.hstack(self._seen["point"]), np.hstack([none, *self._seen["bifurcation"]])
            found |= stability_figures(points, bifurcations, self._whole)
        summary = summary_of(CURVE_FIGURES, Findings(self._setup, found))
        variables = layer_variables(self._setup) | probe_variables(self._setup)
        return self._run.result(variables, summary, status, warnings, {"steps": counts["steps"]})

    def snapshot(self) -> Snapshot:
        saved = {"counts": to_json(self._counts), "missing_branches": to_json(self._missing_branches)}
        saved["whole"] = to_json(self._whole)
        for part in (self._reached, self._search):
            saved |= part.snapshot() if part else {}
        return saved

    def restore(self, snapshot: Snapshot) -> None:
        self._counts = Counter(from_json(snapshot["counts"]))
        self._missing_branches = tuple(from_json(snapshot["missing_branches"]))
        self._whole = from_json(snapshot["whole"])
        self._search = Search.restored(snapshot)
        self._tracer, self._reached = None, ContinuationState.restored(snapshot) if "curve.state" in snapshot else None

    @property
    def _range(self) -> VoltageRange:
        """The range of the present leg."""
        _, start, end = self._legs[self._counts["legs"]]
        return VoltageRange(min(start, end), max(start, end), start > end, TOLERANCE_V * units.VOLT)

    def _begin_leg(self, poll: Poll) -> tuple[Tracer, ContinuationState]:
        with self._experiment.explaining():
            self._experiment.start(self._circuit.drive(0.0), None, self._legs[self._counts["legs"]][0])
            return Tracer(self._curve, self._range), self._reached or self._origin(poll)

    def _step(
        self, tracer: Tracer, before: ContinuationState
    ) -> tuple[ContinuationState, list[PointWithStability | None]]:
        """Take a step. A curve that has turned back and then leaves the model is whole, and ends there."""
        wanted, last = self._range, before.point
        try:
            reached, points = tracer.step(before)
        except LostCurveError:
            if before.returning or last.voltage >= before.highest or (outside := self._curve.blocked(last)) is None:
                raise
            self._missing_branches += (early_end_warning(self._experiment, before, wanted, outside),)
            return tracer.at_far_end(before), []
        if before.highest < wanted.high <= reached.highest:
            self._search = Search.begin(reached, wanted)
        return reached, points

    def _search_on(self, search: Search) -> None:
        """Take a step beyond the range. At the last, note what the range is missing."""
        self._search = search = search.step(self._followed_curve, self._range)
        if search.ending:
            warnings, figures = missing_branches(search, self._range, self._experiment.model.sign)
            self._search, self._missing_branches = None, (*self._missing_branches, *warnings)
            self._whole |= figures

    def _origin(self, poll: Poll) -> ContinuationState:
        curve, trajectory = self._curve, self._experiment.trajectory
        steps = min(self._table.max_steps_per_point, self._setup.config.solver.max_steps)
        start = relax(self._experiment.classifier, steps, poll).fixed_point
        if start is None and steps == self._setup.config.solver.max_steps:
            raise self._experiment.out_of_steps('sweep.method = "relax"')
        point = start and curve.through(*start)
        if point is None:
            raise SolverError(
                'The curve starts at 0 V, where the device does not come to rest. Try sweep.method = "relax".'
            )
        return ContinuationState(replace(point, parameter=0.0), 0.1 * trajectory.system.scale, point.state)

    def _rows(self, found: list[PointWithStability | None]) -> Rows:
        model, counts = self._experiment.model, self._counts
        points: list[tuple[PointWithStability, int]] = []
        bifurcations = []
        for each in found:
            if each is None:
                counts["segments"] += 1
                continue
            if each.kind:
                bifurcations.append(as_rows(self.streams["bifurcation"], self._bifurcation(each)))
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
            "voltage": model.sign * voltages / units.VOLT + 0.0,
            "device_voltage": model.sign * (voltages - self._circuit.resistance * totals) / units.VOLT,
            "stable": modes == 0,
            "growing_modes": modes,
            "segment": segments,
            **read_states(self._setup, model, states, model.sign * totals),
            **small_signal_values(self._setup, model, states),
        }
        rows = {"point": as_rows(self.streams["point"], values, len(points))}
        return rows | {"bifurcation": np.concatenate(bifurcations)} if bifurcations else rows

    def _bifurcation(self, each: PointWithStability) -> dict[str, Any]:
        sign = self._experiment.model.sign
        return {
            "bifurcation_voltage": sign * each.point.voltage / units.VOLT,
            "bifurcation_current_density": self._experiment.model.current_density(sign * each.point.total_current),
            "bifurcation_kind": each.kind,
            "bifurcation_frequency": each.eigenvalue.imag / math.tau / units.MHZ if each.kind == "hopf" else 0.0,
            "bifurcation_changes_stability": each.changes_stability,
            "bifurcation_point": self._counts["points"],
        }
