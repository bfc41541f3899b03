"""The limit of a slow sweep: the device keeps to its stable branch or its oscillation for as long as that lasts.

A branch is followed by continuation. An oscillation is followed by small steps of the voltage, which are halved until
its end is found. If the device jumps away there, that last step is repeated from several phases of the oscillation.
So is a jump from a Hopf point, where the phase is that of the growing mode. The way depends on where the sweep turns,
and not on the voltages at which it is read.
"""

import math

import numpy as np

from slsim.errors import SolverError
from slsim.native.formula import Vector
from slsim.runs.job import from_json, to_json
from slsim.solvers.attractors.classifier import UNSETTLED, Attractor
from slsim.solvers.attractors.relaxation import Relaxation
from slsim.solvers.circuit.system import steady_source
from slsim.solvers.circuit.vectors import perturbation
from slsim.solvers.continuation.branch import FOLD, HOPF, BranchFollower, Stretch
from slsim.solvers.continuation.stationary_curve import StationaryCurve
from slsim.solvers.snapshot import Snapshot, group, restore, save
from slsim.solvers.stationary.solver import FixedPoint
from slsim.studies.device.drives import circuit_of
from slsim.studies.device.experiment import Experiment
from slsim.studies.iv_sweep.landings import PHASES, are_enough, distinct, fork
from slsim.studies.iv_sweep.stations import Station

PAST_FOLD, SHORTEST_STEP, PAST_HOPF, LONGEST_STEP = 1e-4, 2e-3, 0.02, 0.2
"""Steps of the voltage, in units of the voltage that puts a linewidth across each period and the current through the
resistor: past a fold; the shortest along an oscillation; the longest past a Hopf point; the longest of all."""

END_TOLERANCE = 1e-5
"""Of the voltage at which a branch ends, in mV."""

_SAVED = group("slow", sign="_sign", heading="_heading", step="_step", trial="_trial", task="_task", hurried="hurried")

# The purposes of a run in time: to find the first state; to leave a fold; to step along an oscillation; to read a
# point; to bring an oscillation to its next phase; to land from that phase; and to leave a Hopf point. Checkpoints keep
# these numbers.
_BEGIN, _LEAVE_FOLD, _STEP, _READ, _SHIFT_PHASE, _LAND, _LEAVE_HOPF = range(7)


