"""The current-voltage curve as an experiment finds it: what the device settles into at one voltage after another."""

import time
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator

import numpy as np

from slsim.config.schema.run_tables import Sweep
from slsim.errors import SolverError
from slsim.native.formula import Vector
from slsim.physics import units
from slsim.progress import Poll
from slsim.results.quantities import Findings, summary_of
from slsim.results.result import Result, Status
from slsim.runs.job import BATCH_SECONDS, Rows, from_json, to_json
from slsim.runs.study import Run
from slsim.solvers.attractors.classifier import Attractor
from slsim.solvers.attractors.recurrence import tolerance_hint
from slsim.solvers.attractors.rough import rough_library
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.stationary.admittance import admittance_library
from slsim.solvers.stationary.solver import FixedPoint
from slsim.studies.checks.reach import high_field_warnings
from slsim.studies.checks.validity import validity_warnings
from slsim.studies.checks.zero_bias import zero_bias_warnings
from slsim.studies.device.drives import circuit_of
from slsim.studies.device.experiment import Experiment
from slsim.studies.device.layers import layer_variables
from slsim.studies.iv_sweep.features import SweepFeatures
from slsim.studies.iv_sweep.landings import fork_warnings
from slsim.studies.iv_sweep.method import Ahead, SweepMethod
from slsim.studies.iv_sweep.points import PointRows, SweepPoints, failed_point, points_at_rest, read_point
from slsim.studies.iv_sweep.quasi_static import SlowSweep
from slsim.studies.iv_sweep.relaxed import RelaxedSweep
from slsim.studies.iv_sweep.reported import RELAXED_FIGURES
from slsim.studies.iv_sweep.small_signal import points_at_once, probe_variables
from slsim.studies.iv_sweep.step_check import StepCheck
from slsim.studies.iv_sweep.voltages import directions_along, sweep_voltages, turning_voltages
from slsim.studies.motion.exponents import check_exponent_count
from slsim.studies.motion.oscillator import doubt_warnings


