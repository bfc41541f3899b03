"""The limit of a slow sweep: the device keeps to its stable branch or its oscillation for as long as that lasts.

Branches of stationary states and of orbits are followed by continuation, and left at their bifurcations. A motion
without a period is followed by small steps of the voltage, which are halved until its end is found. If the device
jumps away from an oscillation, the jump is repeated from several of its phases. So is a jump from a Hopf point, where
the phase is that of the growing mode. The way depends on where the sweep turns, and not on where it is read.
"""

import math
from enum import IntEnum

import numpy as np

from slsim.errors import SolverError
from slsim.native.formula import Vector
from slsim.progress import Poll
from slsim.runs.job import from_json, to_json
from slsim.solvers.attractors.classifier import UNSETTLED, Attractor
from slsim.solvers.attractors.periodic import Cycle
from slsim.solvers.attractors.relaxation import Relaxation
from slsim.solvers.circuit.vectors import perturbation
from slsim.solvers.continuation.branch import PAST_FOLD, SHORTEST_STEP, BranchFollower, End, Stretch
from slsim.solvers.continuation.orbit_curve import OrbitPoint
from slsim.solvers.continuation.stationary_curve import StationaryCurve, StationaryPoint, voltage_unit
from slsim.solvers.orbits.shooting import Mesh, Orbit
from slsim.solvers.snapshot import Snapshot, group, restore, save
from slsim.solvers.stationary.solver import FixedPoint
from slsim.studies.device.drives import circuit_of
from slsim.studies.device.experiment import Experiment
from slsim.studies.iv_sweep.landings import PHASES, are_enough, distinct, fork
from slsim.studies.iv_sweep.method import Ahead, Progress
from slsim.studies.iv_sweep.stations import Station

PAST_HOPF, LONGEST_STEP = 0.02, 0.2
"""In units of `voltage_unit`: the longest step past a Hopf point, and the longest of all."""

END_TOLERANCE = 1e-5
"""Of the voltage at which a branch ends, in mV."""

_SAVED = group("slow", sign="_sign", heading="_heading", step="_step", trial="_trial", task="_task", hurried="hurried")


class _Task(IntEnum):
    """The purpose of a run in time. Checkpoints keep these numbers."""

    BEGIN = 0  # find the first state
    LEAVE = 1  # the end of a branch, from which there is only one way
    STEP = 2
    READ = 3  # a point
    SHIFT_PHASE = 4  # of an oscillation, for the next landing
    LAND = 5  # from that phase
    LEAVE_HOPF = 6


