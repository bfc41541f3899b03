"""Chooses the steps of a run with noise. Their lengths are powers of two, and they end on multiples of their length.

The length follows the mean error of earlier steps, and not the noise of the step in hand, which would bias the
statistics. Only a step that fails badly is halved, and its noise is then kept and split by a Brownian bridge.
"""

from math import floor

from slsim.native.formula import LANES, formula, lane_max, load, maximum, routine, shifted, sqrt
from slsim.native.struct import Struct
from slsim.solvers.circuit.system import System, fastest_rate
from slsim.solvers.stepping.integrator import SAMPLE_HEADER
from slsim.solvers.stochastic.trapezoid import NoisyStepper

MEMORY = 8
"""The error is averaged over about MEMORY steps, and a step length is kept for MEMORY steps before it is doubled."""

ROOM_TO_DOUBLE = 1 / 16
"""A step is doubled only if its mean error is below ROOM_TO_DOUBLE × the tolerance. Doubling multiplies the error by 8,
so the new step stays clear of being halved again."""

HOPELESS = 16.0
"""A step whose error reaches HOPELESS × the tolerance is not kept."""

FINEST = 1e-14
"""No step is shorter than FINEST × the time, since rounding would swallow a shorter one."""

RINGING = 8.0
"""A mode with rate × step > RINGING changes its sign in every step, and is hardly damped."""

LADDER_STEPS = 32
"""If a mode rings, one step in every LADDER_STEPS is cut into a ladder h/2^k, h/2^k, …, h/4, h/2. For each fast mode
one rung is near twice the relaxation time, and makes the mode forget its past. The mode's variance stays exact."""


class NoisyControl(Struct):
    """The tolerances, the length of the next step, and the count of the steps so far."""

    longest: float
    tolerance: float  # of the error, as a share of |x| + scale
    noise_share: float  # the error may be larger by noise_share × a step's fluctuation
    resolved: float  # the largest product of a step and the rate of a mode that grows

    step: float = 0.0
    rung: float = 0.0  # the next step's length, which is less than `step` on a ladder
    mean_error: float = 0.0
    kept: int = 0  # for how many steps this length has been used
    steps: int = 0
    rejections: int = 0
    emptied: int = 0  # the steps in which noise emptied a well


@formula
def resolving(step: float, rate: float) -> float:
    """Halve a step until its product with the rate is at most 1."""
    while step * rate > 1:
        step /= 2
    return step


@formula
def restart(control: NoisyControl, pace: float) -> None:
    """Begin with steps that resolve every rate up to `pace`, so that the fast modes decay and do not ring."""
    control.step = control.rung = resolving(control.longest, 4 * pace / control.resolved)
    control.mean_error, control.kept = 0.0, 0


@formula
def next_end(control: NoisyControl, time: float, until: float) -> float:
    return min((floor(time / control.rung) + 1) * control.rung, until)


@routine
def step_error(system: System, control: NoisyControl, stepper: NoisyStepper, step: float) -> float:
    """Give the trial step's error in units of the tolerance.

    The rule's error for linear equations is left out, since it does not change their statistics, and `longest` bounds
    it for the slow modes. What counts is the curvature of the currents, and the growth that a falling I(x) causes.
    """
    jacobian, variance, growth = stepper.jacobian, 0.0, 0.0
    for index in range(system.size):
        own, amplitude = jacobian[3 * index + 1], stepper.amplitudes[index]
        variance = max(variance, amplitude * amplitude * step / (1 + 2 * step * abs(own)))
        growth = max(growth, -(jacobian[3 * index] + own + jacobian[3 * index + 2]))
    from_source = stepper.source_rms / system.gradient_sum
    variance += from_source * from_source * min(2 * step / stepper.source_time, 1.0)
    least = control.tolerance * system.scale + control.noise_share * sqrt(variance)
    x, error = shifted(stepper.trial, SAMPLE_HEADER), 0.0 * load(system.ones, 0)
    for block in range(0, system.length, LANES):
        allowed = control.tolerance * abs(load(x, block)) + least
        error = maximum(abs(load(stepper.correction, block)) / allowed, error)
    unresolved = step * growth / control.resolved
    return lane_max(error) + unresolved * unresolved * unresolved


@formula
def reject(control: NoisyControl) -> None:
    control.step = control.rung = control.rung / 2
    control.mean_error, control.kept = ROOM_TO_DOUBLE * 8, 0
    control.rejections += 1


@routine
def accept(system: System, control: NoisyControl, stepper: NoisyStepper, error: float) -> None:
    """Count a step, and choose the length of the next."""
    control.steps += 1
    if control.rung < control.step:
        control.rung *= 2
        return
    control.kept += 1
    control.mean_error += (error - control.mean_error) / MEMORY
    if control.mean_error > 1:
        control.step, control.mean_error, control.kept = control.step / 2, control.mean_error / 8, 0
    elif control.mean_error < ROOM_TO_DOUBLE and control.kept >= MEMORY and control.step < control.longest:
        control.step, control.mean_error, control.kept = control.step * 2, control.mean_error * 8, 0
    control.rung = control.step
    if control.kept % LADDER_STEPS == LADDER_STEPS - 1:
        fastest = fastest_rate(system, stepper.jacobian)
        if fastest * control.step > RINGING:
            control.rung = resolving(control.step, min(fastest / 2, 1 / (FINEST * stepper.time)))
