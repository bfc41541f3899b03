"""A relaxed sweep: the source jumps to each voltage, and holds it until the device has settled."""

import numpy as np

from slsim.config.schema.run_tables import Sweep
from slsim.native.formula import Vector
from slsim.solvers.attractors.classifier import Attractor
from slsim.solvers.attractors.relaxation import Relaxation
from slsim.solvers.snapshot import Snapshot
from slsim.studies.device.drives import circuit_of
from slsim.studies.device.experiment import Experiment


class RelaxedSweep:
    """Brings an experiment to one voltage after another. Its methods mean what those of `SlowSweep` do."""

    hurried = 0

    def __init__(self, experiment: Experiment, fields: Vector | None, table: Sweep) -> None:
        self._experiment, self._fields, self._table = experiment, fields, table
        self._circuit = circuit_of(experiment.setup)
        self.relaxation: Relaxation | None = None

    def approach(self, voltage: float, turn: float, sign: int, most_steps: int) -> Attractor | None:
        classifier = self._experiment.classifier
        if self.relaxation is None:
            self._experiment.start(self._circuit.drive(voltage), self._fields, sign)
            self.relaxation = Relaxation.begin(classifier, self._table.max_steps_per_point)
        return self.relaxation.advance(classifier, most_steps)

    def move_on(self, found: Attractor | None) -> None:
        if found and self._table.start_from == "previous":
            state = found.fixed_point.state if found.fixed_point else self._experiment.trajectory.state.copy()
            self._fields = self._experiment.model.fields(state)
        self.relaxation = None

    def snapshot(self) -> Snapshot:
        saved = {"previous_fields": np.empty(0) if self._fields is None else self._fields}
        return saved | self.relaxation.snapshot() if self.relaxation else saved

    def restore(self, snapshot: Snapshot, voltage: float) -> None:
        self._fields = snapshot["previous_fields"].copy() if snapshot["previous_fields"].size else None
        self.relaxation = Relaxation.restored(snapshot)
        self._experiment.drive = self._circuit.drive(voltage)
