"""The variational equation dv/dt = A(t) v, where A is the Jacobian of the right-hand side along a trajectory.

After each step of the trajectory, the tangent vectors v follow along its dense output in substeps of their own, so
they never change it. They are orthonormalised after each substep, and the logarithms of their stretchings are summed
(Benettin's method: Benettin, Galgani, Giorgilli and Strelcyn, Meccanica 15, 9 (1980)).

A substep is one of `sdirk`.
"""

from math import inf, isnan, log, sqrt

from slsim.native.formula import ONE, ZERO, Vector, call, formula, routine
from slsim.native.library import entry_points
from slsim.native.struct import Struct
from slsim.solvers.circuit.system import System, keep_tangent
from slsim.solvers.circuit.vectors import add_multiple, combine, copy, dot, row
from slsim.solvers.stepping.sdirk import (
    ERROR,
    FOURTH_DIFFERENCE,
    GAMMA,
    SHARES,
    STAGES,
    WEIGHTS,
    next_substep,
    unseen_error,
)
from slsim.solvers.stepping.stage_matrix import factorise, solve
from slsim.solvers.stepping.stepper import Stepper, interpolate, linearise

MOST_SUBSTEPS = 512
"""A step that needs more is far longer than the life of the fastest vectors, whose rates then just follow the state.
Their last rates stand for the rest of the step, and only the slower vectors go on. So a stationary state costs little
however long it is held, and asking for fast exponents does not spoil the slow ones."""

FAST = 1 / 4
"""A tangent vector counts among the fastest if it shrinks at a rate of at least FAST × the last vector's rate."""

MARKS = 256
"""The integrals of the sums over time are recorded at up to MARKS times. When the record is full, every second entry is
dropped."""


class Tangents(Struct):
    """The tangent vectors, the record of their growth, and the memory for a substep."""

    count: int
    tolerance: float
    substep: float = inf
    vectors: Vector
    growth: Vector  # the sum of the logarithms, for each vector
    integral: Vector  # of that over time, which averages out its swings within a cycle

    steps: int = 0
    stride: int = 1  # steps between marks
    marks: int = 0
    mark_times: Vector
    mark_integrals: Vector  # [mark, vector]

    moving: int = 0  # the number of vectors that go on in this step
    trial: Vector
    stretching: Vector  # the logarithms of the trial substep
    halfway: Vector  # the growth after half of MOST_SUBSTEPS
    stages: Vector  # [vector, stage]
    linearisation: int  # the address of a Stepper of their own
    substep_entry: int


@formula
def _orthonormalise(system: System, scratch: Stepper, vectors: Vector, index: int) -> float:
    """Make a vector keep the bias, and orthonormal to those before it (Gram–Schmidt). Returns the length it had."""
    length, vector = system.length, row(vectors, index, system.length)
    keep_tangent(system, scratch.gradient, vector)
    for earlier in range(index):
        other = row(vectors, earlier, length)
        add_multiple(vector, -dot(other, vector, length), other, vector, length)
    size = sqrt(dot(vector, vector, length))
    add_multiple(system.zeros, 1 / size, vector, vector, length)
    return size


@formula
def _linearised_after(system: System, stepper: Stepper, scratch: Stepper, elapsed: float) -> bool:
    interpolate(system, stepper, elapsed / stepper.last_step, scratch.state)
    return not isnan(linearise(system, scratch, stepper.start_time + elapsed, scratch.state, scratch.rate))


