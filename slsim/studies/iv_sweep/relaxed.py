"""The current-voltage curve as an experiment finds it: each voltage is held until the device has settled."""

import math
import time
from collections import Counter

import numpy as np

from slsim.config.schema.grids import stepped
from slsim.config.schema.run_tables import Sweep
from slsim.errors import SolverError
from slsim.native.formula import Vector
from slsim.progress import Poll
from slsim.results.quantities import Findings, summary_of
from slsim.results.result import Result, Status
from slsim.runs.job import BATCH_SECONDS, Rows, from_json, to_json
from slsim.runs.study import Run
from slsim.solvers.attractors.recurrence import tolerance_hint
from slsim.solvers.attractors.relaxation import Relaxation
from slsim.solvers.circuit.drive import Drive
from slsim.solvers.snapshot import Snapshot
from slsim.studies.checks.validity import validity_warnings
from slsim.studies.device.drives import constant_drive, resistance
from slsim.studies.device.experiment import Experiment
from slsim.studies.device.layers import layer_variables
from slsim.studies.iv_sweep.points import PointRows, SweepPoint, failed_point, read_point
from slsim.studies.iv_sweep.reported import RELAXED_FIGURES
from slsim.studies.motion.exponents import check_exponent_count


def sweep_voltages(table: Sweep) -> tuple[Vector, Vector]:
    """Give the voltages in the order visited, and their directions. Both ends are always among them."""
    span, step = table.stop_V - table.start_V, table.step_V or 1.0
    up = np.append(stepped(table.start_V, step, max(math.ceil(span / step - 1e-6), 0)), table.stop_V)
    legs = {"up": (1,), "down": (-1,), "both": (1, -1)}[table.direction]
    return np.concatenate([up[::leg] for leg in legs]), np.repeat(np.array(legs, float), up.size)


def _directions(voltages: Vector) -> Vector:
    """Give +1 for each voltage that was reached from below, and −1 from above."""
    return np.where(np.diff(voltages, prepend=-np.inf) < 0, -1.0, 1.0)


class SweepJob:
    """Visits the voltages of the config's sweep or, if given, `voltages` (in V) in their order."""

    def __init__(self, run: Run, table: Sweep, voltages: Vector | None = None) -> None:
        self._run, self._table, setup = run, table, run.setup
        self._voltages, directions = sweep_voltages(table) if voltages is None else (voltages, _directions(voltages))
        self._sign_at_zero = -1 if self._voltages.min() < 0 and self._voltages.max() <= 0 else 1
        self._resistance, self._exponents = resistance(setup), table.lyapunov * table.lyapunov_count
        # A relaxation finds an unstable state and perturbs it, which is quicker than resolving its growth.
        drive = constant_drive(self._sign_at_zero, self._resistance)
        self._experiment = Experiment(setup, drive, resolve_instability=False)
        check_exponent_count("sweep", self._exponents, self._experiment)
        self._rows = PointRows(setup, table, self._voltages, directions)
        self.streams = self._rows.streams
        self._warnings = validity_warnings(setup, bool(self._voltages.min() <= 0 <= self._voltages.max()))
        self._fields, self._counts, self._first_failure = run.fields, Counter[str](), ""
        self._relaxation: Relaxation | None = None  # of the point in hand

    @property
    def done(self) -> bool:
        return self._counts["points"] == self._voltages.size

    @property
    def progress(self) -> float:
        return self._counts["points"] / self._voltages.size

    def advance(self, poll: Poll) -> Rows:
        first, due, points = self._counts["points"], time.perf_counter() + BATCH_SECONDS, list[SweepPoint]()
        experiment = self._experiment
        while first + len(points) < self._voltages.size and time.perf_counter() < due:
            if (steps_left := experiment.steps_left) <= 0:
                if points:
                    break  # hand these over; the next call fails
                raise self._experiment.out_of_steps("a larger sweep.step_V")
            try:
                relaxation = self._relaxation or self._begin(first + len(points))
                if not (attractor := relaxation.advance(experiment.classifier, steps_left)):
                    continue
                if attractor.span and points:
                    break  # watching an oscillation polls, which may raise and would lose these
                steps = experiment.trajectory.steps - relaxation.first_step
                point = read_point(experiment, attractor, steps, self._exponents, poll)
                if self._table.start_from == "previous":
                    self._fields = point.model.fields(point.state)
            except SolverError as error:
                point = failed_point(experiment)
                self._first_failure = self._first_failure or str(experiment.explained(error))
            points.append(point)
            self._relaxation = None
        if not points:
            return {}
        words = [word for point in points for word in (point.motion.state, point.motion.wave)]
        self._counts.update(words, points=len(points))
        return self._rows.of(points, first)

    def outcome(self) -> Result:
        counts, warnings = self._counts, list(self._warnings)
        if counts["failed"]:
            warnings.append(f"{counts['failed']} of the points failed. The first: {self._first_failure}")
        if counts["unsettled"]:
            warnings.append(
                f"{counts['unsettled']} of the points had not settled after sweep.max_steps_per_point = "
                f"{self._table.max_steps_per_point}. Their current is the last value, not a mean. Raise that limit"
                f"{tolerance_hint(self._experiment.trajectory.rtol)}."
            )
        found = {figure.name: counts[figure.name.removesuffix("_points")] for figure in RELAXED_FIGURES}
        summary, setup = summary_of(RELAXED_FIGURES, Findings(self._run.setup, found)), self._run.setup
        status: Status = "incomplete" if counts["failed"] or counts["unsettled"] else "complete"
        status, statistics = status if self.done else "stopped", self._experiment.trajectory.statistics
        return self._run.result(layer_variables(setup), summary, status, tuple(warnings), statistics)

    def snapshot(self) -> Snapshot:
        return {
            "counts": to_json(self._counts),
            "first_failure": to_json(self._first_failure),
            "previous_fields": np.empty(0) if self._fields is None else self._fields,
            **(self._relaxation.snapshot() if self._relaxation else {}),
            **self._experiment.snapshot(),
        }

    def restore(self, snapshot: Snapshot) -> None:
        self._counts, self._first_failure = Counter(from_json(snapshot["counts"])), from_json(snapshot["first_failure"])
        self._fields = snapshot["previous_fields"].copy() if snapshot["previous_fields"].size else None
        self._relaxation = Relaxation.restored(snapshot)
        if self._relaxation:
            self._experiment.drive = self._drive(self._counts["points"])
        self._experiment.restore(snapshot)

    def _drive(self, index: int) -> Drive:
        return constant_drive(float(self._voltages[index]), self._resistance)

    def _begin(self, index: int) -> Relaxation:
        self._experiment.start(self._drive(index), self._fields, self._sign_at_zero)
        self._relaxation = Relaxation.begin(self._experiment.classifier, self._table.max_steps_per_point)
        return self._relaxation
