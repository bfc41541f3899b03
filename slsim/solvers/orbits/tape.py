"""Carries LANES tangent vectors along a trajectory, and records its linearisation on a tape for further vectors.

The vectors obey dv/dt = A(t) v + (∂f/∂s) δs, where A = ∂f/∂x and δs is a change of the source that goes with each
vector. They follow the trajectory's dense output in substeps of SDIRK4, most of which span several of its steps. The
tape keeps the factorised matrix of each stage, so playing it again needs no evaluation of the model.

Without a sine, f itself solves that equation. A vector's part along f is only a lead in time, which may grow huge in a
slow passage. So it is taken out after each substep, and summed in `leads`.
"""

from math import inf, isnan, nan

import numpy as np

from slsim.native.formula import LANES, Real, Vector, block, formula, lane_max, load, routine, shifted, sqrt, store
from slsim.native.struct import Struct, reserved_zeros
from slsim.solvers.circuit.linearised import current_per_source, feeds_back, stage_right_side
from slsim.solvers.circuit.system import System
from slsim.solvers.circuit.vectors import add_multiple, combine, copy, dot, padded_length, row, workspace
from slsim.solvers.stepping import sdirk
from slsim.solvers.stepping.stage_matrix import (
    BORDER,
    FACTORS,
    RESPONSE,
    factorise,
    factorise_transposed,
    solve_tridiagonal,
    transpose,
)
from slsim.solvers.stepping.stepper import DENSE_ROWS, Stepper, interpolate, linearise, new_stepper

KEPT_STEPS = 16
"""The polynomials of the last KEPT_STEPS steps are kept, so no substep spans more."""

NEGLIGIBLE = 1e-4
"""A vector that has shrunk from the length 1 to NEGLIGIBLE no longer needs a small relative error."""

GROWN = 30.0
"""Where a vector has grown by this factor, a further node of the orbit would do good."""

MOST_SUBSTEPS = 4096
"""Within one step of the trajectory. Vectors that need more have met a singular Jacobian."""

# The record of a substep has these rows: for each stage its factors and the voltage's gradient; then f at its end; and
# last its length and each stage's ∂J/∂s.
_STAGE_ROWS = FACTORS + 1
_VELOCITY = sdirk.STAGES * _STAGE_ROWS
_NUMBERS = _VELOCITY + 1
RECORD_ROWS = _NUMBERS + 1

_IN_TIME = tuple(sorted(range(sdirk.STAGES), key=sdirk.SHARES.__getitem__))


class Tape(Struct):
    """The vectors [x, lane], the records of their substeps, and the steps that they have yet to follow."""

    vectors: Vector
    sources: Vector  # δs of each
    leads: Vector
    time: float = 0.0  # that they have reached
    substep: float = inf  # 0 once they have failed
    tolerance: float = 0.0
    gain: float = 0.0  # the greatest length that any vector has had
    grown_time: float = nan  # when that first reached GROWN

    records: Vector
    capacity: int  # one more record is for the substeps that find no room
    count: int

    backwards: bool = False  # for the adjoint equation
    kept: int  # steps
    steps: int = 0
    start_times: Vector
    step_lengths: Vector
    polynomials: Vector

    jacobian: Vector  # at the vectors' time
    jump: Vector  # its fourth difference over the substep
    trial: Vector
    stages: Vector
    scratch: Stepper  # for the linearisation; its `dense` and `factors` are made to point into this struct's memory


def new_tape(size: int, capacity: int, kept: int = KEPT_STEPS) -> Tape:
    width = size * LANES
    return Tape(
        vectors=workspace(width),
        sources=np.zeros(LANES),
        leads=np.zeros(LANES),
        records=reserved_zeros((capacity + 1) * RECORD_ROWS * padded_length(size)),
        capacity=capacity,
        count=0,
        kept=kept,
        start_times=np.zeros(kept),
        step_lengths=np.zeros(kept),
        polynomials=workspace(size, kept * DENSE_ROWS),
        jacobian=workspace(size, 3),
        jump=workspace(size, 3),
        trial=workspace(width),
        stages=workspace(width, sdirk.STAGES + 1),  # and the error
        scratch=new_stepper(size),
    )


