"""Integrates a segment of an orbit, with a tape of what it does to small changes."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from slsim.errors import SolverError
from slsim.models.interface import Equations
from slsim.native.formula import LANES, Vector
from slsim.progress import Poll
from slsim.solvers.circuit.jumps import Jump, onto_bias
from slsim.solvers.circuit.vectors import padded_length, workspace
from slsim.solvers.orbits.course import Course, Section, orbit_library
from slsim.solvers.orbits.tape import RECORD_ROWS, new_tape
from slsim.solvers.stepping import sdirk
from slsim.solvers.stepping.trajectory import Trajectory

TAPE_BYTES = 2**26
"""A segment that no longer fits on the tape is integrated again for each set of vectors. So memory stays bounded."""

OVERDUE = 3.0
"""A segment has missed its goal if it has not arrived after OVERDUE × the time expected."""


class LostOrbitError(SolverError):
    """The solution from a node has not come to the next, or has left the model."""


class Flow(Protocol):
    """A trajectory under a constant source, or under a sine that may take it from one polarity to the other."""

    trajectory: Trajectory

    @property
    def stretch_end(self) -> float:
        """The time until which the equations stay as they are."""

    def connect_at(self, time: float) -> None:
        """Set the equations and the source of this time."""

    def turn_corner(self) -> Jump | None:
        """Go on past `stretch_end`, and give what that does to small changes."""


class Aim(NamedTuple):
    """Where a segment starts, and where it shall end. Under a sine it ends after exactly `duration`."""

    start: Vector
    time: float
    source: float
    duration: float
    earliest: float
    """The time after its start before which a crossing of the goal does not count."""
    goal: tuple[Vector, Vector]
    """The next node and the normal of its section."""
    home: tuple[Vector, Vector]
    """The same of the orbit's first node."""
    rtol: float


class Changes(NamedTuple):
    """Small changes [vector, x] of a segment's end, within the goal's section, and those of its duration."""

    ends: Vector
    delays: Vector


@dataclass(frozen=True)
class Segment:
    """What was found on the way; see `Course`. Times count from its start."""

    end: Vector
    duration: float
    steps: int
    start_velocity: Vector
    too_early: float
    size: float
    gap: tuple[float, float]
    """The distance, and the time."""
    slowest: tuple[float, Vector]
    fastest: tuple[float, float]
    currents: tuple[float, float, float]
    """The charge, the lowest current and the highest."""
    gain: tuple[float, float]
    """The most by which it has stretched the first changes that it carried, and `Tape.grown_time`."""
    carry: Callable[[Vector, Vector], Changes]
    """For up to LANES changes [vector, x] of the start, and those of the source. It is valid until `rewind`."""


def spare_trajectory(equations: Equations) -> Trajectory:
    """Give a trajectory for a `Flow`. Shots leave nothing in it, so all of one thread and size share it."""
    trajectory = _memory(equations.size, threading.get_ident())[0]
    if not trajectory:
        trajectory.append(Trajectory(equations, math.nan, resolve_instability=False))
    trajectory[0].set_equations(equations)
    return trajectory[0]


