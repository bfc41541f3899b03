"""A relaxed sweep: the source jumps to each voltage, and holds it until the device has settled."""

from contextlib import suppress

import numpy as np

from slsim.config.schema.run_tables import Sweep
from slsim.errors import SolverError
from slsim.native.formula import Vector
from slsim.solvers.attractors.classifier import UNSETTLED, Attractor
from slsim.solvers.attractors.relaxation import Relaxation
from slsim.solvers.snapshot import Snapshot
from slsim.studies.device.drives import circuit_of
from slsim.studies.device.experiment import Experiment

ROUGHER, ROUGHEST = 1e3, 1e-3
"""The way from one stationary state to the next has so many times the tolerance, up to this one."""


class RelaxedSweep:
    """Brings an experiment to one voltage after another. Its methods mean what those of `SlowSweep` do.

    The way only decides which stationary state Newton's method is given, so it is first tried with a loose tolerance.
    Unless that ends plainly at rest, the point is begun again with the config's.
    """

    hurried = 0

    def __init__(self, experiment: Experiment, fields: Vector | None, table: Sweep) -> None:
        self._experiment, self._fields, self._table = experiment, fields, table
        self._circuit, self._expects_rest = circuit_of(experiment.setup), True
        rtol = experiment.trajectory.rtol
        self._rough_rtol = min(ROUGHER * rtol, ROUGHEST) if rtol < ROUGHEST else None
        self.relaxation: Relaxation | None = None

    def approach(self, voltage: float, turn: float, sign: int, most_steps: int) -> Attractor | None:
        classifier = self._experiment.classifier
        if self.relaxation is None:
            rtol = self._rough_rtol if self._expects_rest else None
            self._experiment.start(self._circuit.drive(voltage), self._fields, sign, rtol=rtol)
            self.relaxation = Relaxation.begin(classifier, self._table.max_steps_per_point, rtol)
        if not self.relaxation.rough:
            return self.relaxation.advance(classifier, most_steps)
        with suppress(SolverError):
            if (found := self.relaxation.advance(classifier, most_steps)) is not UNSETTLED:
                return found
        self.relaxation, self._expects_rest = None, False
        return None

    def move_on(self, found: Attractor | None) -> None:
        if found and self._table.start_from == "previous":
            state = found.fixed_point.state if found.fixed_point else self._experiment.trajectory.state.copy()
            self._fields = self._experiment.model.fields(state)
        self.relaxation, self._expects_rest = None, bool(found and found.fixed_point)

    def snapshot(self) -> Snapshot:
        saved = {"previous_fields": np.empty(0) if self._fields is None else self._fields}
        saved["expects_rest"] = np.array(self._expects_rest)
        return saved | self.relaxation.snapshot() if self.relaxation else saved

    def restore(self, snapshot: Snapshot, voltage: float) -> None:
        self._fields = snapshot["previous_fields"].copy() if snapshot["previous_fields"].size else None
        self.relaxation, self._expects_rest = Relaxation.restored(snapshot), bool(snapshot.get("expects_rest", False))
        self._experiment.drive = self._circuit.drive(voltage)
