"""The limit of a slow sweep: the device keeps to its stable branch or its oscillation for as long as that lasts.

A branch is followed by continuation. An oscillation is followed by small steps of the voltage, which are halved until
its end is found. The way depends on where the sweep turns, and not on the voltages at which it is read.
"""

import math
from dataclasses import dataclass

import numpy as np

from slsim.errors import SolverError
from slsim.native.formula import Vector
from slsim.solvers.attractors.classifier import UNSETTLED, Attractor
from slsim.solvers.attractors.relaxation import Relaxation
from slsim.solvers.circuit.system import steady_source
from slsim.solvers.continuation.arclength import PseudoArclength
from slsim.solvers.continuation.branch import FOLD, HOPF, BranchFollower, Stretch
from slsim.solvers.snapshot import Snapshot, group, restore, save, saved_values
from slsim.solvers.stationary.solver import FixedPoint
from slsim.studies.device.drives import circuit_of
from slsim.studies.device.experiment import Experiment

PAST_FOLD, SHORTEST_STEP, PAST_HOPF, LONGEST_STEP = 1e-4, 2e-3, 0.02, 0.2
"""Steps of the voltage, as shares of that which puts a linewidth across each period (and the current through the
resistor): past a fold; the shortest along an oscillation; the longest past a Hopf point; the longest of all."""

SAME_PERIOD = 1.25
"""A step that changes the period by more than this factor may have left the oscillation for another one."""

END_TOLERANCE = 1e-5
"""Of the voltage at which a branch ends, in mV."""

_SAVED = group("slow", sign="_sign", heading="_heading", step="_step", trial="_trial", task="_task", hurried="hurried")
_BEGIN, _LEAVE, _STEP, _READ = range(4)


@dataclass(frozen=True)
class Station:
    """What the device has settled into at one voltage. The period is 0 at rest, and NaN if none is known."""

    voltage: float
    state: Vector
    total_current: float
    period: float

    def is_like(self, other: "Station", scale: float) -> bool:
        """Tell whether one may have changed into the other without a jump."""
        if self.period == other.period == 0:
            return bool(np.abs(self.state - other.state).max() <= scale)
        if 0 in (self.period, other.period):
            return False
        return not abs(math.log(self.period / other.period)) > math.log(SAME_PERIOD)


def _station_names(name: str) -> dict[str, str]:
    return group(f"slow.{name}", "voltage state total_current period")