class SlowSweep:
    """Brings an experiment to one voltage after another. All here are in the frame of the present polarity.

    It stands at `_front`, which may be ahead of `_last`, the voltage that was read last. On a branch, `_stretch` takes
    the place of `_front`. `hurried` counts the steps on the way that had not settled after `max_steps`, and `forks`
    describes the places where the landing depended on the phase.
    """

    def __init__(self, experiment: Experiment, fields: Vector | None, max_steps: int) -> None:
        self._experiment, self._fields, self._max_steps = experiment, fields, max_steps
        self._circuit, self._system = circuit_of(experiment.setup), experiment.trajectory.system
        self._follower = BranchFollower(StationaryCurve(self._system, for_drawing=False), END_TOLERANCE)
        self._linewidths = self._system.gradient_sum * self._system.scale
        self._sign, self._heading, self._step, self.hurried = 0, 0, 0.0, 0
        self._last: Station | None = None
        self._front: Station | None = None
        self._before_landing: Station | None = None  # the oscillation that ended on the way to `_front`
        self._stretch: Stretch | None = None
        self.relaxation: Relaxation | None = None
        self._trial, self._task = 0.0, _BEGIN  # the voltage and the purpose of the run in hand
        self._landings, self.forks = list[Station](), list[str]()

    def stand_at(self, station: Station, sign: int, heading: int) -> None:
        """Go on as if this were the point that was read last, on a way up (`heading` 1) or down (−1) at full speed."""
        self._last, self._sign, self._trial, self._task = station, sign, station.voltage, _READ
        self._experiment.connect(self._circuit.drive(sign * station.voltage), sign)
        self.relaxation, self._heading, self._step = None, heading, math.inf if station.duration else 0.0
        self._arrive(station)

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
            self._last = Station.reached(self._experiment, self._trial, found)
            if self._task == _BEGIN:
                self._sign, self._heading = self._experiment.model.sign, 0
        self.relaxation, self._landings = None, []

    def snapshot(self) -> Snapshot:
        saved = save(self, _SAVED) | {"slow.forks": to_json(self.forks)}
        stations = {"last": self._last, "front": self._front, "before_landing": self._before_landing}
        stations |= {f"landing{number}": each for number, each in enumerate(self._landings)}
        for name, station in stations.items():
            saved |= station.snapshot(f"slow.{name}") if station else {}
        for part in (self._stretch, self.relaxation):
            saved |= part.snapshot() if part else {}
        return saved

    def restore(self, snapshot: Snapshot, voltage: float) -> None:
        restore(self, snapshot, _SAVED)
        self.forks = from_json(snapshot["slow.forks"])
        self._last, self._front, self._before_landing = (
            Station.restored(snapshot, f"slow.{name}") for name in ("last", "front", "before_landing")
        )
        landings = (Station.restored(snapshot, f"slow.landing{number}") for number in range(len(PHASES)))
        self._landings = [each for each in landings if each]
        self._stretch, self.relaxation = Stretch.restored(snapshot), Relaxation.restored(snapshot)
        self._experiment.drive = self._circuit.drive(int(snapshot["sign"]) * self._trial)

    def _approach(self, voltage: float, turn: float, sign: int, most_steps: int) -> Attractor | None:
        if self.relaxation and self._task in (_BEGIN, _READ):
            return self.relaxation.advance(self._experiment.classifier, most_steps)
        if self.relaxation and self._front:
            self._go_on(self.relaxation, self._front, most_steps)
            return None
        last = self._last
        if last is None or sign != self._sign:
            fields = self._experiment.model.fields(last.state) if last else self._fields
            self._trial, self._task = voltage, _BEGIN
            self._start(fields, sign)
            return None
        if (heading := int(np.sign(voltage - last.voltage))) == 0 and last.is_at_rest:
            self._trial, self._task = voltage, _READ
            return Attractor("stationary", fixed_point=FixedPoint(last.state, last.total_current))
        if heading == 0:
            self._hold(_READ, voltage, last.state)
            return None
        if heading != self._heading:
            self._heading, self._step = heading, 0.0
            self._arrive(last)
        if self._before_landing and self._front and (self._front.voltage - voltage) * heading > 0:
            self._hold(_READ, voltage, self._before_landing.state)  # the oscillation may last up to here
            return None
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
        self._front, self._stretch = Station(far.voltage, far.state, far.total_current), None
        if stretch.end in (FOLD, HOPF):
            self._step, unit = 0.0, self._unit(self._front)
            beyond = min(max(stretch.onset, PAST_FOLD * unit), PAST_HOPF * unit)
            task = _LEAVE_FOLD if stretch.end == FOLD else _LEAVE_HOPF
            self._go(task, far.voltage, beyond, turn, self._follower.departure(stretch))
        return None

    def _in_steps(self, voltage: float, turn: float) -> None:
        front = self._front
        assert front
        if (front.voltage - voltage) * self._heading >= 0:
            self._hold(_READ, voltage, front.state)
        else:
            unit = self._unit(front)
            self._step = min(max(self._step, SHORTEST_STEP * unit), LONGEST_STEP * unit)
            self._go(_STEP, front.voltage, self._step, turn, front.state)

    def _go_on(self, relaxation: Relaxation, front: Station, most_steps: int) -> None:
        """Do a piece of a run on the way between two points. At its end, decide whether to keep its step."""
        if self._task == _SHIFT_PHASE:
            self._shift_phase(front, most_steps)
            return
        step, scale = abs(self._trial - front.voltage), self._system.scale
        may_shorten = self._task == _STEP and step > 1.01 * SHORTEST_STEP * self._unit(front)
        try:
            if not (reached := self._settled(relaxation, most_steps)):
                return
        except SolverError:
            if not may_shorten:
                raise
            reached = None
        self.relaxation = None
        if reached and reached.is_like(front, scale):
            self._arrive(reached)
        elif reached is None or may_shorten:
            self._step = step / 2
        elif self._task == _LAND or ((front.duration or self._task == _LEAVE_HOPF) and reached.distance(front) > scale):
            self._land(reached, front)
        else:
            self._arrive(reached)

    def _settled(self, relaxation: Relaxation, most_steps: int) -> Station | None:
        """Run the relaxation on, and give what it has come to, if it has."""
        classifier, looks = self._experiment.classifier, relaxation.next_look
        found = relaxation.advance(classifier, most_steps)
        if classifier.has_waited_for_period():  # beside a bifurcation an oscillation grows or dies too slowly
            found = found or (UNSETTLED if relaxation.next_look > looks else None)
        elif found and found.state == "unsettled":
            self.hurried += 1
        return Station.reached(self._experiment, self._trial, found) if found else None

    def _land(self, reached: Station, front: Station) -> None:
        """Note where one phase of the oscillation has led. Try the next, or after the last choose among them."""
        self._landings.append(reached)
        if not are_enough(self._landings, self._system):
            if front.is_at_rest:
                self._leave_again(front)
            else:
                self._hold(_SHIFT_PHASE, front.voltage, front.state)
            return
        choices = distinct(self._landings, self._system)
        if len(choices) > 1:
            self.forks.append(fork(choices, self._experiment.model))
        self._arrive(choices[0])
        self._before_landing = None if front.is_at_rest else front

    def _leave_again(self, hopf: Station) -> None:
        """Disturb the state by another amount. The mode then grows large at another of its phases."""
        phase, reach = PHASES[len(self._landings)], self._experiment.classifier.reach()
        self._hold(_LAND, self._landings[0].voltage, hopf.state + phase * reach * perturbation(hopf.state.size))
        assert self.relaxation
        self.relaxation.reach *= 0.5**phase  # it is also the size of the push off an unstable state

    def _shift_phase(self, front: Station, most_steps: int) -> None:
        trajectory, until = self._experiment.trajectory, front.duration * PHASES[len(self._landings)]
        trajectory.run(until, most_steps)
        if trajectory.time >= until:
            self._hold(_LAND, self._landings[0].voltage, trajectory.state.copy())

    def _arrive(self, station: Station) -> None:
        self._front, self._before_landing, self._landings, self._step = station, None, [], 1.5 * self._step
        at_rest = FixedPoint(station.state, station.total_current)
        self._stretch = self._follower.begin(at_rest, self._heading) if station.is_at_rest else None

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