@formula
def weighted(weights: Vector, vectors: Vector, size: int) -> Real:
    total = weights[0] * load(vectors, 0)
    for index in range(1, size):
        total = total + weights[index] * load(vectors, index * LANES)
    return total


@formula
def add_outer(vectors: Vector, direction: Vector, amounts: Real, size: int) -> None:
    for index in range(size):
        store(vectors, index * LANES, load(vectors, index * LANES) + direction[index] * amounts)


@formula
def _lengths(vectors: Vector, size: int) -> Real:
    total = load(vectors, 0) * load(vectors, 0)
    for at in range(LANES, size * LANES, LANES):
        total = total + load(vectors, at) * load(vectors, at)
    return sqrt(total)


@routine
def _solve(system: System, stage: Vector, vectors: Vector) -> None:
    """Do for all lanes what `stage_matrix.solve` does for one vector."""
    size, length = system.size, system.length
    wanted = stage_right_side(system, weighted(row(stage, FACTORS, length), vectors, size))
    solve_tridiagonal(system, stage, vectors, block(0), LANES)
    if feeds_back(system):
        missing = wanted - weighted(row(stage, BORDER, length), vectors, size)
        add_outer(vectors, row(stage, RESPONSE, length), missing, size)


@routine
def _try_record(system: System, tape: Tape, record: Vector) -> None:
    """Fill the trial vectors. Each of the `stages` is left as the substep times its slope."""
    width, numbers, trial = system.size * LANES, row(record, _NUMBERS, system.length), tape.trial
    shift = 1 / (sdirk.GAMMA * numbers[0])
    for stage in range(sdirk.STAGES):
        known, forcing = row(tape.stages, stage, width), numbers[1 + stage] * load(tape.sources, 0)
        for at in range(0, width, LANES):
            value = load(tape.vectors, at)
            for earlier in range(stage):
                value = value + sdirk.WEIGHTS[4 * stage + earlier] * load(tape.stages, earlier * width + at)
            store(known, at, value)
            store(trial, at, shift * value + forcing)
        _solve(system, row(record, stage * _STAGE_ROWS, system.length), trial)
        for at in range(0, width, LANES):
            store(known, at, (load(trial, at) - load(known, at)) * (1 / sdirk.GAMMA))


@routine
def _accept(system: System, tape: Tape, record: Vector) -> None:
    copy(tape.trial, tape.vectors, system.size * LANES)
    if system.amplitude == 0:
        velocity = row(record, _VELOCITY, system.length)
        leads = weighted(velocity, tape.vectors, system.size) / (dot(velocity, velocity, system.length) + 1e-300)
        add_outer(tape.vectors, velocity, -leads, system.size)
        store(tape.leads, 0, load(tape.leads, 0) + leads)


@routine
def linearise_at(system: System, tape: Tape, time: float, velocity: Vector) -> bool:
    """Gives False if the dense output leaves the model."""
    scratch, number = tape.scratch, tape.steps - 1
    slot = number % tape.kept
    while number > max(tape.steps - tape.kept, 0) and tape.start_times[slot] > time:
        number, slot = number - 1, slot - 1 if slot else tape.kept - 1
    scratch.dense = row(tape.polynomials, slot * DENSE_ROWS, system.length)
    interpolate(system, scratch, (time - tape.start_times[slot]) / tape.step_lengths[slot], scratch.state)
    total = linearise(system, scratch, time, scratch.state, velocity)
    if tape.backwards:
        transpose(system, scratch.jacobian)
    return not isnan(total)


