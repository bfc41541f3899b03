"""Relaxes from one stationary state to the next with a loose tolerance, for as long as that plainly comes to rest.

The way only decides which stationary state Newton's method is given, so its error does not enter the result. Most
points of a sweep take a few steps, and are therefore chained in compiled code.
"""

from functools import partial
from math import inf, nan
from typing import NamedTuple

import numpy as np

from slsim.native.formula import NO, Vector, call, formula
from slsim.native.library import entry_points
from slsim.native.struct import Struct
from slsim.solvers.attractors.classifier import Classifier, stationary_reach
from slsim.solvers.attractors.relaxation import look_after
from slsim.solvers.attractors.section import Ring, forget_returns
from slsim.solvers.circuit.system import System
from slsim.solvers.circuit.vectors import copy, distance, largest, row, unpadded, workspace
from slsim.solvers.snapshot import Snapshot, group, restore, save
from slsim.solvers.stationary.newton import Newton
from slsim.solvers.stationary.solver import FixedPoint, stationary_library
from slsim.solvers.stepping.control import Control
from slsim.solvers.stepping.integrator import GOING, SAMPLE_VALUES
from slsim.solvers.stepping.stepper import Stepper
from slsim.solvers.stepping.switching import IMPLICIT, MethodSwitch
from slsim.solvers.stepping.trajectory import time_loop_library

MOST_RETURNS = 12
"""With more than MOST_RETURNS returns to the Poincaré section, the motion may be an oscillation."""

IDLE, STARTING, ON_ITS_WAY, AT_REST, GIVEN_UP = range(5)

_SAVED = group("rough", "stage first_step next_look reach")


class Relay(Struct):
    """How far the relaxation in hand has come, and the results of those before it."""

    rtol: float
    max_steps: int  # of one relaxation
    stage: int = IDLE
    first_step: int = 0
    next_look: int = 0
    reach: float = 0.0
    origin: Vector  # the state from which it started

    states: Vector
    currents: Vector

    # The addresses of entry points of the time loop and of the stationary solver.
    resume: int
    advance: int
    converge: int
    growing_modes: int


class Loop(NamedTuple):
    """The arguments of the time loop's `advance`. Those that are only passed on are addresses."""

    system: System
    control: Control
    stepper: Stepper
    switch: MethodSwitch
    limit: int
    accurate: int
    stable: int
    implicit: int
    output: int


@formula
def _start(relay: Relay, loop: Loop, ring: Ring, source: float) -> int:
    """Let the source jump, and give the next stage."""
    system, control, stepper, switch, limit = loop.system, loop.control, loop.stepper, loop.switch, loop.limit
    system.offset, stepper.time, control.rtol, switch.method = source, 0.0, relay.rtol, IMPLICIT
    copy(relay.origin, stepper.state, system.length)
    forget_returns(ring)
    if call(relay.resume, (system, control, stepper, switch, limit, nan)) != GOING:
        return GIVEN_UP
    relay.first_step, relay.next_look = control.steps, control.steps + look_after(0, relay.max_steps)
    relay.reach = stationary_reach(system.scale, relay.rtol, largest(stepper.state, system.length))
    return ON_ITS_WAY


@formula
def _go_on(relay: Relay, loop: Loop, ring: Ring, newton: Newton, steps: int) -> int:
    """Take at most `steps` steps towards the next look, look if it is due, and give the next stage."""
    system, control, stepper, switch, limit, accurate, stable, implicit, output = loop
    steps = min(steps, relay.next_look - control.steps)
    arguments = system, control, stepper, switch, limit, accurate, stable, implicit, output, inf, inf, steps
    if call(relay.advance, arguments) != GOING:
        return GIVEN_UP
    if control.steps < relay.next_look:
        return ON_ITS_WAY
    copy(stepper.state, newton.state, system.length)
    newton.total_current, taken = stepper.total_current, control.steps - relay.first_step
    if call(relay.converge, (system, newton, relay.reach, NO)) < inf:
        return AT_REST if call(relay.growing_modes, (system, newton.jacobian, newton.work, NO)) == 0 else GIVEN_UP
    if ring.count > MOST_RETURNS or taken == relay.max_steps:
        return GIVEN_UP
    relay.next_look = relay.first_step + look_after(taken, relay.max_steps)
    return ON_ITS_WAY