class SweepJob:
    """Visits the voltages of the config's sweep or, if given, `voltages` (in V) in their order.

    Without `checked`, it only computes its points: it neither checks its steps and its device, nor describes its curve.
    """

    def __init__(self, run: Run, table: Sweep, voltages: Vector | None = None, checked: bool = True) -> None:
        self._run, self._table, setup = run, table, run.setup
        voltages, directions = sweep_voltages(table) if voltages is None else (voltages, directions_along(voltages))
        sign_at_zero = -1 if voltages.min() < 0 and voltages.max() <= 0 else 1
        signs, turns = np.where(voltages, np.sign(voltages), sign_at_zero), turning_voltages(voltages, directions)
        self._voltages, self._turns, self._signs = voltages * units.VOLT, turns * units.VOLT, signs.astype(int)
        mirrored = 1 + np.flatnonzero(np.diff(signs))  # these stand alone, so that the check of the steps sees them
        self._chain_ends = sorted([*mirrored, *(mirrored + 1), signs.size])
        admittance_library(setup.notify)
        rough_library(setup.notify)
        # A relaxation finds an unstable state and perturbs it, which is quicker than resolving its growth.
        self._experiment = Experiment(setup, circuit_of(setup).drive(sign_at_zero), resolve_instability=False)
        self._method: SweepMethod = (
            SlowSweep(self._experiment, run.fields, table.max_steps_per_point)
            if table.method == "quasi-static"
            else RelaxedSweep(self._experiment, run.fields, table)
        )
        has_steps = table.method == "relax" and table.start_from == "previous"
        self._check = StepCheck(self._experiment, table.max_steps_per_point, checked and has_steps)
        self._features = SweepFeatures(setup) if checked else None
        self._exponents = table.lyapunov * table.lyapunov_count
        check_exponent_count("sweep", self._exponents, self._experiment)
        self._rows = PointRows(setup, table, voltages, directions)
        self.streams, self._points_at_once = self._rows.streams, points_at_once(setup)
        self._warnings = validity_warnings(setup) if checked else ()
        if checked and voltages.min() <= 0 <= voltages.max():
            self._warnings += zero_bias_warnings(setup, sign_at_zero)
        self._counts, self._first_failure = Counter[str](), ""

    @property
    def done(self) -> bool:
        return self._counts["points"] == self._voltages.size and not self._check.is_repeating

    @property
    def progress(self) -> float:
        return self._counts["points"] / self._voltages.size

    def advance(self, poll: Poll) -> Rows:
        first, due, points = self._counts["points"], time.perf_counter() + BATCH_SECONDS, list[SweepPoints]()
        experiment, method, end = self._experiment, self._method, first + self._points_at_once

        def poll_if_empty() -> None:
            """A stop would lose the points in hand."""
            if not points:
                poll()

        while not self.done and (number := self._counts["points"]) < end and time.perf_counter() < due:
            if self._check.is_repeating:
                self._check.advance(self._turns.item(number - 1), poll_if_empty)
                continue
            if (steps_left := experiment.steps_left) <= 0:
                if points:
                    break  # hand these over; the next call fails
                raise experiment.out_of_steps("a larger sweep.step_V")
            voltages = self._voltages[number : min(end, self._chain_ends[bisect_right(self._chain_ends, number)])]
            try:
                ahead = Ahead(voltages, self._signs.item(number), self._turns.item(number))
                passed, attractor, steps = method.advance(ahead, steps_left, poll_if_empty)
                points += [self._passed(*passed)] if passed else []
                if not attractor:
                    continue
                if attractor.span and points:
                    break  # observing a motion without a period takes long
                point = read_point(experiment, attractor, steps, self._exponents, poll_if_empty)
            except SolverError as error:
                attractor, point = None, failed_point(experiment)
                self._first_failure = self._first_failure or str(experiment.explained(error))
            method.move_on(attractor)
            self._check.show(self._voltages.item(self._counts["points"]), attractor)
            points.append(self._counted(point))
        return self._rows.of(points, first) if points else {}

    def _passed(self, states: Vector, currents: Vector) -> SweepPoints:
        last = Attractor("stationary", fixed_point=FixedPoint(states[-1], currents[-1]))
        self._check.show(self._voltages.item(self._counts["points"] + currents.size - 1), last, is_harmless=True)
        return self._counted(points_at_rest(self._experiment.model, states, currents))

    def _counted(self, points: SweepPoints) -> SweepPoints:
        motion = points.motion
        for word in filter(None, ("points", motion.state, motion.wave, motion.oscillator.get("oscillator_caveat"))):
            self._counts[word] += len(points.states)
        return points

    def review(self, rows: Rows) -> None:
        if self._features and "point" in rows and rows["point"].size:
            self._features.add(rows["point"])

    def outcome(self) -> Result:
        counts, setup, troubles = self._counts, self._run.setup, tuple(self._troubles())
        found = {each.name: counts[each.name.removesuffix("_points")] for each in RELAXED_FIGURES if not each.only}
        found |= self._features.found() if self._features else {}
        reached = high_field_warnings(setup, self._features.highest_kV_cm) if self._features else ()
        summary, trajectory = summary_of(RELAXED_FIGURES, Findings(setup, found)), self._experiment.trajectory
        status: Status = "stopped" if not self.done else "incomplete" if troubles else "complete"
        variables = layer_variables(setup) | probe_variables(setup)
        warnings = (
            *self._warnings,
            *reached,
            *filter(None, [self._check.warning]),
            *fork_warnings(self._method.forks),
            *doubt_warnings(counts, "points"),
            *troubles,
        )
        return self._run.result(variables, summary, status, warnings, trajectory.statistics)

    def snapshot(self) -> Snapshot:
        own = {"counts": to_json(self._counts), "first_failure": to_json(self._first_failure)}
        return own | self._method.snapshot() | self._check.snapshot() | self._experiment.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self._counts, self._first_failure = Counter(from_json(snapshot["counts"])), from_json(snapshot["first_failure"])
        self._method.restore(snapshot, self._voltages.item(min(self._counts["points"], self._voltages.size - 1)))
        self._check.restore(snapshot)
        self._experiment.restore(snapshot)

    def _troubles(self) -> Iterator[str]:
        counts, limit = self._counts, f"sweep.max_steps_per_point = {self._table.max_steps_per_point}"
        advice = f"Raise that limit{tolerance_hint(self._experiment.trajectory.rtol)}."
        if counts["failed"]:
            yield f"{counts['failed']} of the points failed. The first: {self._first_failure}"
        if counts["unsettled"]:
            yield (
                f"{counts['unsettled']} of the points had not settled after {limit}. "
                f"Their current is the last value, not a mean. {advice}"
            )
        if self._method.hurried:
            yield (
                f"At {self._method.hurried} voltages between the points, the sweep went on before the device had "
                f"settled, after {limit}. So it may not be quasi-static. {advice}"
            )
