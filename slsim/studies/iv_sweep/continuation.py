"""The whole stationary current-voltage curve with its stability and its bifurcations, and if asked for the orbits."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.recfunctions import repack_fields

from slsim.config.schema.run_tables import Sweep
from slsim.errors import SolverError
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.progress import Poll
from slsim.results.quantities import Findings, row_dtype, summary_of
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
from slsim.studies.checks.reach import high_field_warnings, highest_field
from slsim.studies.checks.validity import validity_warnings
from slsim.studies.checks.zero_bias import zero_bias_warnings
from slsim.studies.device.drives import circuit_of
from slsim.studies.device.experiment import Experiment
from slsim.studies.device.layers import layer_variables
from slsim.studies.iv_sweep.curve_ends import early_end_warning, explained, missing_branches
from slsim.studies.iv_sweep.curve_rows import CurveRows, joined
from slsim.studies.iv_sweep.reported import CURVE_FIGURES
from slsim.studies.iv_sweep.small_signal import points_at_once, probe_variables
from slsim.studies.iv_sweep.stable_states import StableStates
from slsim.studies.iv_sweep.survey import Survey
from slsim.studies.iv_sweep.voltages import legs_between
from slsim.studies.motion.oscillator import doubt_warnings

TOLERANCE_V = 1e-7

_RESTLESS = (
    "The device does not come to rest at 0 V within sweep.max_steps_per_point. So the curve starts from the stationary "
    "state nearest to a uniform field, and may miss stable ones."
)
_KEPT = ["voltage", "stable", "segment"]


def _listed(voltages: list[float]) -> str:
    return ", ".join(f"{each:.6g}" for each in sorted(voltages)[:8]) + (" V and others" if voltages[8:] else " V")


class ContinuationJob:
    """Follows the curve from 0 V outwards, for each sign of the voltage that the range has.

    `returning_folds` has the states of the folds within the range that the search beyond it has come across.
    """

    def __init__(self, run: Run, table: Sweep) -> None:
        self._run, self._setup, self._table, self._legs = run, run.setup, table, legs_between(*table.ends_V)
        self._circuit = circuit_of(run.setup)
        admittance_library(run.setup.notify)
        drive = self._circuit.drive(self._legs[0][0])
        self._experiment = Experiment(run.setup, drive, resolve_instability=False)
        self._curve = StationaryCurve(self._experiment.trajectory.system)
        self._followed_curve = StationaryCurve(self._experiment.trajectory.system, for_drawing=False)
        self._points_at_once, self._rows = points_at_once(run.setup), CurveRows(self._experiment, table.orbits)
        self._max_steps = min(table.max_steps_per_point, run.setup.config.solver.max_steps)
        self._survey = Survey(self._experiment, self._curve, self._rows, self._max_steps)
        self.streams, self._counts = self._rows.streams, self._rows.counts
        self._warnings = validity_warnings(run.setup)
        self._warnings += zero_bias_warnings(run.setup, self._legs[0][0]) if math.prod(table.ends_V) <= 0 else ()
        self._seen: Rows = {
            name: np.empty(0, row_dtype(each)) for name, each in self.streams.items() if name != "orbit"
        }
        self._seen["point"] = repack_fields(self._seen["point"][_KEPT])
        self._unjoined: list[Rows] = []
        self._highest_kV_cm = 0.0
        self._reached: ContinuationState | None = None
        self._tracer: Tracer | None = None
        self._search: Search | None = None
        self._missing_branches: tuple[str, ...] = ()
        self._whole: dict[str, float] = {}
        self.returning_folds: list[Vector] = []

    @property
    def done(self) -> bool:
        return self._counts["legs"] == len(self._legs)

    @property
    def progress(self) -> float:
        if self._reached is None:
            return self._counts["legs"] / len(self._legs)
        _, start, end = self._legs[self._counts["legs"]]
        reached, top = self._reached, max(start, end) * units.VOLT
        way_out, way_back = min(reached.highest / top, 1.0), reached.returning * max(1 - reached.point.voltage / top, 0)
        share = way_out if end > start else way_back
        if self._table.orbits:  # these take longer than the curve, and how many there are is not known
            share = (share + 1 - 1 / (1 + self._counts["orbits"] / 1000)) / 2
        return (self._counts["legs"] + 0.99 * share) / len(self._legs)

    def advance(self, poll: Poll) -> Rows:
        tracer, reached = (self._tracer, self._reached) if self._tracer and self._reached else self._begin_leg(poll)
        if reached.done and not self._search:
            self._tracer, self._reached = tracer, reached
            return self._look_around(reached, poll)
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
        self._tracer, self._reached = tracer, reached
        return self._survey.rows_of(found)

    def review(self, rows: Rows) -> None:
        kept = {stream: each.copy() for stream, each in rows.items() if stream.endswith("bifurcation")}
        if (points := rows.get("point")) is not None:
            kept["point"] = repack_fields(points[_KEPT])
            self._highest_kV_cm = max(self._highest_kV_cm, highest_field(points["field"]))
        self._unjoined += [kept] if kept else []

    def outcome(self) -> Result:
        reached, survey = high_field_warnings(self._setup, self._highest_kV_cm), self._survey
        counts, troubles = self._counts, tuple(self.troubles())
        status: Status = "stopped" if not self.done else "incomplete" if troubles else "complete"
        counted = [each.name for each in CURVE_FIGURES if not each.only]
        counted += ["orbits", "orbit_branches"] if self._table.orbits else []
        found: dict[str, Any] = {name: counts[name] for name in counted}
        if self.done and self._has_points:
            found |= self._stable_states().figures() | self._whole
            found["irregular_motion"] = sorted(survey.irregular) or None
        summary = summary_of(CURVE_FIGURES, Findings(self._setup, found))
        variables = layer_variables(self._setup) | probe_variables(self._setup)
        warnings = *self._warnings, *reached, *self._missing_branches, *self._unknown_ends(are_stable=False)
        warnings += (*doubt_warnings(counts, "orbits"), *troubles)
        return self._run.result(variables, summary, status, warnings, {"steps": counts["steps"]})

    def snapshot(self) -> Snapshot:
        saved = {"counts": to_json(self._counts), "missing_branches": to_json(self._missing_branches)}
        saved |= {"whole": to_json(self._whole)} | self._survey.snapshot()
        saved |= self._reached.snapshot("curve") if self._reached else {}
        return saved | self._search.snapshot() if self._search else saved

    def restore(self, snapshot: Snapshot) -> None:
        self._counts.clear()
        self._counts.update(from_json(snapshot["counts"]))
        self._missing_branches = tuple(from_json(snapshot["missing_branches"]))
        self._whole, self._search = from_json(snapshot["whole"]), Search.restored(snapshot)
        self._tracer, self._reached = None, ContinuationState.restored(snapshot, "curve")
        if self._reached:
            self._connect()
        self._survey.restore(snapshot)

    @property
    def _range(self) -> VoltageRange:
        """The range of the present leg."""
        _, start, end = self._legs[self._counts["legs"]]
        return VoltageRange(
            min(start, end) * units.VOLT, max(start, end) * units.VOLT, start > end, TOLERANCE_V * units.VOLT
        )

    def _connect(self) -> None:
        self._experiment.connect(self._circuit.drive(0.0), self._legs[self._counts["legs"]][0])

    def _begin_leg(self, poll: Poll) -> tuple[Tracer, ContinuationState]:
        with self._experiment.explaining():
            return Tracer(self._curve, self._range), self._reached or self._origin(poll)

    def _look_around(self, reached: ContinuationState, poll: Poll) -> Rows:
        """Do a piece of the survey of the present leg, and after the last go on to the next leg."""
        wanted, sign = self._range, self._experiment.model.sign

        def gaps() -> Vector:
            low, high = sorted(sign * each / units.VOLT for each in (wanted.low, wanted.high))
            return self._stable_states().gaps().clip(low, high) if self._has_points else np.empty((0, 2))

        if (rows := self._survey.advance(wanted, gaps, poll)) is None:
            self._tracer = self._reached = None
            self._counts.update(legs=1, steps=reached.steps)
        return rows or {}

    @property
    def _has_points(self) -> bool:
        return bool(self._unjoined or self._seen["point"].size)

    def _stable_states(self) -> StableStates:
        self._seen, self._unjoined = joined(self._seen, *self._unjoined), []
        return StableStates(
            self._seen, self._whole, np.array(self._survey.orbits.stable if self._survey.orbits else [])
        )

    def troubles(self) -> Iterator[str]:
        if undecided := self._counts["undecided"]:
            yield f"The stability of {undecided} points could not be told. Their growing_modes is −1."
        if self._survey.given_up:
            yield f"A branch that does not join the curve could not be followed past {_listed(self._survey.given_up)}."
        yield from self._unknown_ends(are_stable=True)

    def _unknown_ends(self, are_stable: bool) -> Iterator[str]:
        """Unstable orbits that are left change no stable state, so they do not make a result incomplete."""
        ends = self._survey.orbits.given_up if self._survey.orbits else []
        if voltages := [voltage for voltage, is_stable in ends if is_stable == are_stable]:
            yield (
                f"{'Stable' if are_stable else 'Unstable'} orbits were not followed past {_listed(voltages)}. Their "
                "branches may go on there, so those ends stand among the bifurcations as `unknown`."
            )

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
        search, fold = search.step(self._followed_curve, self._range)
        self._search = search
        self.returning_folds += [fold.state] if fold else []
        if search.ending:
            warnings, figures = missing_branches(search, self._range, self._experiment.model.sign)
            self._search, self._missing_branches = None, (*self._missing_branches, *warnings)
            self._whole |= figures

    def _origin(self, poll: Poll) -> ContinuationState:
        curve, trajectory = self._curve, self._experiment.trajectory
        self._experiment.start(self._circuit.drive(0.0), None, self._legs[self._counts["legs"]][0])
        uniform = trajectory.state.copy()
        start = relax(self._experiment.classifier, self._max_steps, poll).fixed_point
        if start is None and self._max_steps == self._setup.config.solver.max_steps:
            raise self._experiment.out_of_steps('sweep.method = "relax"')
        if start is None:  # radiation can keep the device moving
            start = curve.solver.fixed_point_near(uniform, 0.0, math.inf)
            self._missing_branches += () if _RESTLESS in self._missing_branches else (_RESTLESS,)
        point = start and curve.through(*start)
        if point is None:
            raise SolverError(
                'The curve starts at 0 V, where the device does not come to rest. Try sweep.method = "relax".'
            )
        return ContinuationState(replace(point, parameter=0.0), 0.1 * trajectory.system.scale, point.state)