def _relax(
    system: System,
    control: Control,
    stepper: Stepper,
    switch: MethodSwitch,
    limit: int,
    accurate: int,
    stable: int,
    implicit: int,
    output: int,
    ring: Ring,
    newton: Newton,
    relay: Relay,
    sources: Vector,
    count: int,
    steps: int,
) -> float:
    """Take at most `steps` steps, and give the number of sources that have been left behind."""
    loop = Loop(system, control, stepper, switch, limit, accurate, stable, implicit, output)
    passed, last_step, length = 0, control.steps + steps, system.length
    while True:
        if relay.stage == STARTING:
            relay.stage = _start(relay, loop, ring, sources[passed])
        if relay.stage == ON_ITS_WAY:
            relay.stage = _go_on(relay, loop, ring, newton, last_step - control.steps)
        if relay.stage == AT_REST and passed + 1 < count and control.steps < last_step:
            if distance(newton.state, relay.origin, length) >= system.scale:
                return float(passed)
            copy(newton.state, relay.origin, length)
            copy(newton.state, row(relay.states, passed, length), length)
            relay.currents[passed], relay.stage, passed = newton.total_current, STARTING, passed + 1
        elif relay.stage != ON_ITS_WAY or control.steps >= last_step:
            return float(passed)


rough_library = entry_points("rough-relaxation", _relax)


class RoughRelaxations:
    """Runs the classifier's trajectory under one constant source after another."""

    def __init__(self, classifier: Classifier, rtol: float, max_steps: int) -> None:
        self._trajectory, self._newton = classifier.trajectory, classifier.solver.newton
        self._size = size = self._trajectory.equations.size
        loop, stationary, capacity = time_loop_library(), stationary_library(), max(SAMPLE_VALUES // size, 1)
        self._relay = Relay(
            rtol=rtol,
            max_steps=max_steps,
            origin=workspace(size),
            states=workspace(size, capacity),
            currents=np.zeros(capacity),
            resume=loop.addresses["resume"],
            advance=loop.addresses["advance"],
            converge=stationary.addresses["converge"],
            growing_modes=stationary.addresses["growing_modes"],
        )
        memory = (each.address for each in (*self._trajectory.loop_memory, classifier.section.ring, self._newton))
        self._relax = partial(rough_library()["relax"], *memory, self._relay)

    @property
    def stage(self) -> int:
        return self._relay.stage

    @property
    def fixed_point(self) -> FixedPoint:
        """The state that the relaxation in hand has reached, right after a `run` has left it AT_REST."""
        return FixedPoint(self._newton.state[: self._size].copy(), self._newton.total_current)

    def begin(self, state: Vector) -> None:
        self._relay.stage, self._relay.origin[: self._size] = STARTING, state

    def end(self) -> None:
        self._relay.stage = IDLE

    def run(self, sources: Vector, most_steps: int) -> tuple[Vector, Vector]:
        """Run one burst, from the relaxation in hand under the first source on. Gives the states and the currents of
        those that it has left behind.

        It does not pass the last source, nor one under which the state has changed by the scale or more.
        """
        relay, sources = self._relay, np.ascontiguousarray(sources[: self._relay.currents.size])
        relay.stage = ON_ITS_WAY if relay.stage == AT_REST else relay.stage  # Newton's memory has other users too
        passed = int(self._trajectory.burst(partial(self._relax, sources.ctypes.data, sources.size), most_steps))
        return unpadded(relay.states, self._size)[:passed].copy(), relay.currents[:passed].copy()

    def snapshot(self) -> Snapshot:
        return save(self._relay, _SAVED) | {"rough.origin": self._relay.origin[: self._size].copy()}

    def restore(self, snapshot: Snapshot) -> None:
        restore(self._relay, snapshot, _SAVED)
        self._relay.origin[: self._size] = snapshot["rough.origin"]
