"""Chooses the length of each time step.

A step is accepted if its estimated error is below the tolerance, and is otherwise tried again shorter. The next length
comes from the ratio of error and tolerance by a PI controller, with Gustafsson's prediction (Hairer and Wanner, Solving
Ordinary Differential Equations II, sections IV.2 and IV.8).
"""

from math import exp, inf, isnan, log

from slsim.native.formula import call, formula, routine
from slsim.native.struct import Struct
from slsim.solvers.circuit.system import System, fastest_rate
from slsim.solvers.circuit.vectors import copy, largest
from slsim.solvers.stepping.integrator import GOING, LEFT_MODEL, STALLED
from slsim.solvers.stepping.stepper import Stepper, linearise, relative_error

SAFETY = 0.9
"""The next step is SAFETY × the step that would just meet the tolerance, so that few steps are rejected."""

LEAST_FACTOR, GREATEST_FACTOR = 0.2, 6.0
"""A step's length over that of the step before lies between LEAST_FACTOR and GREATEST_FACTOR, since the error's power
law holds only nearby."""

LOG_ERROR_FLOOR = -4.6
"""An error below 1 % of the tolerance is mostly chance, and counts as 1 % in predicting the next."""

FIRST_STEP = 0.3
"""The first step, in units of the system's shortest time scale."""

SINE_STEP = 0.5
"""The largest phase by which a sine advances in a step, so that no step passes over a cycle unnoticed."""

AT_BOUNDARY = 1e-8
"""If a step that changes x by less than AT_BOUNDARY × the scale still leaves the model, so does the solution."""

ATTEMPTS, GENTLE_ATTEMPTS = 400, 20
"""A step is tried at most ATTEMPTS times. After GENTLE_ATTEMPTS failures, each further one cuts the step by
LEAST_FACTOR: at rest, a step's error may not depend on its length."""

LONGEST_STEP = 1e100


class CompiledMethod(Struct):
    """A `Method`, with the addresses of its two functions."""

    attempt: int
    complete: int
    error_order: int
    damping: float


class Control(Struct):
    """The tolerance, the length of the next step, and the count of the steps so far."""

    rtol: float
    step: float = 0.0
    last_log_error: float = inf  # of the last step, against the tolerance; infinite if it says nothing of the next
    steps: int = 0
    rejections: int = 0


@routine
def restart(system: System, control: Control, stepper: Stepper) -> int:
    """Begin with a short step, after the state or the source was changed from outside."""
    stepper.total_current = linearise(system, stepper, stepper.time, stepper.state, stepper.rate)
    if isnan(stepper.total_current):
        return LEFT_MODEL
    stepper.linearised = True
    stepper.start_time, stepper.last_step = stepper.time, 0.0
    pace = fastest_rate(system, stepper.jacobian) + largest(stepper.rate, system.length) / system.scale
    control.step, control.last_log_error = FIRST_STEP / (pace + system.angular_frequency + 1 / LONGEST_STEP), inf
    return GOING


@formula
def _try_step(system: System, method: CompiledMethod, stepper: Stepper, step: float, end: float, rtol: float) -> float:
    """Give the error in units of the tolerance. It is infinite if the step left the model."""
    if not call(method.attempt, (system, stepper, step, end)):
        return inf
    error = relative_error(system, stepper) / rtol
    if isnan(error) or (error <= 1 and not call(method.complete, (system, stepper, step, end))):
        return inf
    return error


@routine
def take_step(system: System, control: Control, method: CompiledMethod, stepper: Stepper, until: float) -> int:
    """Take one accepted step, which ends exactly at `until` or before it."""
    exponent, greatest = -1 / float(method.error_order), GREATEST_FACTOR
    longest = SINE_STEP / system.angular_frequency if system.amplitude != 0 else LONGEST_STEP
    for attempt in range(ATTEMPTS):
        step = min(control.step, longest)
        end = stepper.time + step
        if end + 0.05 * step >= until:  # leave no sliver before the end
            step, end = until - stepper.time, until
        error = _try_step(system, method, stepper, step, end, control.rtol)
        log_error = log(max(error, 1e-10))
        change, has_history = exponent * log_error, control.last_log_error < inf
        if error <= 1 and has_history:  # a PI controller, with the weights of Hairer and Wanner's DOPRI5
            change += method.damping * (control.last_log_error + 0.75 * log_error)
        factor = SAFETY * exp(change)
        if error <= 1:
            if has_history:  # Gustafsson's rule sees a rising error coming
                factor *= min(1.0, step / stepper.last_step * exp(exponent * (log_error - control.last_log_error)))
            copy(stepper.trial, stepper.state, system.length)
            copy(stepper.trial_rate, stepper.rate, system.length)
            stepper.total_current = stepper.trial_current
            stepper.start_time, stepper.last_step, stepper.time = stepper.time, step, end
            if end < until or factor < 1:
                control.step = step * max(LEAST_FACTOR, min(factor, greatest))
            control.last_log_error = max(log_error, LOG_ERROR_FLOOR) if end < until else inf
            control.steps += 1
            return GOING
        control.rejections += 1
        if error == inf and step * largest(stepper.rate, system.length) < AT_BOUNDARY * system.scale:
            return LEFT_MODEL
        control.step, greatest = step * max(LEAST_FACTOR, factor if attempt < GENTLE_ATTEMPTS else 0.0), 1.0
    return STALLED