@formula
def _record(system: System, tape: Tape, record: Vector, step: float, velocity: Vector) -> bool:
    """Fill the record of the next substep."""
    scratch, length, numbers = tape.scratch, system.length, row(record, _NUMBERS, system.length)
    copy(tape.jacobian, tape.jump, 3 * length)
    for stage in _IN_TIME:
        time = tape.time + sdirk.SHARES[stage] * (-step if tape.backwards else step)
        if not linearise_at(system, tape, time, velocity):
            return False
        add_multiple(tape.jump, sdirk.FOURTH_DIFFERENCE[stage], scratch.jacobian, tape.jump, 3 * length)
        scratch.factors = row(record, stage * _STAGE_ROWS, length)
        if tape.backwards:  # its row for the gradient stays zero
            factorise_transposed(system, scratch, 1 / (sdirk.GAMMA * step))
        else:
            factorise(system, scratch, 1 / (sdirk.GAMMA * step))
            copy(scratch.gradient, row(scratch.factors, FACTORS, length), length)
        numbers[0], numbers[1 + stage] = step, current_per_source(system)
    return True


@formula
def substep_error(system: System, tape: Tape, record: Vector, step: float, velocity: Vector) -> float:
    """Try a substep, and give its error over the tolerance. `velocity` gets f at its end."""
    if not _record(system, tape, record, step, velocity):
        return inf
    _try_record(system, tape, record)
    width, error = system.size * LANES, row(tape.stages, sdirk.STAGES, system.size * LANES)
    sdirk.unseen_error(system.size, tape.jump, tape.trial, error, block(0), LANES)
    combine(error, 1 / (sdirk.GAMMA * step), sdirk.ERROR, tape.stages, error, width)
    _solve(system, row(record, _VELOCITY - _STAGE_ROWS, system.length), error)  # or stiff modes would count in full
    return lane_max(_lengths(error, system.size) / (_lengths(tape.trial, system.size) + NEGLIGIBLE)) / tape.tolerance


@formula
def keep_step(system: System, stepper: Stepper, tape: Tape) -> None:
    slot, length = tape.steps % tape.kept, system.length
    tape.start_times[slot], tape.step_lengths[slot] = stepper.start_time, stepper.last_step
    copy(stepper.dense, row(tape.polynomials, slot * DENSE_ROWS, length), DENSE_ROWS * length)
    tape.steps += 1


@routine
def follow(system: System, stepper: Stepper, tape: Tape, until: float, is_last: bool) -> bool:
    """Take note of the last step, and carry the vectors towards `until` as far as is due. Gives False if that fails."""
    keep_step(system, stepper, tape)
    length = system.length
    if tape.time == stepper.start_time and linearise_at(system, tape, tape.time, tape.scratch.rate):
        copy(tape.scratch.jacobian, tape.jacobian, 3 * length)  # the equations may be new
    for _ in range(MOST_SUBSTEPS):
        needs_room = tape.steps >= KEPT_STEPS and tape.time < tape.start_times[(tape.steps + 1) % KEPT_STEPS]
        rest = until - tape.time
        if rest <= 0 or (rest < tape.substep and not (is_last or needs_room)):
            return True
        step, record = min(tape.substep, rest), row(tape.records, min(tape.count, tape.capacity) * RECORD_ROWS, length)
        error = substep_error(system, tape, record, step, row(record, _VELOCITY, length))
        tape.substep = sdirk.next_substep(tape.substep, step, error)
        if error <= 1:
            _accept(system, tape, record)
            copy(tape.scratch.jacobian, tape.jacobian, 3 * length)
            tape.time, tape.count = until if step == rest else tape.time + step, tape.count + 1
            tape.gain = max(tape.gain, lane_max(_lengths(tape.vectors, system.size)))
            tape.grown_time = tape.time if tape.gain > GROWN and isnan(tape.grown_time) else tape.grown_time
    tape.substep = 0.0
    return False


def replay(system: System, tape: Tape, first: int, end: int) -> float:
    """Carry the vectors through some of the records."""
    for number in range(first, end):
        record = shifted(tape.records, number * RECORD_ROWS * system.length)
        _try_record(system, tape, record)
        _accept(system, tape, record)
    return 0.0