class SlowSweep:
    """Brings an experiment to one voltage after another. All here are in the frame of the present polarity.

    It stands at `_front`, which may be ahead of `_last`, the voltage that was read last. On a branch, `_stretch` takes
    the place of `_front`. `hurried` counts the steps on the way that had not settled after `max_steps`.
    With a `step`, an oscillation is followed in steps of just that size.
    """

    def __init__(self, experiment: Experiment, fields: Vector | None, max_steps: int, step: float = 0.0) -> None:
        self._experiment, self._fields, self._max_steps, self._fixed_step = experiment, fields, max_steps, step
        self._circuit, self._system = circuit_of(experiment.setup), experiment.trajectory.system
        self._follower = BranchFollower(PseudoArclength(self._system, for_drawing=False), END_TOLERANCE)
        self._linewidths = self._system.gradient_sum * self._system.scale
        self._sign, self._heading, self._step, self.hurried = 0, 0, 0.0, 0
        self._last: Station | None = None
        self._front: Station | None = None
        self._stretch: Stretch | None = None
        self.relaxation: Relaxation | None = None
        self._trial, self._task = 0.0, _BEGIN  # the voltage and the purpose of that relaxation

    def approach(self, voltage: float, turn: float, sign: int, most_steps: int) -> Attractor | None:
        """Do a piece of the work, and give the attractor at `voltage` once it is known; from then on, the same.

        The sweep goes on as far as `turn` before it turns back. Both have the laboratory's sign; `sign` is the
        polarity, which 0 V needs too.
        """
        if self._last is None or sign == self._sign:
            return self._approach(abs(voltage), max(sign * turn, 0.0), sign, most_steps)
        # The contacts trade roles at 0 V.
        try:
            if found := self._approach(0.0, 0.0, self._sign if self._last.voltage else sign, most_steps):
                self.move_on(found)
        except SolverError:
            self._last = None
            raise
        return None

    def move_on(self, found: Attractor | None) -> None:
        """Note that the voltage has been read, with this outcome, or that it has failed."""
        if found:
            self._last = self._station(found)
            if self._task == _BEGIN:
                self._sign, self._heading = self._experiment.model.sign, 0
        self.relaxation = None

    def snapshot(self) -> Snapshot:
        saved = save(self, _SAVED)
        for name, station in (("last", self._last), ("front", self._front)):
            saved |= save(station, _station_names(name)) if station else {}
        for part in (self._stretch, self.relaxation):
            saved |= part.snapshot() if part else {}
        return saved

    def restore(self, snapshot: Snapshot, voltage: float) -> None:
        restore(self, snapshot, _SAVED)
        self._last, self._front = (
            Station(**saved_values(snapshot, _station_names(name))) if f"slow.{name}.state" in snapshot else None
            for name in ("last", "front")
        )
        self._stretch, self.relaxation = Stretch.restored(snapshot), Relaxation.restored(snapshot)
        self._experiment.drive = self._circuit.drive(int(snapshot["sign"]) * self._trial)

    def _approach(self, voltage: float, turn: float, sign: int, most_steps: int) -> Attractor | None:
        if self.relaxation:
            return self._wait(self.relaxation, most_steps)
        last = self._last
        if last is None or sign != self._sign:
            fields = self._experiment.model.fields(last.state) if last else self._fields
            self._trial, self._task = voltage, _BEGIN
            self._start(fields, sign)
            return None
        if (heading := int(np.sign(voltage - last.voltage))) == 0 and last.period == 0:
            self._trial, self._task = voltage, _READ
            return Attractor("stationary", fixed_point=FixedPoint(last.state, last.total_current))
        if heading == 0:
            self._hold(_READ, voltage, last.state)
            return None
        if heading != self._heading:
            self._heading, self._step = heading, 0.0
            self._arrive(last)
        if self._stretch:
            return self._along_branch(self._stretch, voltage, turn)
        self._in_steps(voltage, turn)
        return None

    def _along_branch(self, stretch: Stretch, voltage: float, turn: float) -> Attractor | None:
        far = stretch.far
        if (far.voltage - voltage) * self._heading >= 0:
            self._trial, self._task = voltage, _READ
            if found := self._follower.state_at(stretch, voltage):
                return Attractor("stationary", fixed_point=found)
            self._hold(_READ, voltage, stretch.near.state)
            return None
        if not stretch.end:
            self._stretch = self._follower.extend(stretch)
            return None
        self._front, self._stretch = Station(far.voltage, far.state, far.total_current, 0.0), None
        if stretch.end in (FOLD, HOPF):
            self._step, unit = 0.0, self._unit(self._front)
            beyond = min(max(stretch.onset, PAST_FOLD * unit), PAST_HOPF * unit)
            self._go(_LEAVE, far.voltage, beyond, turn, self._follower.departure(stretch))
        return None

    def _in_steps(self, voltage: float, turn: float) -> None:
        front = self._front
        assert front
        if (front.voltage - voltage) * self._heading >= 0:
            self._hold(_READ, voltage, front.state)
        elif self._fixed_step:
            self._go(_LEAVE, front.voltage, self._fixed_step, turn, front.state)
        else:
            unit = self._unit(front)
            self._step = min(max(self._step, SHORTEST_STEP * unit), LONGEST_STEP * unit)
            self._go(_STEP, front.voltage, self._step, turn, front.state)

    def _wait(self, relaxation: Relaxation, most_steps: int) -> Attractor | None:
        """Run the relaxation on. If it is one on the way, decide whether to keep its step."""
        classifier, front = self._experiment.classifier, self._front
        if self._task in (_BEGIN, _READ) or front is None:
            return relaxation.advance(classifier, most_steps)
        step, looks = abs(self._trial - front.voltage), relaxation.next_look
        may_shorten = self._task == _STEP and step > 1.01 * SHORTEST_STEP * self._unit(front)
        try:
            found = relaxation.advance(classifier, most_steps)
        except SolverError:
            if not may_shorten:
                raise
            reached = None
        else:
            # Beside a bifurcation an oscillation grows or dies too slowly to wait for.
            if not (found or (relaxation.next_look > looks and classifier.has_waited_for_period())):
                return None
            self.hurried += not classifier.has_waited_for_period() and found is not None and found.state == "unsettled"
            reached = self._station(found or UNSETTLED)
        self.relaxation = None
        if reached is None or (may_shorten and not reached.is_like(front, self._system.scale)):
            self._step = step / 2
        else:
            self._step *= 1.5
            self._arrive(reached)
        return None

    def _arrive(self, station: Station) -> None:
        self._front, at_rest = station, FixedPoint(station.state, station.total_current)
        self._stretch = self._follower.begin(at_rest, self._heading) if station.period == 0 else None

    def _station(self, found: Attractor) -> Station:
        if found.fixed_point:
            return Station(self._trial, *found.fixed_point, 0.0)
        trajectory = self._experiment.trajectory
        period = found.span.duration if found.span and found.state == "periodic" else math.nan
        return Station(self._trial, trajectory.state.copy(), trajectory.total_current, period)

    def _unit(self, station: Station) -> float:
        return steady_source(self._system, self._linewidths, abs(station.total_current))

    def _go(self, task: int, start: float, step: float, turn: float, state: Vector) -> None:
        voltage = turn if abs(turn - start) <= step else start + self._heading * step
        self._hold(task, voltage, state)

    def _hold(self, task: int, voltage: float, state: Vector) -> None:
        self._trial, self._task = voltage, task
        self._start(self._experiment.model.fields(state), self._sign)

    def _start(self, fields: Vector | None, sign: int) -> None:
        self._experiment.start(self._circuit.drive(sign * self._trial), fields, sign)
        self.relaxation = Relaxation.begin(self._experiment.classifier, self._max_steps)