def _try_substep(
    system: System, stepper: Stepper, tangents: Tangents, scratch: Stepper, done: float, step: float
) -> float:
    """Fill the trial vectors and their stretching, from `done` after the step's start. Returns the relative error."""
    length, shift, jump = system.length, 1 / (GAMMA * step), scratch.dense
    if not _linearised_after(system, stepper, scratch, done):
        return inf
    copy(scratch.jacobian, jump, 3 * length)
    for stage in range(STAGES):
        if not _linearised_after(system, stepper, scratch, done + SHARES[stage] * step):
            return inf
        add_multiple(jump, FOURTH_DIFFERENCE[stage], scratch.jacobian, jump, 3 * length)
        factorise(system, scratch, shift)
        for index in range(tangents.moving):
            stages, value = row(tangents.stages, STAGES * index, length), row(tangents.trial, index, length)
            known = row(stages, stage, length)
            copy(row(tangents.vectors, index, length), known, length)
            for earlier in range(stage):
                add_multiple(known, WEIGHTS[4 * stage + earlier], row(stages, earlier, length), known, length)
            add_multiple(system.zeros, shift, known, value, length)
            solve(system, scratch, 0.0, value)
            add_multiple(value, -1.0, known, known, length)
            add_multiple(system.zeros, 1 / GAMMA, known, known, length)  # now the step times the stage's slope
    worst = 0.0
    for index in range(tangents.moving):
        size = _orthonormalise(system, scratch, tangents.trial, index)
        combine(system.zeros, shift, ERROR, row(tangents.stages, STAGES * index, length), scratch.error, length)
        solve(system, scratch, 0.0, scratch.error)  # or stiff modes, which the method damps, would count in full
        error = sqrt(dot(scratch.error, scratch.error, length)) / size
        unseen_error(system.size, jump, row(tangents.trial, index, length), scratch.error, ZERO, ONE)
        solve(system, scratch, 0.0, scratch.error)
        error += sqrt(dot(scratch.error, scratch.error, length))
        tangents.stretching[index], worst = log(size), inf if isnan(error) else max(worst, error)
    return worst


@formula
def _integrate(tangents: Tangents, time: float) -> None:
    for index in range(tangents.count):
        tangents.integral[index] += time * tangents.growth[index]


@routine
def _mark(tangents: Tangents, time: float) -> None:
    count = tangents.count
    tangents.steps += 1
    if tangents.steps % max(tangents.stride, 1):
        return
    tangents.mark_times[tangents.marks] = time
    for index in range(count):
        tangents.mark_integrals[tangents.marks * count + index] = tangents.integral[index]
    tangents.marks += 1
    if tangents.marks == MARKS:
        tangents.marks, tangents.stride = MARKS // 2, 2 * tangents.stride
        for mark in range(MARKS // 2):
            tangents.mark_times[mark] = tangents.mark_times[2 * mark + 1]
            for index in range(count):
                tangents.mark_integrals[mark * count + index] = tangents.mark_integrals[(2 * mark + 1) * count + index]


@routine
def _carry(system: System, stepper: Stepper, tangents: Tangents, done: float) -> float:
    """Take up to MOST_SUBSTEPS, from `done` after the step's start. Returns how far they came.

    If that is not the end of the step, the fastest vectors are left behind.
    """
    whole, halfway = stepper.last_step, done
    for attempt in range(MOST_SUBSTEPS):
        if attempt == MOST_SUBSTEPS // 2:
            halfway = done
            for index in range(tangents.moving):
                tangents.halfway[index] = tangents.growth[index]
        is_last = 1.1 * tangents.substep >= whole - done
        step = whole - done if is_last else min(tangents.substep, (whole - done) / 2)
        arguments = (system, stepper, tangents, tangents.linearisation, done, step)
        error = call(tangents.substep_entry, arguments) / tangents.tolerance
        tangents.substep = next_substep(tangents.substep, step, error)
        if error <= 1:
            copy(tangents.trial, tangents.vectors, tangents.moving * system.length)
            for index in range(tangents.moving):
                tangents.growth[index] += tangents.stretching[index]
            if is_last:
                return whole
            done += step
    _leave_fastest_behind(tangents, max(done - halfway, 1e-300), whole - done)
    return done


@formula
def _leave_fastest_behind(tangents: Tangents, measured: float, rest: float) -> None:
    """Let the fastest vectors grow for the `rest` of the step as they did in the time `measured` since halfway."""
    fastest = abs(tangents.growth[tangents.moving - 1] - tangents.halfway[tangents.moving - 1])
    while tangents.moving > 0:
        index = tangents.moving - 1
        growth = tangents.growth[index] - tangents.halfway[index]
        if abs(growth) < FAST * fastest:
            return
        tangents.growth[index] += growth / measured * rest
        tangents.moving = index


def _observe(system: System, stepper: Stepper, tangents: Tangents, rtol: float, steps: int) -> float:
    """Carry the tangent vectors over the last step."""
    whole, done, tangents.moving = stepper.last_step, 0.0, tangents.count
    _integrate(tangents, whole / 2)
    while done < whole and tangents.moving > 0:
        done = _carry(system, stepper, tangents, done)
    _integrate(tangents, whole / 2)
    _mark(tangents, stepper.time)
    return 0.0


variational_library = entry_points("variational-equation", _observe, _try_substep)