@lru_cache(maxsize=4)
def _memory(size: int, thread: int) -> tuple[list[Trajectory], Course]:
    tape = new_tape(size, TAPE_BYTES // (8 * RECORD_ROWS * padded_length(size)))
    goal, home = (Section(node=workspace(size), normal=workspace(size)) for _ in range(2))
    return [], Course(tape=tape, goal=goal, home=home, end=workspace(size), slowest=workspace(size))


class Shooter:
    """Shoots segments on a flow. `poll` is called between bursts of steps."""

    def __init__(self, flow: Flow, poll: Poll) -> None:
        self._flow, self.poll, self._trajectory, self.system = flow, poll, flow.trajectory, flow.trajectory.system
        self._size, self._library = self.system.size, orbit_library()
        self._course = _memory(self._size, threading.get_ident())[1]
        self._tape = self._course.tape
        self._vectors = self._tape.vectors[: self._size * LANES].reshape(-1, LANES).T
        self.addresses = self._library.addresses["observe"], self._course.address

    def rewind(self) -> None:
        """Free the tape."""
        self._tape.count = 0

    def on_bias(self, nodes: Vector, source: float, time: float) -> Vector:
        """Shift states [node, x] to the voltage of a constant source, if that holds it."""
        if self.system.amplitude:
            return nodes
        return np.array([self.start(time, node, source, 1.0).state.copy() for node in nodes])

    def state_after(self, start: Vector, source: float, duration: float, rtol: float) -> tuple[Vector, Vector]:
        """Give x and dx/dt some time after a state, under a constant source."""
        trajectory = self.start(0.0, start, source, rtol)
        trajectory.show_steps_to()
        while trajectory.time < duration:
            self.poll()
            trajectory.run(duration, 2**62)
        return trajectory.state.copy(), trajectory.stepper.rate[: self._size].copy()

    def shoot(self, aim: Aim, starts: Vector, sources: Vector) -> tuple[Segment, Changes]:
        """Integrate a segment, and carry some changes along it. Raises SolverError if it does not arrive."""
        course, size, trajectory = self._course, self._size, self.start(aim.time, aim.start, aim.source, aim.rtol)
        first_step, velocity = trajectory.steps, trajectory.stepper.rate[:size].copy()
        is_free, jumps = self.system.amplitude == 0, [(self._tape.count, onto_bias(self.system))]
        self._prepare(aim, is_free)
        self._load(starts, sources)
        self._jump(jumps[0][1])
        until = aim.time + aim.duration * (OVERDUE if is_free else 1.0)
        while math.isnan(course.end_time) and trajectory.time < until:
            self.poll()
            if trajectory.time >= self._flow.stretch_end and (jump := self._flow.turn_corner()):
                jumps.append((self._tape.count, jump))
                self._jump(jump)
            course.corner = min(until, self._flow.stretch_end)
            trajectory.run(course.corner, 2**62)
            if self._tape.substep == 0:
                raise LostOrbitError
        if is_free and math.isnan(course.end_time):
            raise LostOrbitError
        end, end_time = (course.end[:size], course.end_time) if is_free else (trajectory.state, until)
        last, normal = self._tape.count, aim.goal[1]
        trajectory.currents_at(end_time, end := end.copy())
        end_velocity = trajectory.stepper.trial_rate[:size].copy()

        def changes(count: int) -> Changes:
            ends = self._vectors[:count].copy()
            if not is_free:
                return Changes(ends, np.zeros(count))
            ahead = (ends * normal).sum(axis=1) / (end_velocity * normal).sum()
            return Changes(ends - ahead[:, None] * end_velocity, -ahead - self._tape.leads[:count])

        def carry(starts: Vector, sources: Vector) -> Changes:
            if last > self._tape.capacity:
                return self.shoot(aim, starts, sources)[1]
            self._load(starts, sources)
            for (begin, jump), end in zip(jumps, [*(place for place, _ in jumps[1:]), last], strict=True):
                self.poll()
                self._jump(jump)
                self._library["replay"](self.system, self._tape, begin, end)
            return changes(len(starts))

        return Segment(
            end,
            end_time - aim.time,
            trajectory.steps - first_step,
            velocity,
            course.too_early - aim.time,
            course.size,
            (course.gap, course.gap_time - aim.time),
            (course.least_speed, course.slowest[:size].copy()),
            (course.greatest_speed, course.fastest_time - aim.time),
            (course.charge, course.lowest, course.highest),
            (self._tape.gain, self._tape.grown_time - aim.time),
            carry,
        ), changes(len(starts))

    def start(self, time: float, state: Vector, source: float, rtol: float) -> Trajectory:
        """Give the flow's trajectory, started anew."""
        self._flow.connect_at(time)
        if self.system.amplitude == 0:
            self.system.offset = source
        self._trajectory.start(time, state, rtol)
        return self._trajectory

    def _prepare(self, aim: Aim, is_free: bool) -> None:
        course, tape = self._course, self._tape
        course.reset()
        tape.reset()
        for section, (node, normal) in ((course.goal, aim.goal), (course.home, aim.home)):
            section.node[: self._size], section.normal[: self._size], section.height = node, normal, math.inf
        course.earliest, course.too_early = aim.time + aim.earliest if is_free else math.inf, aim.time
        course.last_current = self._trajectory.source_current
        tape.time, tape.tolerance = aim.time, sdirk.tangent_tolerance(aim.rtol)
        self._trajectory.show_steps_to(self)

    def _load(self, starts: Vector, sources: Vector) -> None:
        self._vectors[:], self._tape.sources[:], self._tape.leads[:] = 0.0, 0.0, 0.0
        self._vectors[: len(starts)], self._tape.sources[: len(starts)] = starts, sources

    def _jump(self, jump: Jump) -> None:
        self._vectors[:] = jump(self._vectors, self._tape.sources)
