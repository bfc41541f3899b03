"""Carries LANES solutions of the adjoint equation dZ/dt = −(∂f/∂x)ᵀ Z backwards along a stretch of a trajectory.

The stretch's steps are kept on a `Tape`, whose substeps then run the other way with the transposed matrices. After each
substep one node is written, with all that `timing` averages over the period. Under a held voltage, Z is only fixed up
to a multiple of the voltage's gradient. That multiple is chosen so that ΣZ = 0, and what this takes
away in a substep is the timing's response to the source.
"""

from math import inf

from slsim.native.formula import LANES, Real, Vector, call, formula, load, shifted, store
from slsim.native.library import entry_points
from slsim.native.struct import Struct
from slsim.solvers.circuit.linearised import current_per_flux, current_per_source
from slsim.solvers.circuit.system import System, constraints, source_current
from slsim.solvers.circuit.vectors import copy, dot, row
from slsim.solvers.orbits.tape import Tape, add_outer, keep_step, linearise_at, substep_error, weighted
from slsim.solvers.stepping import sdirk
from slsim.solvers.stepping.stepper import Stepper

TIME, CURRENT = 0, 1
ADVANCE, RESPONSE, NOISE = LANES, 2 * LANES, 3 * LANES
NODE_LENGTH = NOISE + LANES * LANES
"""A node has its time and the source's current. For each lane it has Z·f, and the integral up to the next node of p,
the rate at which a unit of the source advances the timing. For each pair of lanes it has Σ_i (Z·b_i)(Z′·b_i) R_i, where
b_i = ∂f/∂I_i."""


class Adjoint(Struct):
    tape: Tape
    noise_entry: int = 0  # of `Fluctuations.library`
    longest: float = inf  # substep
    nodes: Vector
    count: int = 0
    capacity: int
    intensities: Vector
    kicks: Vector  # Z·b_i of one barrier


def _keep(system: System, stepper: Stepper, tape: Tape, rtol: float, steps: int) -> float:
    """Observes a trajectory, and stops it when the tape is full."""
    keep_step(system, stepper, tape)
    return 1.0 if tape.steps == tape.kept else 0.0


@formula
def _take_substep(system: System, tape: Tape, step: float, per_source: float) -> Real:
    """Accept the trial vectors, and give the integral of p over their substep by the method's own quadrature.

    `per_source` is ∂J/∂s at the substep's start. It varies along the orbit if the voltage is not linear in x.
    """
    size, vectors = system.size, tape.vectors
    mean = weighted(system.ones, vectors, size)
    for stage in range(0 if constraints(system) else sdirk.STAGES):
        mean = mean + sdirk.MEAN[stage] * weighted(system.ones, row(tape.stages, stage, size * LANES), size)
    copy(tape.trial, vectors, size * LANES)
    if not constraints(system):
        return mean * (step * (per_source + current_per_source(system)) / 2)
    along_gradient = weighted(system.ones, vectors, size) * (1 / system.gradient_sum)
    add_outer(vectors, tape.scratch.gradient, -along_gradient, size)
    return along_gradient


@formula
def _write_node(system: System, adjoint: Adjoint, response: Real) -> None:
    tape, size, node = adjoint.tape, system.size, shifted(adjoint.nodes, adjoint.count * NODE_LENGTH)
    at, vectors = tape.scratch, tape.vectors
    call(adjoint.noise_entry, (system.parameters, system.tables, at.state, at.error, tape.jump, adjoint.intensities))
    through_circuit = weighted(system.ones, vectors, size) * current_per_flux(system)
    for place in range(NOISE, NODE_LENGTH):
        node[place] = 0.0
    for index in range(size):
        kicks = through_circuit * at.gradient[index] - load(vectors, index * LANES)
        store(adjoint.kicks, 0, kicks * adjoint.intensities[index])
        for lane in range(LANES):
            store(node, NOISE + lane * LANES, load(node, NOISE + lane * LANES) + adjoint.kicks[lane] * kicks)
    total, voltage_rate = at.rate[0] + at.error[0], dot(at.gradient, at.rate, system.length)
    node[TIME], node[CURRENT] = tape.time, source_current(system, system.offset, total, voltage_rate)
    store(node, ADVANCE, weighted(at.rate, vectors, size))
    store(node, RESPONSE, response)
    adjoint.count += 1


def _go_back(system: System, adjoint: Adjoint, is_first: int) -> float:
    """Go on to the tape's first step, or until there is no room for nodes. Gives 0 if that fails."""
    tape = adjoint.tape
    if not linearise_at(system, tape, tape.time, tape.scratch.rate):
        return 0.0
    copy(tape.scratch.jacobian, tape.jacobian, 3 * system.length)
    per_source = current_per_source(system)
    if is_first:
        _write_node(system, adjoint, 0.0 * load(tape.vectors, 0))
    while tape.time > tape.start_times[0] and adjoint.count < adjoint.capacity:
        rest = tape.time - tape.start_times[0]
        step = min(tape.substep, adjoint.longest)
        step = rest if rest < 1.01 * step else step  # leaves no sliver of rounding
        if not tape.time - step < tape.time:
            return 0.0
        error = substep_error(system, tape, tape.records, step, tape.scratch.rate)
        tape.substep = sdirk.next_substep(tape.substep, step, error)
        if error <= 1:
            response, per_source = _take_substep(system, tape, step, per_source), current_per_source(system)
            copy(tape.scratch.jacobian, tape.jacobian, 3 * system.length)
            tape.time = tape.start_times[0] if step == rest else tape.time - step
            while tape.steps > 1 and tape.start_times[tape.steps - 1] > tape.time:
                tape.steps -= 1
            _write_node(system, adjoint, response)
    return 1.0


adjoint_library = entry_points("adjoint", _keep, _go_back)