class SlowSweep:
    """A `SweepMethod`. All voltages and states here are in the frame of the present polarity.

    It stands at `_front`, which may be ahead of `_last`, the voltage that was read last. On a branch, `_stretch` takes
    the place of `_front`.
    """

    def __init__(self, experiment: Experiment, fields: Vector | None, max_steps: int) -> None:
        self._experiment, self._fields, self._max_steps = experiment, fields, max_steps
        self._circuit, self._system = circuit_of(experiment.setup), experiment.trajectory.system
        self._follower = BranchFollower(
            StationaryCurve(self._system, for_drawing=False),
            experiment.shooter,
            END_TOLERANCE,
            experiment.trajectory.rtol,
        )
        self._sign, self._heading, self._step, self.hurried = 0, 0, 0.0, 0
        self._last: Station | None = None
        self._front: Station | None = None
        self._before_landing: Station | None = None  # the oscillation that ended on the way to `_front`
        self._stretch: Stretch | None = None
        self._relaxation: Relaxation | None = None
        self._trial, self._task = 0.0, _Task.BEGIN  # the voltage and the purpose of the run in hand
        self._landings, self.forks = list[Station](), list[str]()

    def stand_at(self, station: Station, sign: int, heading: int) -> None:
        """Go on as if this were the point that was read last, on a way up (`heading` 1) or down (−1) at full speed."""
        self._last, self._sign, self._trial, self._task = station, sign, station.voltage, _Task.READ
        self._experiment.connect(self._circuit.drive(sign * station.voltage), sign)
        self._relaxation, self._heading, self._step = None, heading, math.inf if station.duration else 0.0
        self._arrive(station)

    def advance(self, ahead: Ahead, most_steps: int, poll: Poll) -> Progress:
        voltage, sign, turn = abs(ahead.voltages.item(0)), ahead.sign, max(ahead.sign * ahead.turn, 0.0)
        if self._last is None or sign == self._sign:
            found = self._approach(voltage, turn, sign, most_steps, poll)
            steps = self._experiment.trajectory.steps - self._relaxation.first_step if self._relaxation else 0
            return Progress(None, found, steps)
        # The contacts trade roles at 0 V.
        try:
            if found := self._approach(0.0, 0.0, self._sign if self._last.voltage else sign, most_steps, poll):
                self.move_on(found)
        except SolverError:
            self._last = None
            raise
        return Progress()

    def move_on(self, found: Attractor | None) -> None:
        if found:
            self._last = Station.reached(self._experiment, self._trial, found)
            if self._task == _Task.BEGIN:
                self._sign, self._heading = self._experiment.model.sign, 0
        self._relaxation, self._landings = None, []

    def snapshot(self) -> Snapshot:
        saved = save(self, _SAVED) | {"slow.forks": to_json(self.forks)}
        stations = {"last": self._last, "front": self._front, "before_landing": self._before_landing}
        stations |= {f"landing{number}": each for number, each in enumerate(self._landings)}
        for name, station in stations.items():
            saved |= station.snapshot(f"slow.{name}") if station else {}
        for part in (self._stretch, self._relaxation):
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
        self._stretch, self._relaxation = Stretch.restored(snapshot), Relaxation.restored(snapshot)
        self._experiment.drive = self._circuit.drive(int(snapshot["sign"]) * self._trial)

    def _approach(self, voltage: float, turn: float, sign: int, most_steps: int, poll: Poll) -> Attractor | None:
        if self._relaxation and self._task in (_Task.BEGIN, _Task.READ):
            return self._relaxation.advance(self._experiment.classifier, most_steps, poll)
        if self._relaxation and self._front:
            self._go_on(self._relaxation, self._front, most_steps, poll)
            return None
        last = self._last
        if last is None or sign != self._sign:
            fields = self._experiment.model.fields(last.state) if last else self._fields
            self._trial, self._task = voltage, _Task.BEGIN
            self._start(fields, sign)
            return None
        if (heading := int(np.sign(voltage - last.voltage))) == 0 and last.is_at_rest:
            self._trial, self._task = voltage, _Task.READ
            return Attractor("stationary", fixed_point=FixedPoint(last.state, last.total_current))
        if heading == 0:
            self._hold(_Task.READ, voltage, last.state)
            return None
        if heading != self._heading:
            stretch = self._branch_of(last, heading, poll)
            self._heading, self._step, self._front, self._before_landing, self._stretch = (
                heading,
                0.0,
                last,
                None,
                stretch,
            )
        if self._before_landing and self._front and (self._front.voltage - voltage) * heading > 0:
            self._hold(_Task.READ, voltage, self._before_landing.state)  # the oscillation may last up to here
            return None
        if self._stretch:
            return self._along_branch(self._stretch, voltage, turn, poll)
        self._in_steps(voltage, turn)
        return None

    def _along_branch(self, stretch: Stretch, voltage: float, turn: float, poll: Poll) -> Attractor | None:
        if (stretch.far.voltage - voltage) * self._heading >= 0:
            return self._read(stretch, voltage, poll)
        if not stretch.end:
            self._stretch = self._follower.extend(stretch, poll)
        elif successor := self._follower.successor(stretch, self._heading, poll):
            self._stretch = successor
        else:
            self._leave(stretch, turn)
        return None

    def _read(self, stretch: Stretch, voltage: float, poll: Poll) -> Attractor | None:
        found, near = self._follower.state_at(stretch, voltage, poll), stretch.near
        self._trial, self._task = voltage, _Task.READ
        if isinstance(found, Orbit):
            self._experiment.start(
                self._circuit.drive(self._sign * voltage), self._experiment.model.fields(found.nodes[0]), self._sign
            )
            return Attractor("periodic", cycle=Cycle(found))
        if found:
            return Attractor("stationary", fixed_point=found)
        self._hold(_Task.READ, voltage, _station_at(near).state)
        return None

    def _leave(self, stretch: Stretch, turn: float) -> None:
        """Let the device run from the end of a branch, just beyond it. At an end that has no name, go on in steps."""
        self._front = front = _station_at(stretch.far)
        self._stretch, unit = None, self._unit(front)
        if stretch.end in (End.FOLD, End.HOPF, End.STANDSTILL):
            is_hopf, onset = stretch.end == End.HOPF, stretch.onset
            beyond = min(max(onset, PAST_FOLD * unit), PAST_HOPF * unit) if is_hopf else onset + PAST_FOLD * unit
            self._go(
                _Task.LEAVE_HOPF if is_hopf else _Task.LEAVE,
                front.voltage,
                beyond,
                turn,
                self._follower.departure(stretch),
            )
        self._step = 0.0 if stretch.end != End.LOST or front.duration else self._step

    def _in_steps(self, voltage: float, turn: float) -> None:
        front = self._front
        assert front
        if (front.voltage - voltage) * self._heading >= 0:
            self._hold(_Task.READ, voltage, front.state)
        else:
            unit = self._unit(front)
            self._step = min(max(self._step, SHORTEST_STEP * unit), LONGEST_STEP * unit)
            self._go(_Task.STEP, front.voltage, self._step, turn, front.state)

    def _go_on(self, relaxation: Relaxation, front: Station, most_steps: int, poll: Poll) -> None:
        """Do a piece of a run on the way between two points. At its end, decide whether to keep its step."""
        if self._task == _Task.SHIFT_PHASE:
            self._shift_phase(front, most_steps)
            return
        step, scale = abs(self._trial - front.voltage), self._system.scale
        may_shorten = self._task == _Task.STEP and step > 1.01 * SHORTEST_STEP * self._unit(front)
        try:
            if not (reached := self._settled(relaxation, most_steps, poll)):
                return
        except SolverError:
            if not may_shorten:
                raise
            reached = None
        has_phases = self._task == _Task.LEAVE_HOPF or (front.duration and self._task != _Task.LEAVE)
        self._relaxation = None
        if reached and reached.is_like(front, scale):
            self._arrive(reached)
        elif reached is None or may_shorten:
            self._step = step / 2
        elif self._task == _Task.LAND or (has_phases and reached.distance(front) > scale):
            self._land(reached, front)
        else:
            self._arrive(reached)

    def _settled(self, relaxation: Relaxation, most_steps: int, poll: Poll) -> Station | None:
        """Run the relaxation on, and give what it has come to, if it has."""
        classifier, looks = self._experiment.classifier, relaxation.next_look
        found = relaxation.advance(classifier, most_steps, poll)
        if classifier.has_waited_for_period():  # beside a bifurcation an oscillation grows or dies too slowly
            found = found or (UNSETTLED if relaxation.next_look > looks else None)
        elif found and found.state == "unsettled":
            self.hurried += 1
        return Station.reached(self._experiment, self._trial, found) if found else None

    def _land(self, reached: Station, front: Station) -> None:
        """Note where one phase of the oscillation has led. Try the next, or after the last choose among them."""
        self._landings.append(reached)
        if not are_enough(self._landings, front, self._system):
            if front.is_at_rest:
                self._leave_again(front)
            else:
                self._hold(_Task.SHIFT_PHASE, front.voltage, front.state)
            return
        choices = distinct(self._landings, self._system)
        if len(choices) > 1:
            self.forks.append(fork(choices, self._experiment.model))
        self._arrive(choices[0])
        self._before_landing = None if front.is_at_rest else front

    def _leave_again(self, hopf: Station) -> None:
        """Disturb the state by another amount. The mode then grows large at another of its phases."""
        phase, reach = PHASES[len(self._landings)], self._experiment.classifier.reach()
        self._hold(_Task.LAND, self._landings[0].voltage, hopf.state + phase * reach * perturbation(hopf.state.size))
        assert self._relaxation
        self._relaxation.reach *= 0.5**phase  # it is also the size of the push off an unstable state

    def _shift_phase(self, front: Station, most_steps: int) -> None:
        trajectory, until = self._experiment.trajectory, front.duration * PHASES[len(self._landings)]
        trajectory.run(until, most_steps)
        if trajectory.time >= until:
            self._hold(_Task.LAND, self._landings[0].voltage, trajectory.state.copy())

    def _arrive(self, station: Station) -> None:
        self._front, self._before_landing, self._landings, self._step = station, None, [], 1.5 * self._step
        self._stretch = self._branch_of(station, self._heading, lambda: None)

    def _branch_of(self, station: Station, heading: int, poll: Poll) -> Stretch | None:
        """Begin to follow the branch of a station, if it rests or has a period."""
        if station.is_at_rest:
            return self._follower.begin(FixedPoint(station.state, station.total_current), heading, poll)
        if math.isnan(station.period):
            return None
        self._system.offset = station.voltage
        total, currents = self._experiment.trajectory.currents_at(0.0, station.state)
        nodes, normals = station.state[None], (total - currents)[None]
        guess = Mesh(nodes, normals, np.array([station.period]), np.array([station.gate]), station.voltage, 0.0)
        return self._follower.begin(guess, heading, poll)

    def _unit(self, station: Station) -> float:
        return voltage_unit(self._system, station.total_current)

    def _go(self, task: _Task, start: float, step: float, turn: float, state: Vector) -> None:
        voltage = turn if abs(turn - start) <= step else start + self._heading * step
        self._hold(task, voltage, state)

    def _hold(self, task: _Task, voltage: float, state: Vector) -> None:
        self._trial, self._task = voltage, task
        self._start(self._experiment.model.fields(state), self._sign)

    def _start(self, fields: Vector | None, sign: int) -> None:
        self._experiment.start(self._circuit.drive(sign * self._trial), fields, sign)
        self._relaxation = Relaxation.begin(self._experiment.classifier, self._max_steps)


def _station_at(point: StationaryPoint | OrbitPoint) -> Station:
    if isinstance(point, OrbitPoint):
        return Station.on_orbit(point.voltage, point.orbit, point.orbit.period)
    return Station(point.voltage, point.state, point.total_current)
