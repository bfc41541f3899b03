"""One step of the stochastic trapezoidal rule, for dx = (J − I(x)) dt − √(R(x)/A) dW in Itô's sense:

    x′ = x + Q − h [I(x) + I(x′)]/2 − √(R(x)/A) ΔW.

Q = ∫J dt is the charge that the circuit delivers. The rule is A-stable and of second order without noise. For linear
equations it gives the exact stationary covariance and the exact noise at zero frequency with steps of any length,
whereas the backward Euler rule would damp the fluctuations of every mode that a step does not resolve. Two iterations
of Newton's method solve it, with the Jacobian at x, and each costs O(N).

The source's noise is an Ornstein–Uhlenbeck process, dη = −η dt/τ + σ √(2/τ) dW, and is stepped by the same rule.
"""

from math import inf

from slsim.models.interface import INSIDE
from slsim.native.formula import LANES, NO, YES, Vector, call, formula, load, maximum, routine, shifted, sqrt, store
from slsim.native.struct import Struct
from slsim.solvers.circuit.floor import keep_above_floor
from slsim.solvers.circuit.linearised import trapezoidal_current
from slsim.solvers.circuit.system import (
    System,
    biased_voltage,
    evaluate_currents,
    response,
    source,
    source_current,
)
from slsim.solvers.circuit.vectors import add_multiple, copy, row
from slsim.solvers.stepping.integrator import CURRENT, INTEGRAL, SAMPLE_HEADER, SOURCE, SOURCE_NOISE, VOLTAGE
from slsim.solvers.stepping.stage_matrix import factorise_tridiagonal, solve_tridiagonal
from slsim.solvers.stochastic.brownian import BrownianPath, wiener


class NoisyStepper(Struct):
    """The solution at the start of the next step, the noise, and the memory for trying that step."""

    time: float = 0.0
    now: Vector  # laid out as a sample
    trial: Vector

    noisy_currents_entry: int = 0  # 0 without shot noise
    area: float = 1.0
    source_rms: float
    source_time: float  # τ

    # At the start of the step.
    currents: Vector
    jacobian: Vector
    amplitudes: Vector  # √(R/A)
    shot_wiener: Vector
    source_wiener: float = 0.0

    # Of the step that was tried last.
    correction: Vector  # the second iteration's change of x, which is the effect of the curvature of I
    shortfall: float = 0.0  # see `keep_above_floor`
    known: Vector
    factors: Vector


@routine
def begin_step(system: System, stepper: NoisyStepper, shot: BrownianPath, source_path: BrownianPath) -> bool:
    """Evaluate all that steps from the present state need. Returns False if it lies outside the model."""
    x, length, amplitudes = shifted(stepper.now, SAMPLE_HEADER), system.length, stepper.amplitudes
    if stepper.noisy_currents_entry:
        arguments = system.parameters, system.tables, x, stepper.currents, stepper.jacobian, amplitudes
        verdict = call(stepper.noisy_currents_entry, arguments)
        if verdict != INSIDE:
            system.outside = int(verdict)
            return False
        for block in range(0, length, LANES):
            store(amplitudes, block, sqrt(maximum(load(amplitudes, block), 0.0) * (1 / stepper.area)))
        copy(wiener(shot, stepper.time), stepper.shot_wiener, length)
    elif evaluate_currents(system, x, stepper.jacobian, YES):
        copy(system.currents, stepper.currents, length)
    else:
        return False
    if stepper.source_rms > 0:
        stepper.source_wiener = wiener(source_path, stepper.time)[0]
    return True


@formula
def _next_source_noise(stepper: NoisyStepper, source_path: BrownianPath, step: float, noise_time: float) -> float:
    if stepper.source_rms == 0:
        return 0.0
    increment = wiener(source_path, noise_time)[0] - stepper.source_wiener
    kick = stepper.source_rms * sqrt(2 / stepper.source_time) * increment
    decay = step / (2 * stepper.source_time)
    return float(((1 - decay) * stepper.now[SOURCE_NOISE] + kick) / (1 + decay))


@routine
def solve_step(
    system: System,
    stepper: NoisyStepper,
    shot: BrownianPath,
    source_path: BrownianPath,
    end: float,
    noise_time: float,
    out: Vector,
) -> bool:
    """Fill the sample `out` by one step to `end`, with the noise up to `noise_time`. Gives False outside the model."""
    length, now, step = system.length, stepper.now, end - stepper.time
    start, x = shifted(now, SAMPLE_HEADER), shifted(out, SAMPLE_HEADER)
    known, change = stepper.known, stepper.correction
    out[SOURCE_NOISE] = _next_source_noise(stepper, source_path, step, noise_time)
    out[SOURCE] = source(system, end)[0] + out[SOURCE_NOISE]

    # Times 2/h, the rule reads: 2 (x′ − x)/h + I(x′) + known = 2J, where J is the mean over the step.
    shift = 2 / step
    copy(stepper.currents, known, length)
    if stepper.noisy_currents_entry:
        later = wiener(shot, noise_time)
        for block in range(0, length, LANES):
            kick = load(stepper.amplitudes, block) * (load(later, block) - load(stepper.shot_wiener, block))
            store(known, block, load(known, block) + shift * kick)
    factorise_tridiagonal(system, stepper.jacobian, shift, stepper.factors)
    uniform = row(stepper.factors, 3, length)  # the change of x for each unit of 2J
    copy(system.ones, uniform, length)
    solve_tridiagonal(system, stepper.factors, uniform)

    copy(start, x, length)
    currents, twice_total = stepper.currents, inf
    for iteration in range(2):
        if iteration:
            if not evaluate_currents(system, x, stepper.jacobian, NO):
                return False
            currents = system.currents
        for block in range(0, length, LANES):
            moved = load(start, block) - load(x, block)
            store(change, block, shift * moved - load(known, block) - load(currents, block))
        solve_tridiagonal(system, stepper.factors, change)
        twice_total = trapezoidal_current(system, step, now[SOURCE] + out[SOURCE], now[VOLTAGE], x, change, uniform)
        add_multiple(change, twice_total, uniform, change, length)
        add_multiple(x, 1.0, change, x, length)

    stepper.shortfall = keep_above_floor(system, x, stepper.factors)
    out[VOLTAGE] = biased_voltage(system, out[SOURCE], x)
    out[CURRENT] = source_current(system, out[SOURCE], twice_total / 2, (out[VOLTAGE] - now[VOLTAGE]) / step)
    out[INTEGRAL] = now[INTEGRAL] + step / 2 * response(system, now[VOLTAGE] + out[VOLTAGE], 2 * out[CURRENT])
    return True
