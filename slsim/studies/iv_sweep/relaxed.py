"""A relaxed sweep: the source jumps to each voltage, and holds it until the device has settled."""

import numpy as np

from slsim.config.schema.run_tables import Sweep
from slsim.native.formula import Vector
from slsim.progress import Poll
from slsim.solvers.attractors.classifier import Attractor
from slsim.solvers.attractors.relaxation import Relaxation
from slsim.solvers.attractors.rough import AT_REST, GIVEN_UP, IDLE, RoughRelaxations
from slsim.solvers.snapshot import Snapshot
from slsim.solvers.stationary.solver import FixedPoint
from slsim.studies.device.drives import circuit_of
from slsim.studies.device.experiment import Experiment
from slsim.studies.iv_sweep.jumps import has_choices
from slsim.studies.iv_sweep.method import Ahead, Progress

ROUGHER, ROUGHEST = 100, 1e-4
"""The way from one stationary state to the next has ROUGHER times the tolerance, up to ROUGHEST. With 1e-3, a
large jump ends on another branch in one of twenty sweeps."""


class RelaxedSweep:
    """A `SweepMethod`.

    After a point at rest, the next is first tried with a loose tolerance. Unless that ends plainly at
    rest, and could not have gone another way, the point is begun again with the config's.
    """

    hurried, forks = 0, ()

    def __init__(self, experiment: Experiment, fields: Vector | None, table: Sweep) -> None:
        self._experiment, self._fields, self._table = experiment, fields, table
        self._circuit, self._expects_rest = circuit_of(experiment.setup), False
        rtol = max(min(ROUGHER * experiment.trajectory.rtol, ROUGHEST), experiment.trajectory.rtol)
        self._rough = RoughRelaxations(experiment.classifier, rtol, table.max_steps_per_point)
        self._relaxation: Relaxation | None = None

    def advance(self, ahead: Ahead, most_steps: int, poll: Poll) -> Progress:
        rough, experiment = self._rough, self._experiment
        if self._expects_rest:
            passed = self._hasten(ahead.voltages, ahead.sign, most_steps)
            if rough.stage == AT_REST and self._is_plain(found := rough.fixed_point):
                return Progress(passed, Attractor("stationary", fixed_point=found))
            self._expects_rest = rough.stage not in (AT_REST, GIVEN_UP)
            return Progress(passed)
        if self._relaxation is None:
            experiment.start(self._circuit.drive(ahead.voltages.item(0)), self._fields, ahead.sign)
            self._relaxation = Relaxation.begin(experiment.classifier, self._table.max_steps_per_point)
        reached = self._relaxation.advance(experiment.classifier, most_steps, poll)
        return Progress(None, reached, experiment.trajectory.steps - self._relaxation.first_step)

    def _hasten(self, voltages: Vector, sign: int, most_steps: int) -> tuple[Vector, Vector] | None:
        """Give the states and the currents of the points that need no closer look. The last is never among them."""
        experiment, rough = self._experiment, self._rough
        if rough.stage == IDLE:
            experiment.connect(self._circuit.drive(voltages.item(0)), sign)
            rough.begin(experiment.initial_state(self._fields))
        states, currents = rough.run(sign * voltages, most_steps)
        if not currents.size:
            return None
        experiment.drive = self._circuit.drive(voltages.item(currents.size))
        self._fields = experiment.model.fields(states[-1])
        return states, currents

    def move_on(self, found: Attractor | None) -> None:
        self._relaxation, self._expects_rest = None, False
        if found and self._table.start_from == "previous":
            state = found.fixed_point.state if found.fixed_point else self._experiment.trajectory.state.copy()
            self._fields, self._expects_rest = self._experiment.model.fields(state), found.fixed_point is not None
        self._rough.end()

    def snapshot(self) -> Snapshot:
        saved = {"previous_fields": np.empty(0) if self._fields is None else self._fields}
        saved |= self._rough.snapshot() if self._expects_rest else {}
        return saved | self._relaxation.snapshot() if self._relaxation else saved

    def restore(self, snapshot: Snapshot, voltage: float) -> None:
        self._fields = snapshot["previous_fields"].copy() if snapshot["previous_fields"].size else None
        self._relaxation, self._expects_rest = Relaxation.restored(snapshot), "rough.stage" in snapshot
        if self._expects_rest:
            self._rough.restore(snapshot)
        self._experiment.drive = self._circuit.drive(voltage)

    def _is_plain(self, found: FixedPoint) -> bool:
        """Tell whether the fields have changed little, or only by one well's hop."""
        model = self._experiment.model
        before, after = np.asarray(self._fields), model.fields(found.state)
        return np.abs(after - before).max() < model.equations.scale or not has_choices(before, after)
