"""The compiled time loop of a run with noise."""

from math import floor, inf, isnan, sqrt

from slsim.native.formula import NO, Vector, formula, shifted
from slsim.solvers.circuit.jumps import cross_jump
from slsim.solvers.circuit.system import System, biased_voltage, fastest_rate, right_hand_side, source, source_current
from slsim.solvers.circuit.vectors import copy, dot, largest
from slsim.solvers.stepping.integrator import (
    CURRENT,
    EXIT_BISECTIONS,
    GOING,
    INTEGRAL,
    LEFT_MODEL,
    SAMPLE_HEADER,
    SOURCE,
    SOURCE_NOISE,
    STALLED,
    VOLTAGE,
    Output,
    is_outside,
)
from slsim.solvers.stochastic.brownian import BrownianPath, wiener
from slsim.solvers.stochastic.control import (
    FINEST,
    HOPELESS,
    NoisyControl,
    accept,
    next_end,
    reject,
    resolving,
    restart,
    step_error,
)
from slsim.solvers.stochastic.trapezoid import NoisyStepper, begin_step, solve_step

SAMPLE_GRID = 2**20
"""To find the noise at a sample, the sample's time t is rounded to a grid with a spacing of about min(step,
t)/SAMPLE_GRID. Rounding keeps the chain of Brownian bridges short."""

AT_BOUNDARY = 1e-9
"""If a step of AT_BOUNDARY × the longest step still leaves the model, so does the solution."""

EMPTIED = 1e-3
"""A shortfall of electrons above EMPTIED × the doping is the noise's doing, and not the error of a step in a depleted
well."""


@formula
def _next_sample(system: System, output: Output) -> tuple[float, Vector]:
    """Give the time of the next sample, or infinity, and the room for it."""
    time = output.times[output.taken] if output.taken < output.wanted else inf
    return time, shifted(output.values, output.taken * (SAMPLE_HEADER + system.length))


@formula
def _exit_time(
    system: System, stepper: NoisyStepper, shot: BrownianPath, source_path: BrownianPath, output: Output, end: float
) -> float:
    """Cut the trial step short where it leaves the bounds, by bisection among shorter steps with the same noise."""
    inside = stepper.time
    for _ in range(EXIT_BISECTIONS):
        middle = (inside + end) / 2
        is_solved = middle > inside and solve_step(system, stepper, shot, source_path, middle, middle, stepper.trial)
        if is_solved and is_outside(system, output, shifted(stepper.trial, SAMPLE_HEADER)):
            end = middle
        else:
            inside = middle
    solve_step(system, stepper, shot, source_path, end, end, stepper.trial)
    return end


def advance(
    system: System,
    control: NoisyControl,
    stepper: NoisyStepper,
    shot: BrownianPath,
    source_path: BrownianPath,
    output: Output,
    until: float,
    pause: float,
    steps: int,
) -> float:
    """Go on to `until`. Return earlier after `steps` steps, once past `pause`, or when the last sample is taken.

    A sample inside a step is a shorter step from the same start, with the same noise, and is not built upon. Unlike an
    interpolation, it has the right variance.
    """
    width, moved = SAMPLE_HEADER + system.length, True
    while True:
        if moved and not begin_step(system, stepper, shot, source_path):
            return LEFT_MODEL
        time, out = _next_sample(system, output)
        while time <= stepper.time:
            copy(stepper.now, out, width)
            output.taken += 1
            time, out = _next_sample(system, output)
        if stepper.time >= min(until, pause, output.exit_time) or steps == 0 or 0 < output.wanted == output.taken:
            return GOING

        end = next_end(control, stepper.time, until)
        inside = solve_step(system, stepper, shot, source_path, end, end, stepper.trial)
        error = step_error(system, control, stepper, end - stepper.time) if inside else inf
        moved, emptied = error < HOPELESS, stepper.shortfall > EMPTIED
        if not moved:
            reject(control)
            if control.rung < max(FINEST * end, (AT_BOUNDARY if not inside else 1e-30) * control.longest):
                return STALLED if inside else LEFT_MODEL
            continue

        has_left = output.is_bounded and is_outside(system, output, shifted(stepper.trial, SAMPLE_HEADER))
        if has_left:
            end = _exit_time(system, stepper, shot, source_path, output, end)
        while time < end:
            grid = resolving(control.rung, 1 / time) / SAMPLE_GRID
            noise_time = min(max(floor(time / grid + 0.5) * grid, stepper.time), end)
            if not solve_step(system, stepper, shot, source_path, time, noise_time, out):
                return LEFT_MODEL
            output.taken += 1
            if output.taken == output.wanted:
                return GOING  # the next call tries the same step again
            time, out = _next_sample(system, output)
        copy(stepper.trial, stepper.now, width)
        stepper.time, steps = end, steps - 1
        output.exit_time = end if has_left else inf
        control.emptied += emptied
        accept(system, control, stepper, error)


def resume(
    system: System,
    control: NoisyControl,
    stepper: NoisyStepper,
    shot: BrownianPath,
    source_path: BrownianPath,
    voltage_before: float,
) -> float:
    """Prepare the first step from a new state, or under a new source."""
    now, x = stepper.now, shifted(stepper.now, SAMPLE_HEADER)
    if stepper.time == 0:  # the source's noise starts from its stationary distribution, with a number of its own
        now[SOURCE_NOISE] = stepper.source_rms * wiener(source_path, source_path.span)[1] / sqrt(source_path.span)
    now[SOURCE] = source(system, stepper.time)[0] + now[SOURCE_NOISE]
    now[INTEGRAL] += cross_jump(system, now[SOURCE], voltage_before, x)
    now[VOLTAGE] = biased_voltage(system, now[SOURCE], x)
    total = right_hand_side(system, stepper.time, x, stepper.known, stepper.jacobian, NO)
    now[CURRENT] = source_current(system, now[SOURCE], total, dot(system.gradient, stepper.known, system.length))
    if isnan(total) or not begin_step(system, stepper, shot, source_path):
        return LEFT_MODEL
    pace = fastest_rate(system, stepper.jacobian) + largest(stepper.known, system.length) / system.scale
    restart(control, min(pace, control.resolved / (4 * FINEST * stepper.time)))
    return GOING
